"""Reading YAML as people type it, and saying clearly what is wrong with it.

1e-4 is a number, 5e1 may be an integer, and a single value may stand for a list.
"""

import difflib
import math
from collections.abc import Collection, Mapping
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from functools import partial
from pathlib import Path
from typing import Any

import yaml


class ConfigError(ValueError):
    """A slip in a file that users edit. The message is meant to be read without a traceback."""


class _AsText(yaml.constructor.SafeConstructor):
    """Leaves scalars as text, since YAML's own guesses misread 1e-4, 010 and no."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"duplicate key {key.value!r}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


class _TextLoader(_AsText, yaml.SafeLoader):
    pass


class _FastTextLoader(_AsText, getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Every run reads claims.yaml twice, and libyaml is far faster at that."""


def _parse(content: bytes) -> Any:
    try:
        return yaml.load(content, _FastTextLoader)
    except yaml.YAMLError:  # PyYAML has the clearer messages, and also takes {a:{b: 1}}
        return yaml.load(content, _TextLoader)


def read_yaml(path: Path) -> dict[str, Any]:
    """A YAML mapping whose scalars are all text. A byte-order mark selects the encoding."""
    try:
        return mapping(str(path), _parse(path.read_bytes()))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        raise ConfigError(f"{path}, line {line}: {error.problem}") from None
    except yaml.reader.ReaderError as error:
        message = f"{path} is not UTF-8 text at byte {error.position}; save it as UTF-8"
        raise ConfigError(message) from None
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from None


def suggestion(name: Any, valid: Collection[str]) -> str:
    """The end of an error message: the nearest valid name, if one is near, and all of them."""
    if not valid:
        return "There are none to choose from."
    nearest = difflib.get_close_matches(str(name).lower(), valid, n=1, cutoff=0.4)
    guess = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return f"{guess}Valid: {', '.join(valid)}."


def mapping(
    where: str, value: Any, keys: Collection[str] | None = None, kind: str = "key"
) -> dict[str, Any]:
    """`value` as a dict, with no keys but `keys`. Nothing at all counts as empty."""
    if is_null(value):
        return {}
    if not isinstance(value, Mapping):
        raise ConfigError(f"{where} must hold lines of the form name: value, not {value!r:.60}")
    for key in value:
        if keys is not None and key not in keys:
            raise ConfigError(f"{where}: unknown {kind} {key!r}. {suggestion(key, keys)}")
    return dict(value)


def is_null(value: Any) -> bool:
    """YAML's spellings, since nested --config values arrive as text, and Python's."""
    return value is None or value in ("null", "Null", "NULL", "~", "None")


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def as_float(where: str, value: Any) -> float:
    """A number, also from text such as 1e-4, which YAML does not read as one."""
    if value is None:
        raise ConfigError(f"{where} must be a number, and has no value")
    try:
        number = float(str(value).replace("−", "-"))
    except ValueError:
        hint = ": use a point for decimals and [a, b] for lists" if "," in str(value) else ""
        raise ConfigError(f"{where} must be a number, not {value!r:.60}{hint}") from None
    if math.isnan(number):
        raise ConfigError(f"{where} must be a number, not NaN")
    return number


def as_int(where: str, value: Any) -> int:
    """An integer, also from 1e3 or 3.0."""
    number = as_float(where, value)
    if not number.is_integer():
        raise ConfigError(f"{where} must be an integer, not {value}")
    try:
        return int(Decimal(str(value)))  # a float would round a long seed
    except InvalidOperation:
        return int(number)


def as_bool(where: str, value: Any) -> bool:
    """True or false, also from yes, no, on or off. Any other word is a ConfigError."""
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "false", "no", "off"):
        raise ConfigError(f"{where} must be true or false, not {value!r:.60}")
    return word in ("true", "yes", "on")


def as_text(where: str, value: Any) -> str:
    if not isinstance(value, str | int | float):
        raise ConfigError(f"{where} must be text, not {value!r:.60}")
    return str(value)


def as_date(where: str, value: Any, kind: type[date] = date) -> date:
    """A date or a datetime, from its ISO form."""
    try:
        return kind.fromisoformat(as_text(where, value))
    except ValueError as error:
        raise ConfigError(f"{where} must be a {kind.__name__}: {error}") from None


READERS: dict[type, Any] = {bool: as_bool, int: as_int, float: as_float, str: as_text}
READERS[Path] = lambda where, value: Path(as_text(where, value))
READERS |= {kind: partial(as_date, kind=kind) for kind in (date, datetime)}


def guess(value: Any) -> Any:
    """Read numbers and booleans where nothing says which type is wanted."""
    if isinstance(value, Mapping):
        return {key: guess(item) for key, item in value.items()}
    if isinstance(value, list):
        return [guess(item) for item in value]
    if not isinstance(value, str) or is_null(value):
        return None if is_null(value) else value
    for convert in (int, float):
        try:
            return convert(value)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(value.lower(), value)


def shaped_like(example: Any, value: Any) -> Any:
    """YAML has no tuples and only text for keys, so take those from the default."""
    if isinstance(value, dict) and isinstance(example, dict) and example:
        has_text_keys = any(isinstance(key, str) for key in example)
        keys = list(value) if has_text_keys else guess(list(value))
        first = next(iter(example.values()))
        pairs = zip(keys, value.values(), strict=True)
        return {key: shaped_like(example.get(key, first), item) for key, item in pairs}
    if isinstance(value, list) and isinstance(example, list | tuple) and example:
        like = example if len(example) == len(value) else [example[0]] * len(value)
        return type(example)(map(shaped_like, like, value))
    return value
