"""Learn which files a job reads, and what each held when it was opened.

A copy of this file is the `sitecustomize` of every Python process that a job starts. So it is in
place before their first import, and it needs the standard library alone.

A name says what is hashed: `a/b.csv` a file's bytes, `a/` the names in a folder, `a/b.ipynb#code`
the code cells of a notebook, `a/b.ipynb#cells` all its cells without their outputs, `a/b#link`
where a link points, and `a/b#exists` only whether it is there.
"""

import contextlib
import functools
import hashlib
import importlib.util
import json
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

SETTINGS_VARIABLE = "RPPM_WATCH"
CODE, CELLS, EXISTS, LINK = "#code", "#cells", "#exists", "#link"
MENTIONED = "mentioned"  # in the log, for a path that another program was given
MISSING = "missing"
_LARGEST_HASHED = 10**8  # bytes. A larger file goes by its size and times, to save minutes
_TAGS_THAT_MATTER = {"parameters", "injected-parameters", "raises-exception", "skip-execution"}
_LIBRARIES = {"site-packages", "dist-packages", ".git"}
_SYSTEM = ("proc", "sys", "dev", "etc", "usr", "lib", "bin", "sbin", "System", "Library", "nix")
_EXISTENCE_TEST = re.compile(r"l?exists|is_?(file|dir|link|symlink)|resolve")
_STANDARD_LIBRARY = Path(os.__file__).parent


def file_of(name: str) -> str:
    stem, mark, kind = name.rpartition("#")
    return stem if mark + kind in (CODE, CELLS, EXISTS, LINK) else name


def digest(root: Path, name: str) -> str:
    """The SHA-256 of what `name` stands for now."""
    path = root / file_of(name)
    try:
        if name.endswith(EXISTS):
            return "present" if path.exists() else MISSING
        if name.endswith(LINK):
            return str(path.readlink())
        if name.endswith("/"):
            return digest_of(sorted(filter(_is_content, (entry.name for entry in path.iterdir()))))
        if not path.is_file():
            return MISSING
        if name.endswith((CODE, CELLS)):
            with contextlib.suppress(ValueError, LookupError, TypeError):  # else not a notebook
                return digest_of(_cells(path, code_only=name.endswith(CODE)))
        if (status := path.stat()).st_size > _LARGEST_HASHED:
            return digest_of([status.st_size, status.st_mtime_ns, status.st_ctime_ns])
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return MISSING


def digest_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()


def _is_content(name: str) -> bool:
    return not (name.startswith(".") or name.endswith((".ipynb", "__pycache__")))


def _cells(path: Path, code_only: bool) -> list[Any]:
    cells = json.loads(path.read_bytes())["cells"]
    if not code_only:
        return [(c["cell_type"], "".join(c["source"]), c.get("attachments")) for c in cells]
    return [
        (source, sorted(_TAGS_THAT_MATTER.intersection(cell["metadata"].get("tags", []))))
        for cell in cells
        if cell["cell_type"] == "code" and (source := "".join(cell["source"])).strip()
    ]


def name_of(root: Path, path: Path) -> str:
    """The path from the root if it lies in the project, so that the project can move."""
    return str(path.relative_to(root) if path.is_relative_to(root) else path)


class Watcher:
    """An audit hook that logs each read with its digest, and each write.

    Args:
        ignored: Folders whose files are no input.
        unlisted: Folders whose list of files is no input, because the workflow itself adds to it.
        code_only: Whether only the code cells of a notebook count.
    """

    def __init__(
        self, root: str, log: str, ignored: list[str], unlisted: list[str], code_only: bool
    ) -> None:
        self.root, self.log, self.code_only = Path(root), Path(log), code_only
        self.unlisted = [Path(folder) for folder in unlisted]
        names = [*ignored, *_SYSTEM, sys.prefix, sys.base_prefix, str(_STANDARD_LIBRARY)]
        names += [str(Path(sys.pycache_prefix).absolute())] if sys.pycache_prefix else []
        folders = [Path("/", name) for name in names]
        self.ignored = tuple(f"{f}/" for f in folders if not self.root.is_relative_to(f))
        self.seen: set[tuple[Any, ...]] = set()
        self.thread = threading.local()
        # Each takes the caller's frame and the event's arguments.
        self.events: dict[str, Callable[..., None]] = {
            "open": lambda by, path, _, flags: self._opened(by, path, flags),
            "import": lambda by, _, extension, *rest: self._opened(by, extension),
            "ctypes.dlopen": self._opened,
            "sqlite3.connect": self._connected,
            "os.mkdir": lambda by, path, *_: self._opened(by, path, os.O_WRONLY),
            "os.remove": lambda by, path, _: self._opened(by, path, os.O_WRONLY),
            "os.rename": lambda by, _, path, *rest: self._opened(by, path, os.O_WRONLY),
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "rppm.looked_at": self._looked_at,
            "rppm.missed": self._missed,
            "os.system": self._started,
            "subprocess.Popen": lambda by, _, command, cwd, env: self._started(by, command, cwd),
        }

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in self.events and not getattr(self.thread, "is_inside", False):
            self.thread.is_inside = True  # hashing opens files too
            try:
                self.events[event](sys._getframe().f_back, *arguments)
            finally:
                self.thread.is_inside = False

    def _opened(self, caller: Any, target: Any, flags: int = os.O_RDONLY) -> None:
        if str(target).endswith(".pyc") and _is_import(caller) and not flags & os.O_WRONLY:
            with contextlib.suppress(ValueError):  # bytecode that has no source is a plain input
                # Bytecode is matched to its source by time and size, so it may be of other code.
                if self._input(caller, importlib.util.source_from_cache(target)):
                    raise FileNotFoundError(target)
        if not (path := self._input(caller, target)) or "__pycache__" in path.parts:
            return
        name = name_of(self.root, path)
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            part = CODE if self.code_only else CELLS if name.startswith("notebooks/") else ""
            self._read(name + part * (path.suffix == ".ipynb"), path)
        if flags & (os.O_WRONLY | os.O_RDWR):
            self._write_down(name, None)

    def _connected(self, caller: Any, database: Any) -> None:
        if (file := os.fsdecode(database).removeprefix("file:").partition("?")[0]) != ":memory:":
            self._opened(caller, file, os.O_RDWR)

    def _listed(self, caller: Any, target: Any) -> None:
        if isinstance(target, int):  # as os.fwalk lists a folder
            target = os.path.realpath(f"/proc/self/fd/{target}")
        if (path := self._input(caller, target or ".")) and "__pycache__" not in path.parts:
            is_search = _is_import(caller) or (str(path) in sys.path and _is_library(caller))
            if not (is_search or any(map(path.is_relative_to, self.unlisted))):
                self._read(f"{name_of(self.root, path)}/", path)

    def _looked_at(self, caller: Any, target: Any, is_measured: bool = False) -> None:
        path = self._input(caller, target)
        if path and not (_is_library(caller) or self.root.is_relative_to(path)):
            self._read((name := name_of(self.root, path)) + EXISTS, path)
            if is_measured:
                self._read(name, path)
            if path.is_symlink():
                self._write_down(name + LINK, digest(self.root, name + LINK))

    def _missed(self, caller: Any, module: str) -> None:
        """Note a module that the user's code failed to import, so that installing it counts."""
        if not _is_library(caller):
            self._read(name_of(self.root, path := Path(module).absolute()) + EXISTS, path)

    def _started(self, caller: Any, command: Any, folder: Any = None) -> None:
        """Note the files on another program's command line, since its reads cannot be seen."""
        parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
        for part in () if _is_library(caller) else map(os.fsdecode, parts):
            for word in {part, *part.replace("=", " ").split()}:
                path = self._input(caller, Path(os.fsdecode(folder or "."), word))
                if path and os.path.isfile(path):  # noqa: PTH113 (any text is fine)
                    self._write_down(name_of(self.root, path), MENTIONED)

    def _input(self, caller: Any, target: Any) -> Path | None:
        """The absolute path that an event names, if that may be an input. Links are kept."""
        is_path = isinstance(target, str | bytes | os.PathLike)
        # rmtree's names are relative to a folder that the event does not give.
        if not is_path or (caller and caller.f_code.co_name.startswith("_rmtree")):
            return None
        text = os.path.abspath(os.fsdecode(target))  # noqa: PTH100
        return Path(text) if self.is_input(text) else None

    def is_input(self, path: str) -> bool:
        if f"{path}/".startswith(self.ignored):
            return False
        return not _LIBRARIES.intersection(f"{path}/".removeprefix(f"{self.root}/").split("/"))

    def _read(self, name: str, path: Path) -> None:
        version = None
        with contextlib.suppress(OSError):
            status = path.stat()
            if path.is_dir() and not name.endswith(("/", EXISTS)):
                return
            version = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if (name, version) not in self.seen:
            self.seen.add((name, version))
            self._write_down(name, digest(self.root, name))

    def _write_down(self, name: str, content: str | None) -> None:
        # The log is gone if this process has outlived its job.
        with contextlib.suppress(FileNotFoundError), self.log.open("a", encoding="ascii") as log:
            log.write(json.dumps([name, content]) + "\n")


def _is_import(frame: Any) -> bool:
    return bool(frame) and "importlib" in frame.f_globals.get("__name__", "")


def _is_library(frame: Any) -> bool:
    """Whether a library is asking, as for its plugins or settings, and not the user's code."""
    between = (f"{_STANDARD_LIBRARY}/", "<frozen", __file__)
    while frame and frame.f_code.co_filename.startswith(between):
        if "site-packages" in frame.f_code.co_filename:
            return True
        frame = frame.f_back
    if not frame or str(frame.f_globals.get("__package__")).partition(".")[0] == "rppm":
        return True
    return bool(_LIBRARIES.intersection(frame.f_code.co_filename.split("/")))


def _report_looks(name: str) -> None:
    """Make os.NAME raise an audit event, so that exists() and getsize() are seen."""
    original = getattr(os, name)

    @functools.wraps(original)
    def reporting(path: Any, *arguments: Any, **options: Any) -> Any:
        if options.get("dir_fd") is None:
            caller = sys._getframe(1)
            askers = {frame.f_code.co_name for frame in (caller, caller.f_back) if frame}
            # Any other use of os.stat may be after the size or the time, so the content counts.
            is_measured = name == "stat" and not any(map(_EXISTENCE_TEST.fullmatch, askers))
            sys.audit("rppm.looked_at", path, is_measured)
        return original(path, *arguments, **options)

    setattr(os, name, reporting)
    for ability in ("dir_fd", "fd", "follow_symlinks", "effective_ids"):
        if original in (able := getattr(os, f"supports_{ability}")):
            able.add(reporting)


class _FailedImports:
    """The last finder on sys.meta_path, so it hears of each module that was not found."""

    @staticmethod
    def find_spec(name: str, folders: Any = None, target: Any = None) -> None:
        if name in sys.stdlib_module_names:  # such as those for Windows
            return
        for folder in sys.path if folders is None else folders:
            for ending in (".py", "/__init__.py"):
                sys.audit("rppm.missed", f"{folder or '.'}/{name.rpartition('.')[2]}{ending}")


def _watch_children() -> None:
    """Keep this module on the path of subprocesses that get an environment of their own."""
    start, own = subprocess.Popen.__init__, str(Path(__file__).parent)

    @functools.wraps(start)
    def starting(*arguments: Any, env: Any = None, **options: Any) -> None:
        if env is not None and SETTINGS_VARIABLE in os.environ:
            search = os.pathsep.join(filter(None, [own, env.get("PYTHONPATH")]))
            env = {**env, SETTINGS_VARIABLE: os.environ[SETTINGS_VARIABLE], "PYTHONPATH": search}
        start(*arguments, **options if env is None else options | {"env": env})

    subprocess.Popen.__init__ = starting  # type: ignore[method-assign]


if __name__ == "sitecustomize":
    if SETTINGS_VARIABLE in os.environ:
        sys.addaudithook(Watcher(**json.loads(os.environ[SETTINGS_VARIABLE])))
        for function in ("stat", "lstat", "access", "readlink"):
            _report_looks(function)
        if globber := getattr(sys.modules.get("glob"), "_StringGlobber", None):
            globber.lstat = staticmethod(os.lstat)  # Python 3.13 has already bound the original
        sys.meta_path.append(_FailedImports)
        _watch_children()
    # Give way to the sitecustomize that this one hides, if there is one.
    sys.path[:] = [folder for folder in sys.path if folder != str(Path(__file__).parent)]
    this = sys.modules.pop(__name__)
    try:
        importlib.import_module(__name__)
    except ImportError:
        sys.modules[__name__] = this
