"""The outputs of renamed or deleted experiments. They are named once, and never removed."""

import json
import shlex

from rppm.pipeline.config import Study
from rppm.study.files import write_text
from rppm.study.files.record_format import MANIFEST


def notice(study: Study) -> list[str]:
    """A line for the leftovers that no earlier run has named."""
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
    if new := [path for path in present if path not in named]:
        return [
            f"No experiment makes these outputs any more. To remove them: rm -r {shlex.join(new)}"
        ]
    return []
