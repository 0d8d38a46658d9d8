"""Whether a notebook still holds the code that the claims on it were written for."""

import ast
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rppm.study.files import yaml_values
from rppm.study.files.notebook_file import NotebookFile

NOTICE = "edited: this is no longer the paper's experiment"
# The fields of Python 3.13's syntax trees. A fingerprint ignores any that a later Python adds.
_FIELDS = """
annotation arg args argtypes asname attr bases body bound cases cause cls comparators context_expr
conversion ctx decorator_list default_value defaults elt elts exc finalbody format_spec func
generators guard handlers id ifs is_async items iter key keys keywords kind kw_defaults kwarg
kwd_attrs kwd_patterns kwonlyargs left level lower module msg name names op operand ops
optional_vars orelse pattern patterns posonlyargs rest returns right simple slice step subject
target targets test type type_params upper value values vararg
""".split()  # noqa: SIM905


def expected_code(claims: Path) -> dict[str, list[str]]:
    """By experiment, the fingerprints that its claims name under `code`. There may be none."""
    expected: dict[str, list[str]] = {}
    for name, entry in yaml_values.read_yaml(claims).items():
        claim = yaml_values.mapping(name, entry)
        codes = expected.setdefault(str(claim.get("experiment")), [])
        if claim.get("code") and claim["code"] not in codes:
            codes.append(claim["code"])
    return expected


def is_edited(notebook: NotebookFile, expected: Iterable[str]) -> bool:
    """Whether its code differs from any of the fingerprints that the claims were written for."""
    return any(code != fingerprint(notebook) for code in expected)


def fingerprint(notebook: NotebookFile) -> str:
    """A digest of what the notebook does. Prose, comments and layout do not count.

    Nor does printing, unless it calls another function, since any call may change something.
    """
    statements: list[Any] = []
    for kind, source, tags in notebook.cells:
        if kind == "code" and "skip-execution" not in tags:
            try:
                statements += [_shape(s) for s in ast.parse(source).body if not _only_shows(s)]
            except SyntaxError:  # a magic may do anything
                statements.append(source)
    return hashlib.sha256(json.dumps(statements).encode()).hexdigest()[:12]


def _only_shows(statement: ast.stmt) -> bool:
    nodes = list(ast.walk(statement))
    called = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
    assigns = any(isinstance(node, ast.NamedExpr) for node in nodes)
    return isinstance(statement, ast.Expr) and called <= {"print", "display"} and not assigns


def _shape(node: Any) -> Any:
    """The syntax tree without empty or unknown fields, which differ between Pythons."""
    if isinstance(node, ast.AST):
        fields = {k: _shape(v) for k, v in ast.iter_fields(node) if k in _FIELDS and v != []}
        return [type(node).__name__, {k: v for k, v in fields.items() if v != "None"}]
    return [_shape(item) for item in node] if isinstance(node, list) else repr(node)
