"""A notebook's parameters, with their types and ranges."""

import ast
import contextlib
import io
import json
import math
import re
import tokenize
from dataclasses import dataclass
from datetime import date, datetime
from importlib import import_module
from pathlib import Path
from typing import Any

from rppm.study.files import yaml_values
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.yaml_values import ConfigError

MAX_LIST_LENGTH = 10_000
LIKE = "__import__('rppm.pipeline.parameters').pipeline.parameters.like"
_INTERVAL = re.compile(r"\bin ([\[(])\s*([-+\d.e_inf]+)\s*,\s*([-+\d.e_inf]+)\s*([\])])\s*$")
_CHOICES = re.compile(r"\bin \{(.*)\}\s*$")
_LITERAL = re.compile(r"""Literal\[((?:'[^']*'|"[^"]*"|[^\]])*)\]""")
_PLAIN = {
    bool: yaml_values.as_bool,
    int: yaml_values.as_int,
    float: yaml_values.as_float,
    str: yaml_values.as_text,
}
_BUILT: dict[Any, Any] = {Path: Path, date: date.fromisoformat, datetime: datetime.fromisoformat}
_SEQUENCES = {"list": list, "tuple": tuple, "sequence": list, "ndarray": list}
_SCALARS = {kind.__name__.lower(): kind for kind in (*_PLAIN, *_BUILT)}
_SCALARS |= dict.fromkeys(["float64", "floating", "real", "number"], float)


@dataclass(frozen=True)
class Parameter:
    """One assignment of the parameters cell.

    The annotation gives the type where it names one that we know, and otherwise the default does.
    A `Literal` gives choices. The comment may end with choices too, `in {a, b}`, or with a range,
    `in (0, 1]`. For a list these apply to each item.

    Attributes:
        computed: The source of a default that is no literal. Its type is known only in the job.
    """

    default: Any
    comment: str
    is_literal: bool = True
    annotation: str = ""
    computed: str = ""

    @property
    def _words(self) -> list[str]:
        words = re.findall(r"\w+", _LITERAL.sub("", self.annotation).lower())
        is_other = any(word.endswith(("dict", "mapping", "set", "callable")) for word in words)
        return [] if is_other else [word for word in words if word in _SCALARS | _SEQUENCES]

    @property
    def _sequence(self) -> type | None:
        if self._words and self._words[0] in _SEQUENCES:
            return _SEQUENCES[self._words[0]]
        return type(self.default) if isinstance(self.default, list | tuple) else None

    @property
    def _allows_none(self) -> bool:
        is_default = self.is_literal and self.default is None
        return is_default or bool(re.search(r"\b(None|Optional)\b", self.annotation))

    def _kinds(self, count: int) -> list[type]:
        """The type of each item, or `object` where none is fixed."""
        words = self._words[1:] if self._words and self._words[0] in _SEQUENCES else self._words
        examples = self.default if isinstance(self.default, list | tuple) else [self.default]
        own = [Path if isinstance(item, Path) else type(item) for item in examples]
        kinds = [_SCALARS.get(word, object) for word in words] or own
        if self._sequence is tuple and len(kinds) == count and "|" not in self.annotation:
            return kinds
        common = float if {*kinds} == {int, float} else kinds[0] if len({*kinds}) == 1 else object
        return [common] * count

    def read(self, where: str, value: Any) -> Any:
        """A configured value, converted and checked."""
        if self._allows_none and yaml_values.is_null(value):
            return None
        if not self._sequence:
            return _shaped_like(self.default, self._read_item(where, value, *self._kinds(1)))
        items = yaml_values.as_list(value)
        if not 0 < len(items) <= MAX_LIST_LENGTH:
            raise ConfigError(f"{where} must have 1 to {MAX_LIST_LENGTH} items, not {len(items)}")
        pairs = zip(items, self._kinds(len(items)), strict=True)
        read = [self._read_item(where, item, kind) for item, kind in pairs]
        return self._sequence(_shaped_like(self.default, read))

    def _read_item(self, where: str, value: Any, kind: type) -> Any:
        if self._allows_none and yaml_values.is_null(value):
            return None
        if literal := _LITERAL.search(self.annotation):
            options = re.findall(r"""'[^']*'|"[^"]*"|[^\s,]+""", literal[1])
            has_other_type = bool(_SCALARS.keys() & self._words)  # as in int | Literal["auto"]
            with contextlib.suppress(*[ConfigError] * has_other_type):
                return _chosen(where, value, options)
        item = _converted(where, value, kind)
        if choices := _CHOICES.search(self.comment):
            valid = [choice.strip(" \"'") for choice in choices[1].split(",")]
            _chosen(where, item, [*map(repr, valid)] if isinstance(item, str) else valid)
        if type(item) in (int, float) and (interval := _INTERVAL.search(self.comment)):
            opening, low, high, closing = interval.groups()
            above = item > float(low) or (opening == "[" and item == float(low))
            below = item < float(high) or (closing == "]" and item == float(high))
            if not (above and below):
                source = "That range ends its comment in the parameters cell."
                raise ConfigError(f"{where} must be {interval[0].strip()}, not {item:g}. {source}")
        elif kind is float and math.isinf(item) and self.default != item:
            raise ConfigError(f"{where} must be finite, not {item}")
        return item

    def expression(self, where: str, value: Any) -> str:
        """Python source for a configured value."""
        kinds = {_SCALARS.get(word) for word in self._words}
        is_plain = kinds <= {None, *_PLAIN} and "ndarray" not in self._words
        if not self.computed or self._words or "Literal" in self.annotation:
            read = self.read(where, value)  # a slip stops the run before any job starts
            if is_plain and not (self.computed and (self._sequence or not kinds)):
                return source_of(read)
        rest = ", ".join(map(source_of, (value, where, self.comment, self.annotation)))
        return f"{LIKE}({self.computed or source_of(self.default)}, {rest})"


def _converted(where: str, value: Any, kind: type) -> Any:
    if kind not in _BUILT:
        return _PLAIN[kind](where, value) if kind in _PLAIN else yaml_values.guess(value)
    try:
        return _BUILT[kind](yaml_values.as_text(where, value))
    except ValueError as error:
        raise ConfigError(f"{where} must be a {kind.__name__}: {error}") from None


def _chosen(where: str, value: Any, choices: list[str]) -> Any:
    """The choice that a value stands for. A choice in quotes is text, and matches only as text."""
    for choice in choices:
        is_text = choice[:1] in "'\""
        meant = choice[1:-1] if is_text else yaml_values.guess(choice)
        if meant == (str(value) if is_text else yaml_values.guess(value)):
            return meant
    hint = yaml_values.suggestion(value, [choice.strip("'\"") for choice in choices])
    raise ConfigError(f"{where} cannot be {value!r}. {hint}")


def like(default: Any, value: Any, where: str, comment: str, annotation: str = "") -> Any:
    """In a job: a configured value, read by the type that its computed default turns out to be."""
    example = default.tolist() if hasattr(default, "tolist") else default
    example = list(example) if isinstance(example, range) else example
    read = Parameter(example, comment, True, annotation).read(where, value)
    is_array = getattr(default, "ndim", 0) or "ndarray" in annotation.lower()
    return import_module("numpy").array(read) if is_array and read is not None else read


def source_of(value: Any) -> str:
    """repr, but with inf and nan spelled so that they evaluate."""

    class Spelled(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.parse(f"float({node.id!r})", mode="eval").body

    return ast.unparse(Spelled().visit(ast.parse(repr(value), mode="eval")))


def _shaped_like(example: Any, value: Any) -> Any:
    """YAML has no tuples and only text for keys, so take those from the default."""
    if isinstance(value, dict) and isinstance(example, dict) and example:
        has_text_keys = any(isinstance(key, str) for key in example)
        keys = list(value) if has_text_keys else yaml_values.guess(list(value))
        first = next(iter(example.values()))
        pairs = zip(keys, value.values(), strict=True)
        return {key: _shaped_like(example.get(key, first), item) for key, item in pairs}
    if isinstance(value, list) and isinstance(example, list | tuple) and example:
        like = example if len(example) == len(value) else [example[0]] * len(value)
        return type(example)(map(_shaped_like, like, value))
    return value


def declared_in(notebook: NotebookFile) -> dict[str, Parameter]:
    statements, source = notebook.assignments(), notebook.parameters_source()
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    comments = {token.start[0]: token.string for token in tokens if token.type == tokenize.COMMENT}
    declared = {}
    for name, statement in statements:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and statement.value:
            annotation = ast.unparse(getattr(statement, "annotation", ast.Name("")))
            comment = comments.get(statement.end_lineno or 0, "")
            try:
                default = ast.literal_eval(statement.value)
                json.dumps(default)
            except (ValueError, TypeError):
                computed = ast.unparse(statement.value)
                declared[name] = Parameter(None, comment, False, annotation, computed)
            else:
                declared[name] = Parameter(default, comment, True, annotation)
    return declared
