"""The outputs of jobs and experiments that have left the config. They are never removed."""

import json
import shlex
import shutil

from rppm.pipeline.config import Study
from rppm.study.files import write_text
from rppm.study.files.record_format import MANIFEST


def set_aside(study: Study) -> None:
    """Move the jobs that left a sweep to where no reader finds them, and back if they return."""
    for name, plan in study.plans.items():
        current, aside = study.results / name, study.results / ".set_aside" / name
        for folder in [path.parents[1] for path in current.glob(f"*/records/{MANIFEST}")]:
            if folder.name not in plan.jobs:
                aside.mkdir(parents=True, exist_ok=True)
                shutil.rmtree(aside / folder.name, ignore_errors=True)  # an older run of that job
                folder.rename(aside / folder.name)
        for job in plan.jobs:
            if current.is_dir() and (aside / job).is_dir() and not (current / job).exists():
                (aside / job).rename(current / job)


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
