"""A job's identity: its settings, its environment, and the files that it read and made."""

import json
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from rppm.pipeline import names, reads
from rppm.study.files.atomic import write_text

PACKAGE = Path(reads.__file__).resolve().parents[1]
NEVER_RUN = "it has not run here"


@dataclass(frozen=True)
class Job:
    """One command of the workflow. Paths are as Snakemake sees them.

    Attributes:
        command: A module to run, and its arguments.
        needs: The outputs of other jobs that must be made first.
        receipt: The JSON file that holds the identity. Without one the job always runs.
        declared: Patterns, from the root, of files that count whether or not Python opens them.
        unlisted: Folders whose list of files is no input, because this job's rule adds to it.
        action: What the job does, in a few words for the terminal.
        figure, notebook: For a notebook's job, the stem of its files in figures/, and its source.
        results, figures: The run's folders for outputs.
        sweeps: The names of the current jobs of each experiment whose records this job needs.
    """

    label: str
    root: str
    command: list[str]
    outputs: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    receipt: str = ""
    declared: list[str] = field(default_factory=list)
    unlisted: list[str] = field(default_factory=list)
    figure: str = ""
    action: str = ""
    notebook: str = ""
    results: str = "results"
    figures: str = "figures"
    sweeps: dict[str, list[str]] = field(default_factory=dict)

    @property
    def runs_notebook(self) -> bool:
        return bool(self.figure)

    @property
    def memory(self) -> Path:
        """The list of the files that the job wrote. Unlike the receipt, it outlasts a failure."""
        return Path(self.results, ".identities/written", self.label, "files.json")

    def written(self) -> set[str]:
        return set(json.loads(self.memory.read_bytes())) if self.memory.exists() else set()


def files_matching(root: Path, pattern: str) -> list[Path]:
    """The files that a name or a glob pattern stands for, with all those in a matching folder."""
    path = root / pattern
    anchor, rest = (Path(path.anchor), path.parts[1:]) if path.anchor else (Path(), path.parts)
    matches = [path] if path.exists() else anchor.glob("/".join(rest))
    found = {file for match in matches for file in (match, *match.rglob("[!.]*")) if file.is_file()}
    return sorted(file for file in found if "__pycache__" not in file.parts)


class Disk:
    """The project and the environment at one moment. Each file is hashed once."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.digest = cache(partial(reads.digest, self.root))
        self._matching = cache(self._names_matching)
        self._indexes: dict[tuple[str, str], names.Index] = {}

    def _names_matching(self, pattern: str) -> list[str]:
        return [reads.name_of(self.root, path) for path in files_matching(self.root, pattern)]

    def declared(self, patterns: Iterable[str]) -> dict[str, str]:
        return {name: self.digest(name) for p in patterns for name in self._matching(p)}

    def _index(self, job: Job) -> names.Index:
        """The project's files by name, without outputs and rppm's source, which Python tracks."""
        if (folders := (job.results, job.figures)) not in self._indexes:
            skipped = [self.root / name for name in ("results", "figures", "docs/article.md")]
            skipped += [*map(Path, folders), PACKAGE]
            memories = Path(job.results, ".identities/written")
            self._indexes[folders] = names.Index(self.root, skipped, memories)
        return self._indexes[folders]

    def named(self, job: Job, patterns: Iterable[str]) -> list[str]:
        """The files that a job's strings name now."""
        return sorted(self._index(job).files({*patterns}, job.label.partition("/")[0]))

    @property
    def has_own_source(self) -> bool:
        return (self.root / "src/rppm").resolve() == PACKAGE

    @cached_property
    def environment(self) -> dict[str, str]:
        """The version of Python, and each installed package's with a digest of its files."""
        versions = {"Python": ".".join(map(str, sys.version_info[:2]))}
        for folder in filter(None, sys.path):
            for path in sorted(Path(folder).glob("*.dist-info")):
                name, _, version = path.stem.partition("-")
                record = (path / "RECORD").read_bytes() if (path / "RECORD").is_file() else b""
                versions.setdefault(name.lower(), f"{version} {_contents(path.name, record)}")
        # rppm's version does not change with its code, so we hash the code or track its files.
        versions.pop("rppm", None)
        if not self.has_own_source:
            sources = {p.relative_to(PACKAGE).as_posix() for p in PACKAGE.rglob("*.py")}
            versions["rppm"] = reads.digest_of([reads.digest(PACKAGE, s) for s in sorted(sources)])
        return versions

    def why_stale(self, job: Job, has_just_run: bool = False) -> str | None:
        """Why the job has to run, or None if its outputs are what it would make now.

        Args:
            has_just_run: Excuses files that the job itself updates. The other jobs of a sweep may
                do so too, and then no run could leave them all current.
        """
        try:
            identity = json.loads(Path(job.receipt).read_bytes())["identity"]
        except (OSError, ValueError, KeyError):
            return NEVER_RUN
        if identity["settings"] != reads.digest_of([job.command, job.declared]):
            return "its settings changed"
        now = [*self.declared(job.declared), *self.named(job, identity.get("names", []))]
        # A named file that still exists but has left `now` has turned out to be an output.
        excused = {n for n in {*identity.get("named", [])} - {*now} if (self.root / n).exists()}
        excused.update(identity.get("updated", []) if has_just_run else [])
        known = {name: old for name, old in identity["files"].items() if name not in excused}
        new = dict.fromkeys(name for name in now if name not in identity["files"])
        if changed := self.changed(known) or self.changed(new):
            return changed
        # An added or removed package is no change, since ./run installs tools on first use.
        for name, version in identity["environment"].items():
            if self.environment.get(name, version) != version:
                return f"the installed {name} changed"
        if identity["outputs"] != _outputs(job):
            return "its output is gone or altered"
        # A job may read a file that it wrote, such as downloaded data, so an edit to one counts.
        made = [n for n in job.written() - {*identity["files"]} if (self.root / n).is_file()]
        edited = [n for n in sorted(made) if (n, self.digest(n)) not in self._index(job).left]
        return self.changed(dict.fromkeys(edited))

    def changed(self, files: Mapping[str, str | None]) -> str | None:
        """Which files no longer have these digests, in words."""
        stale = (name for name, content in files.items() if self.digest(name) != content)
        first, *others = dict.fromkeys(map(reads.file_of, stale)) or [None]
        return first and (f"{first} and {len(others)} more" if others else first) + " changed"


@cache
def _contents(folder: str, record: bytes) -> str:
    """A digest of a package's RECORD, without scripts and metadata, which vary with the path."""
    lines, varying = record.splitlines(), (b"..", folder.encode())
    own = [line for line in lines if b"sha256=" in line and not line.startswith(varying)]
    return sha256(b"".join(sorted(own))).hexdigest()[:12]


def files_read(job: Job) -> list[str]:
    """The names of the files that the job was tied to when it last ran."""
    try:
        return list(json.loads(Path(job.receipt).read_bytes())["identity"]["files"])
    except (OSError, ValueError, KeyError):
        return []


def _outputs(job: Job) -> dict[str, str]:
    paths = [path for output in job.outputs for path in files_matching(Path(), output)]
    return {p.name: reads.digest(Path(), str(p)) for p in paths if p != Path(job.receipt)}


def record(job: Job, **identity: Any) -> None:
    """Add the identity to the receipt. Outputs without one count as never made."""
    receipt = Path(job.receipt)
    content = json.loads(receipt.read_bytes()) if job.runs_notebook else {}
    settings = reads.digest_of([job.command, job.declared])
    content["identity"] = {"settings": settings, "outputs": _outputs(job), **identity}
    receipt.parent.mkdir(parents=True, exist_ok=True)
    write_text(receipt, json.dumps(content, indent=1))
