"""The paths that code spells out. They count as read, because a reader in C cannot be seen."""

import ast
import contextlib
import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

_UNKNOWN = "\0"  # stands for a part of a path that is only known when the code runs
_JOINERS = {"Path", "PurePath", "join", "joinpath", "glob"}
_KEEPERS = {"str", "fspath", "resolve", "absolute", "abspath", "realpath", "expanduser", "as_posix"}
_WORD = re.compile(r"""[^\s"'`=<>|;,()\[\]]+""")
_MAGIC = re.compile(r"^([ \t]*)((?:\w+ *= *)?[%!].*)", re.MULTILINE)
_MOST_SPELLINGS = 200


def mentioned(sources: Iterable[str], folder: Path) -> Iterator[Path]:
    """The files that these pieces of code name, from `folder`, and the folders that they pass on.

    A part that cannot be known, as in f"data/{name}.h5", matches anything. A relative path to
    nothing is kept too, since the code may act on its absence.
    """
    paths = _Paths()
    for source in sources:
        try:
            paths.visit(_parsed(source))
        except (SyntaxError, ValueError, RecursionError):  # such as a cell in another language
            paths.found |= dict.fromkeys(_WORD.findall(source), False)
    for text, is_argument in paths.found.items():
        for word in dict.fromkeys([text, *_WORD.findall(text)]):  # a command line has several
            with contextlib.suppress(OSError, ValueError):
                yield from _matches(word, folder, takes_folders=is_argument and word == text)


def _parsed(source: str) -> ast.AST:
    """The code, with each line of IPython's magics or shell commands as a text."""
    try:
        return ast.parse(source)
    except SyntaxError:
        return ast.parse(_MAGIC.sub(lambda line: line[1] + repr(line[2]), source))


def _matches(text: str, folder: Path, takes_folders: bool) -> Iterator[Path]:
    if not text.strip(f"{_UNKNOWN}./*"):  # it would match everything
        return
    path = Path(os.path.abspath(folder / os.path.expanduser(text.replace(_UNKNOWN, "*"))))  # noqa: PTH100, PTH111
    if _UNKNOWN in text or "*" in text:
        if not text.startswith((_UNKNOWN, "*")):
            pattern = glob.escape(str(path)).replace("[*]", "*")
            yield from filter(Path.is_file, map(Path, glob.glob(pattern)))  # noqa: PTH207
    elif path.is_dir():
        if takes_folders or path.is_symlink():
            yield path
    elif path.exists() or text.startswith(("../", "./")):
        yield path


class _Paths(ast.NodeVisitor):
    """Collects each whole expression for a path, and whether a function gets it as an argument."""

    def __init__(self) -> None:
        self.found: dict[str, bool] = {}
        self.variables: dict[str, list[str]] = {}

    def visit(self, node: ast.AST, is_argument: bool = False) -> None:
        if isinstance(node, ast.Assign) and isinstance(name := node.targets[0], ast.Name):
            self.variables[name.id] = self._spellings(node.value)
        if isinstance(node, ast.For | ast.comprehension) and isinstance(node.target, ast.Name):
            self.variables[node.target.id] = self._spellings(node.iter)
        if isinstance(node, ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp):
            for loop in node.generators:
                self.visit(loop)
        for text in (spellings := self._spellings(node)):
            self.found[text] = self.found.get(text, False) or is_argument
        for child in ast.iter_child_nodes(node):
            is_passed = isinstance(node, ast.Call) and child is not node.func
            # The parts of a path are no paths of their own.
            if not (spellings and self._spellings(child)):
                self.visit(child, is_passed or (is_argument and isinstance(node, ast.keyword)))

    def _spellings(self, node: ast.AST) -> list[str]:
        """The texts that an expression may have, or none if nothing of it is known."""
        match node:
            case ast.Constant(value=str() as text):
                return [text]
            case ast.Name(id=name):
                return self.variables.get(name, [])
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [text for item in items for text in self._spellings(item)]
            case ast.FormattedValue(value=value):
                return self._spellings(value)
            case ast.JoinedStr(values=parts):
                return self._joined(parts, "")
            case ast.BinOp(left=left, op=ast.Div() | ast.Add() as sign, right=right):
                return self._joined([left, right], "/" if isinstance(sign, ast.Div) else "")
            case ast.BinOp(left=left, op=ast.Mod()):
                return [re.sub(r"%[\d.]*[sdfg]", _UNKNOWN, text) for text in self._spellings(left)]
            case ast.Call(func=ast.Attribute(value=owner, attr="format")):
                return [re.sub(r"\{.*?\}", _UNKNOWN, text) for text in self._spellings(owner)]
            case ast.Call(
                func=ast.Name(id=name) | ast.Attribute(attr=name) as function, args=parts
            ):
                if isinstance(function, ast.Attribute) and self._spellings(function.value):
                    parts = [function.value, *parts]
                return self._joined(parts, "/") if name in _JOINERS | _KEEPERS else []
        return []

    def _joined(self, parts: list[ast.expr], separator: str) -> list[str]:
        choices = [self._spellings(part) for part in parts]
        if not any(choices):
            return []
        texts, *rest = (choice or [_UNKNOWN] for choice in choices)
        for choice in rest:
            texts = [a + separator + b for a in texts for b in choice][:_MOST_SPELLINGS]
        return texts
