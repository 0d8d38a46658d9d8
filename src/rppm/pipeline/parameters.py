"""A notebook's parameters, with their types and ranges."""

import ast
import contextlib
import io
import json
import math
import re
import tokenize
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from rppm.study.files import yaml_values
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.yaml_values import READERS, ConfigError, shaped_like

MAX_LIST_LENGTH = 10_000
LIKE = "__import__('rppm.pipeline.parameters').pipeline.parameters.like"
_END = r"\s*([-+]?(?:inf|(?:\d[\d_]*\.?|\.\d)\d*(?:e[-+]?\d+)?))\s*"
_INTERVAL = re.compile(rf"\bin ([\[(]){_END},{_END}([\])])\s*$")
_CHOICES = re.compile(r"\bin \{(?!.*(?:\.\.|…))(.*)\}\s*$")  # {1, ..., n} lists no choices
_LITERAL = re.compile(r"""Literal\[((?:'[^']*'|"[^"]*"|[^\]])*)\]""")
_LISTS = ("list", "sequence", "iterable", "collection", "ndarray")
_SEQUENCES = {"tuple": tuple, **dict.fromkeys(_LISTS, list)}
_SCALARS = {kind.__name__.lower(): kind for kind in READERS}
_UNDERSTOOD = {"list", "tuple", "sequence", *_SCALARS}
_SCALARS |= {"float64": float, "floating": float}


@dataclass(frozen=True)
class Parameter:
    """One assignment of the parameters cell.

    The annotation gives the type, or else the default does. Under an annotation that we do not
    understand, such as `Any`, a value that does not fit that type is taken as it was written.
    A `Literal` gives choices. The comment may end with choices too, `in {a, b}`, or with a range
    between two numbers, `in (0, 1]`. For a list these apply to each item.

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
        """The types that the annotation names, without their modules and without prose."""
        text = re.sub(r"\w+\.|, '[^']*'", "", _LITERAL.sub("", self.annotation).lower())
        wrappers = ("union", "optional", "none", "annotated", "final")
        return [word for word in re.findall(r"\w+", text) if word not in wrappers]

    @property
    def _is_understood(self) -> bool:
        return _UNDERSTOOD.issuperset(self._words)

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
        if not self._is_understood and (not words or object in kinds):
            kinds = [object if kind is str else kind for kind in own]  # all would pass for text
        common = float if {*kinds} == {int, float} else kinds[0] if len({*kinds}) == 1 else object
        return [common] * count

    def read(self, where: str, value: Any) -> Any:
        """A configured value, converted and checked."""
        if self._allows_none and yaml_values.is_null(value):
            return None
        if not self._sequence:
            return shaped_like(self.default, self._read_item(where, value, *self._kinds(1)))
        items = yaml_values.as_list(value)
        if len(items) > MAX_LIST_LENGTH or (self._is_understood and not items):
            raise ConfigError(f"{where} must have 1 to {MAX_LIST_LENGTH} items, not {len(items)}")
        pairs = zip(items, self._kinds(len(items)), strict=True)
        read = [self._read_item(where, item, kind) for item, kind in pairs]
        return self._sequence(shaped_like(self.default, read))

    def _read_item(self, where: str, value: Any, kind: type) -> Any:
        if self._allows_none and yaml_values.is_null(value):
            return None
        if literal := _LITERAL.search(self.annotation):
            options = re.findall(r"""'[^']*'|"[^"]*"|[^\s,]+""", literal[1])
            has_other_type = bool({*self._words} - {*_SEQUENCES})  # as in int | Literal["auto"]
            with contextlib.suppress(*[ConfigError] * has_other_type):
                return _chosen(where, value, options)
        if isinstance(value, list) and not self._is_understood:
            return [self._read_item(where, part, kind) for part in value]
        is_padded = isinstance(self.default, str) and re.fullmatch(r"0\d+", str(value))  # as 007
        item = value if is_padded and not self._is_understood else yaml_values.guess(value)
        with contextlib.suppress(*[] if self._is_understood else [ConfigError]):
            item = READERS[kind](where, value) if kind in READERS else item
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
        elif self._is_understood and kind is float and math.isinf(item) and self.default != item:
            raise ConfigError(f"{where} must be finite, not {item}")
        return item

    def expression(self, where: str, value: Any) -> str:
        """Python source for a configured value."""
        if not self.computed or self.annotation:
            read = self.read(where, value)  # a slip stops the run before any job starts
            is_plain = not {"path", "date", "datetime", "ndarray"}.intersection(self._words)
            needs_default = self._sequence or not (self._words and self._is_understood)
            if is_plain and not (self.computed and needs_default):
                return source_of(read)
        rest = ", ".join(map(source_of, (value, where, self.comment, self.annotation)))
        return f"{LIKE}({self.computed or source_of(self.default)}, {rest})"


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
    annotation += "[Any]" * (annotation.lower() in _SEQUENCES)  # a bare `list` fixes no item's type
    parameter = Parameter(example, comment, True, annotation)
    is_open = not (parameter._is_understood or _SEQUENCES.keys() & parameter._words)
    if is_open and isinstance(example, list) and not isinstance(value, list):
        parameter = replace(parameter, default=None)  # a word may stand in place of an array
    read = parameter.read(where, value)
    is_array = getattr(default, "ndim", 0) or "ndarray" in annotation.lower()
    return import_module("numpy").array(read) if is_array and isinstance(read, list) else read


def source_of(value: Any) -> str:
    """repr, but with inf and nan spelled so that they evaluate."""

    class Spelled(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.parse(f"float({node.id!r})", mode="eval").body

    return ast.unparse(Spelled().visit(ast.parse(repr(value), mode="eval")))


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
