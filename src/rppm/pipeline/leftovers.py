"""The outputs of jobs and experiments that have left the config. They are never removed."""

import contextlib
import json
import shlex
import shutil
from pathlib import Path

from rppm.pipeline.config import Study
from rppm.pipeline.identity import Disk, Job
from rppm.study.files import write_text
from rppm.study.files.record_format import MANIFEST


def set_aside(job: Job) -> None:
    """Before `job` reads an experiment's records, hide the jobs that have left its sweep."""
    for name, current in job.sweeps.items():
        for manifest in [*Path(job.results, name).glob(f"*/records/{MANIFEST}")]:
            if (folder := manifest.parents[1]).name not in current:
                (aside := Path(job.results, ".set_aside", name)).mkdir(parents=True, exist_ok=True)
                shutil.rmtree(aside / folder.name, ignore_errors=True)  # an older run of that job
                with contextlib.suppress(FileNotFoundError):  # another reader was faster
                    folder.rename(aside / folder.name)


def restore(job: Job) -> bool:
    """Bring back the results of a job that returns to its sweep, and say if they are current."""
    if not (job.runs_notebook and (aside := Path(job.results, ".set_aside", job.label)).is_dir()):
        return False
    shutil.rmtree(folder := Path(job.results, job.label), ignore_errors=True)
    aside.rename(folder)
    return not Disk(Path(job.root)).why_stale(job)


def notice(study: Study) -> list[str]:
    """A line for the outputs of renamed or deleted experiments that no earlier run has named."""
    identities = study.results / ".identities"
    folders = {path.parents[2] for path in study.results.glob(f"*/*/records/{MANIFEST}")}
    paths = [folder for folder in sorted(folders) if folder.name not in study.plans]
    drawn = {path.stem.removeprefix("figure ") for path in identities.glob("figure *.json")}
    for stem in sorted(drawn - {plan.figure for plan in study.plans.values()}):
        paths += [study.figures / f"{stem}.{end}" for end in ("pdf", "png", "csv")]
    present, memory = [str(path) for path in paths if path.exists()], identities / "leftovers.json"
    named = json.loads(memory.read_bytes()) if memory.exists() else []
    if present != named:
        identities.mkdir(parents=True, exist_ok=True)
        write_text(memory, json.dumps(present))
    new = shlex.join(path for path in present if path not in named)
    hint = f"No experiment makes these outputs any more. To remove them: rm -r {new}"
    return [hint] if new else []
