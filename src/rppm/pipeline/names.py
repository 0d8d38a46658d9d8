"""Python's audit hook misses files that C code opens, so any file that a string names counts."""

import ast
import contextlib
import fnmatch
import json
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from rppm.pipeline.reads import name_of
from rppm.study.files.notebook_file import without_magics

_WORD = re.compile(r"""[^\s"'`=<>|;,:()\[\]/]+""")
_HOLE = re.compile(r"\$?\{[^{}]*\}|%[\d.]*[sdfg]|\$\w+")  # of format, % and the shell
_TOOLS = re.compile(r"\.git|\.snakemake|\.ipynb_checkpoints|\.\w+_cache|__pycache__")


def strings_in(source: str) -> Iterator[str]:
    """Yield the string literals in `source`, except docstrings. A placeholder becomes a *."""
    try:
        pending: list[ast.AST] = [ast.parse(without_magics(source))]
    except (SyntaxError, ValueError):  # it is in another language
        pending = [ast.Constant(source)]
    while pending:
        match node := pending.pop():
            case ast.Constant(value=str() | bytes() as text):
                yield _HOLE.sub("*", os.fsdecode(text))
            case ast.JoinedStr(values=parts):
                yield "".join(str(p.value) if isinstance(p, ast.Constant) else "*" for p in parts)
                pending += [p.value for p in parts if isinstance(p, ast.FormattedValue)]
            case ast.Expr(value=ast.Constant()):
                pass
            case _:
                pending += ast.iter_child_nodes(node)


def patterns_in(text: str) -> Iterator[str]:
    """Yield a glob for each word of `text`. A word with a dot may be just the end of a name."""
    for name in {*text.split("/"), *_WORD.findall(text)}:
        says_enough = "*" not in name or re.search(r"\.[a-zA-Z]|\w{3}", name)  # "*s" does not
        if says_enough and name.strip(".") and len(name) < 256:
            yield "*" * ("." in name) + name


class Index:
    """The project's files and folders by name, and which jobs wrote which files.

    Args:
        skipped: Files and folders that no name stands for.
        memories: The folder in which each job keeps the digests of the files that it wrote.
    """

    def __init__(self, root: Path, skipped: Iterable[Path], memories: Path) -> None:
        self.root, self.skipped = root, {path.resolve() for path in skipped}
        self.paths, self.writers, self.left = defaultdict(list), defaultdict(set), set()
        self._found: dict[str, set[str]] = {}  # the jobs of a sweep share their patterns
        # workflow/ as a whole holds every job's settings, so only what is inside it can be named.
        for path in filter((root / "workflow").__ne__, self._inside(root)):
            self.paths[path.name].append(path)
        for memory in memories.rglob("*.json"):
            for name, content in json.loads(memory.read_bytes()).items():
                self.left.add((name, content))
                self.writers[name].add(memory.relative_to(memories).parts[0])

    def _inside(self, folder: Path) -> Iterator[Path]:
        """Yield all below `folder`. Links and tests/ are entered only when a job names them."""
        with contextlib.suppress(OSError):  # it is a file, or another job has just removed it
            for path in [*folder.iterdir()]:
                is_tool = _TOOLS.fullmatch(path.name) or os.path.exists(path / "pyvenv.cfg")  # noqa: PTH110
                if not (is_tool or path in self.skipped or path.suffix == ".ipynb"):
                    yield path
                    is_closed = path.is_symlink() or path == self.root / "tests"
                    yield from () if is_closed else self._inside(path)

    def _named(self, pattern: str) -> set[str]:
        if pattern not in self._found:
            wild = "*" in pattern and fnmatch.filter(self.paths, pattern.replace("[", "[[]"))
            paths = [path for name in wild or [pattern] for path in self.paths.get(name, [])]
            paths = [self.root / pattern] if "/" in pattern else paths
            files = (file for p in paths for file in (p, *self._inside(p)) if file.is_file())
            self._found[pattern] = {name_of(self.root, file) for file in files}
        return self._found[pattern]

    def files(self, patterns: Collection[str], experiment: str) -> set[str]:
        """The files that these patterns name, with all files in a named folder.

        A pattern with a slash is a whole path. If a pattern names a file that this experiment
        wrote, it points to a place for outputs, so no file that a job wrote there counts. Otherwise
        two jobs that save plots in one folder would keep each other out of date. Another
        experiment's file still counts if its stem is named too, as by name = "a" and f"{name}.h5".
        """
        found: set[str] = set()
        for files in map(self._named, patterns):
            written = self.writers.keys() & files
            own = {file for file in written if experiment in self.writers[file]}
            found |= files - own - {f for f in written if own and Path(f).stem not in patterns}
        return found
