"""Run the job given as JSON on standard input, watch what it reads, and record its identity."""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from rppm.pipeline import identity, mentions, reads
from rppm.pipeline.identity import Disk, Job
from rppm.study.files import write_text
from rppm.study.files.notebook_file import NotebookFile

_ATTEMPTS = 3
_CACHE_VARIABLES = ("MPLCONFIGDIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME")


def _watched(job: Job, disk: Disk) -> tuple[dict[str, str], set[str], set[str]]:
    """Run the command, and return what it read, wrote and only named. Exit if it fails."""
    with tempfile.TemporaryDirectory(prefix="rppm", ignore_cleanup_errors=True) as folder:
        scratch = Path(folder).resolve()
        shutil.copyfile(reads.__file__, scratch / "sitecustomize.py")
        ignored = [scratch, *(Path(os.environ[v]) for v in _CACHE_VARIABLES if os.getenv(v))]
        if not disk.has_own_source:
            ignored.append(identity.PACKAGE)
        if job.runs_notebook:
            ignored.append(Path(job.outputs[0]).parent)
        settings: dict[str, Any] = {
            "root": str(disk.root),
            "log": str(scratch / "log"),
            "ignored": [str(path.resolve()) for path in ignored],
            "unlisted": [str(Path(path).resolve()) for path in job.unlisted],
            "code_only": job.runs_notebook,
        }
        environment = os.environ | {
            reads.SETTINGS_VARIABLE: json.dumps(settings),
            "PYTHONPATH": os.pathsep.join(filter(None, [str(scratch), os.getenv("PYTHONPATH")])),
            "TMPDIR": str(scratch),
        }
        command = [sys.executable, "-P", "-m", *job.command]
        if status := subprocess.call(command, env=environment, stdin=subprocess.DEVNULL):
            sys.exit(status)
        read, written, named = reads.collect(disk.root, scratch / "log")
    is_input = reads.Watcher(**settings).is_input
    for path in filter(is_input, _spelled(job, disk.root, read)):
        # If the job listed a folder or imported from it, Python has seen what it did there.
        inside = f"{reads.name_of(disk.root, path)}/"
        is_seen = any(n == inside or (n.startswith(inside) and n.endswith(".py")) for n in read)
        if not is_seen and (name := _name(job, disk.root, path)):
            named.add(name)
    return (
        read,
        written,
        {name for name in named - read.keys() if reads.file_of(name) not in written},
    )


def _spelled(job: Job, root: Path, read: Iterable[str]) -> Iterator[Path]:
    """The paths in the user's code that the job ran: the notebook as executed, and any modules."""
    own = [root / name for name in read if name.endswith(".py")]
    sources = [
        p.read_text("utf-8", "replace")
        for p in own
        if p.is_file() and not p.is_relative_to(identity.PACKAGE)
    ]
    if not job.runs_notebook:
        return mentions.mentioned(sources, Path.cwd())
    executed = NotebookFile(Path(job.outputs[0]).with_name("notebook.ipynb"))
    return mentions.mentioned(
        [*sources, *executed.sources("code")], Path(job.notebook).resolve().parent
    )


def _name(job: Job, root: Path, path: Path) -> str:
    """How a path that the code spells out counts. What the job's rule writes to does not."""
    name = reads.name_of(root, path)
    if path.is_dir():
        own = [Path(p).resolve() for p in (*job.outputs, job.figure, job.notebook) if p]
        holds_own_files = any(file.is_relative_to(path.resolve()) for file in own)
        # A folder elsewhere, such as /tmp, may be vast and never rest.
        return name + reads.TREE if path.is_relative_to(root) and not holds_own_files else ""
    is_own = str(path.with_suffix("")) == os.path.abspath(job.figure)  # noqa: PTH100
    return "" if is_own else name + reads.CODE * (job.runs_notebook and path.suffix == ".ipynb")


def _touched_since(root: Path, name: str, start: float) -> bool:
    path = root / reads.file_of(name)
    paths = [path, *path.rglob("*")] if name.endswith(reads.TREE) else [path]
    return any(p.exists() and p.stat().st_ctime > start for p in paths)


def _warn_of_caches(job: Job, read: Iterable[str], written: set[str]) -> None:
    """A file that one run writes and the next reads keeps the results of code that has changed."""
    memory = Path(job.outputs[0]).with_name(".written.json")
    earlier = set(json.loads(memory.read_bytes())) if memory.exists() else set()
    for name in sorted(earlier.intersection(read)):
        print(
            f"Warning: {job.label} read {name}, which an earlier run of it wrote. If that is a "
            "cache, it may hold the results of older code; delete it to compute them anew."
        )
    if written - earlier:
        write_text(memory, json.dumps(sorted(earlier | written)))


def _rescue_figures(job: Job, root: Path, written: set[str]) -> None:
    """Keep what a notebook saved under the name of a figure that the workflow is about to draw."""
    for name in sorted(written):
        path, folder = root / name, Path(job.outputs[0]).parent
        if path.with_suffix("") == Path(job.figure).resolve() and path.is_file():
            shutil.copy(path, folder)
            print(
                f"Warning: {job.label} saved {name}, which the workflow will overwrite. Call "
                f"records.add_figure(figure) to make it the experiment's. A copy is in {folder}."
            )


def perform(job: Job) -> None:
    if not job.receipt:
        sys.exit(subprocess.call([sys.executable, "-P", "-m", *job.command]))
    suspects: set[str] = set()
    for _ in range(_ATTEMPTS):
        before, start = Disk(Path(job.root)), time.time()
        declared, environment = before.declared(job.declared), before.environment
        read, written, named = _watched(job, before)
        after = Disk(before.root)
        # A named file that changes in one attempt may have been edited. In two, it is an output.
        touched = {name for name in named if _touched_since(after.root, name, start)}
        holds_writes = {
            n for n in touched if any(w.startswith(f"{reads.file_of(n)}/") for w in written)
        }
        unsure, suspects = touched - suspects - holds_writes, touched
        files = {name: after.digest(name) for name in named - touched} | read | declared
        if not (changed := after.changed(files | dict.fromkeys(unsure))):
            if job.runs_notebook:
                _rescue_figures(job, before.root, written)
                _warn_of_caches(job, read, written)
            paths = {name: before.root / name for name in read}
            updated = [
                n for n, path in paths.items() if path.exists() and path.stat().st_mtime > start
            ]
            identity.record(job, files, sorted(updated), environment)
            return
        print(f"{job.label}: {changed} while it ran, so it starts again.", flush=True)
    sys.exit(f"{job.label}: gave up, because what it reads keeps changing.")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, lambda *_: None)  # the command gets it too, and has to clean up
    perform(Job(**json.load(sys.stdin)))
