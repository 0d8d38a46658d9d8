"""Run the job given as JSON on standard input, watch what it reads, and record its identity."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from os.path import abspath, expanduser, isfile, join, splitext
from pathlib import Path
from typing import Any

from rppm.pipeline import identity, leftovers, names, reads
from rppm.pipeline.identity import Disk, Job
from rppm.study.files import write_text
from rppm.study.files.notebook_file import NotebookFile

_ATTEMPTS = 3
_LAUNCH = """import json, runpy, sys; sys.argv = json.load(open(sys.argv[1]))
runpy.run_module(sys.argv[0], run_name="__main__")"""
# The tools that run a job keep caches and settings under these names. Data may lie beside them.
_TOOLS = ("matplotlib", "fontconfig", "fonts", "ipython", "jupyter", "jedi")
_PLACES = {
    "XDG_CACHE_HOME": ".cache",
    "XDG_CONFIG_HOME": ".config",
    "XDG_DATA_HOME": ".local/share",
}


def _run(job: Job, scratch: Path, **variables: str) -> None:
    """Run the command, and exit if it fails. Its arguments go in a file, as they may be long."""
    (scratch / "command").write_text(json.dumps(job.command), encoding="ascii")
    command = [sys.executable, "-P", "-c", _LAUNCH, str(scratch / "command")]
    if status := subprocess.call(command, env=os.environ | variables, stdin=subprocess.DEVNULL):
        sys.exit(status)


def _watched(job: Job, disk: Disk, scratch: Path) -> tuple[dict[str, str], set[str], set[str]]:
    """Run the command, and return what it read, what it wrote, and the patterns that it names."""
    shutil.copyfile(reads.__file__, scratch / "sitecustomize.py")
    places = [os.getenv(variable) or Path.home() / usual for variable, usual in _PLACES.items()]
    ignored = [scratch, Path(os.getenv("MPLCONFIGDIR") or scratch)]
    for tool in _TOOLS:
        ignored += [Path.home() / f".{tool}", *(Path(place, tool) for place in places)]
    ignored += [] if disk.has_own_source else [identity.PACKAGE]
    ignored += [Path(job.outputs[0]).parent] if job.runs_notebook else []
    settings: dict[str, Any] = {
        "root": str(disk.root),
        "log": str(scratch / "log"),
        "ignored": [str(form) for path in ignored for form in (path, path.resolve())],
        "unlisted": [str(Path(path).resolve()) for path in job.unlisted],
        "code_only": job.runs_notebook,
    }
    search = os.pathsep.join(filter(None, [str(scratch), os.getenv("PYTHONPATH")]))
    _run(job, scratch, RPPM_WATCH=json.dumps(settings), PYTHONPATH=search, TMPDIR=str(scratch))
    read, written, passed_on = _collect(disk.root, scratch / "log")
    texts = {text for source in _code(job, disk.root, read) for text in names.strings_in(source)}
    # The index lacks outputs and files outside the project, so look for strings that are paths.
    folder, is_input = Path(job.notebook).parent, reads.Watcher(**settings).is_input
    for path in filter(isfile, {abspath(folder / expanduser(text)) for text in texts}):
        if is_input(path) and splitext(path)[0] != abspath(job.figure):
            passed_on.add(reads.name_of(disk.root, Path(path)))
    patterns = {pattern for text in texts for pattern in names.patterns_in(text)}
    return read, written, patterns | {join(".", name) for name in passed_on}


def _collect(root: Path, log: Path) -> tuple[dict[str, str], set[str], set[str]]:
    """Return the files read, with their digests, the files written, and those given to programs.

    A file that the job wrote before reading it is no input. A file that it read and then changed
    gets the digest that the job left it with. Making or removing a file creates no input either.
    """
    read: dict[str, str] = {}
    written: set[str] = set()
    mentioned: set[str] = set()
    for name, content in map(json.loads, log.read_text(encoding="ascii").splitlines()):
        if content is None:
            written.add(name)
        elif content == reads.MENTIONED:
            mentioned.add(name)
        elif reads.file_of(name) not in written and read.setdefault(name, content) != content:
            read[name] = "changed between two reads"
    touched = written | {f"{Path(name).parent}/" for name in written}
    read = {n: read[n] for n in read if n in written or n.removesuffix(reads.EXISTS) not in written}
    # A dotfile that a job writes outside the project is a tool's log, which all jobs may share.
    written = {name for name in written if not re.fullmatch(r"/(.*/)?\.[^/]*", name)}
    return read | {n: reads.digest(root, n) for n in read.keys() & touched}, written, mentioned


def _code(job: Job, root: Path, read: Iterable[str]) -> Iterator[str]:
    """The user's code that the job ran: any modules, and the notebook as it was executed."""
    for path in (root / name for name in read if name.endswith(".py")):
        if path.is_file() and not path.is_relative_to(identity.PACKAGE):
            yield path.read_text("utf-8", "replace")
    if job.runs_notebook:
        yield from NotebookFile(Path(job.outputs[0]).with_name("notebook.ipynb")).sources("code")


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


def _attempt(job: Job, scratch: Path, suspects: set[str], is_first: bool) -> str | None:
    """Run the job and record its identity, or else say which input changed meanwhile.

    The audit hook misses what C code writes. So a named file that changes during the job may be its
    output, or the user's edit. It joins the `suspects`, and is an output if it changes again.
    """
    before, start = Disk(Path(job.root)), time.time()
    root, declared, environment = before.root, before.declared(job.declared), before.environment
    earlier = job.written()
    read, written, patterns = _watched(job, before, scratch)
    present = [n for n in {*before.named(job, patterns), *earlier, *read} if isfile(root / n)]
    touched = {name for name in present if (root / name).stat().st_ctime > start}
    written |= touched & (suspects | earlier) - read.keys()
    left = {name: reads.digest(root, name) for name in sorted(written | earlier & read.keys())}
    write_text(job.memory, json.dumps(left))
    after = Disk(root)
    named = {*after.named(job, patterns)} - read.keys() - declared.keys()
    suspects |= touched & named
    if changed := after.changed(read | declared | dict.fromkeys(suspects if is_first else ())):
        return changed
    if job.runs_notebook:
        _rescue_figures(job, root, written)
        for name in sorted(earlier & read.keys()):
            print(
                f"Warning: {job.label} read {name}, which an earlier run of it wrote. If that is a "
                "cache, it may hold the results of older code; delete it to compute them anew."
            )
    files = {name: None if name in touched else after.digest(name) for name in named}
    lists = {"names": patterns, "named": named, "updated": touched & read.keys()}
    known = {"files": dict(sorted((files | read | declared).items())), "environment": environment}
    identity.record(job, **known, **{key: sorted(value) for key, value in lists.items()})
    return None


def perform(job: Job) -> None:
    """Run the job, and again if an input changes meanwhile. It exits after three attempts."""
    leftovers.set_aside(job)
    if leftovers.restore(job):
        return print(f"{job.label}: its earlier results are current, so they are back in place.")
    suspects: set[str] = set()
    for attempt in range(_ATTEMPTS):
        with tempfile.TemporaryDirectory(prefix="rppm", ignore_cleanup_errors=True) as folder:
            if not job.receipt:
                return _run(job, Path(folder))
            job.memory.parent.mkdir(parents=True, exist_ok=True)
            if not (changed := _attempt(job, Path(folder).resolve(), suspects, attempt == 0)):
                return None
        print(f"{job.label}: {changed} while it ran, so it starts again.", flush=True)
    sys.exit(f"{job.label}: gave up, because what it reads keeps changing.")


if __name__ == "__main__":
    signal.signal(signal.SIGINT, lambda *_: None)  # the job gets Ctrl-C too, and must clean up
    given = Job(**json.load(sys.stdin))
    given.command[: len(sys.argv) - 1] = sys.argv[1:]  # a rule may name the module to run
    perform(given)
