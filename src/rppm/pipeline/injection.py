"""Put configured values into a notebook, as a reader would by editing its parameters cell."""

import ast
from collections.abc import Mapping

import nbformat

from rppm.pipeline.parameters import LIKE
from rppm.study.files.notebook_file import NotebookFile, assigned_name

_INJECTED = "injected-parameters"


def with_values(notebook: NotebookFile, assigned: Mapping[str, str]) -> nbformat.NotebookNode:
    """The notebook with these expressions, by name, in place of its defaults.

    papermill's own injection comes after the parameters cell, too late for a default that is
    computed from another parameter, and it would turn tuples into text.
    """
    node = nbformat.v4.upgrade(nbformat.reads(notebook.text, as_version=4))
    tags: list[list[str]] = [
        cell.metadata.get("tags", []) if cell.cell_type == "code" else [] for cell in node.cells
    ]
    names = dict(notebook.assignments())
    if assigned:
        cell = next(cell for cell, its in zip(node.cells, tags, strict=True) if "parameters" in its)
        cell.source = _replaced(notebook.parameters_source(), assigned)
    plain = {name: expression for name, expression in assigned.items() if LIKE not in expression}
    lines = [
        "# Set by the workflow",
        *(f"{name} = {expression}" for name, expression in plain.items()),
        f"__import__('rppm.study.records').study.records.note_parameters(globals(), {[*names]})",
    ]
    last = max(index for index, its in enumerate(tags) if {"parameters", _INJECTED} & {*its})
    injected = nbformat.v4.new_code_cell("\n".join(lines), metadata={"tags": [_INJECTED]})
    node.cells.insert(last + 1, injected)
    return node


def _replaced(source: str, assigned: Mapping[str, str]) -> str:
    """Rewrite each assignment to a configured name, and keep the comments."""
    lines = source.encode().splitlines(keepends=True)  # the parser's columns count bytes
    statements, pending = [], list[ast.AST](ast.parse(source).body)
    while pending:
        node = pending.pop()
        if isinstance(node, ast.stmt) and (name := assigned_name(node)) in assigned:
            statements.append((node.lineno, node.col_offset, node, str(name)))
        elif not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            pending += ast.iter_child_nodes(node)
    for first, column, node, name in sorted(statements, reverse=True):
        last = node.end_lineno or first
        new = f"{name} = {assigned[name]}".encode()
        lines[first - 1 : last] = [
            lines[first - 1][:column] + new + lines[last - 1][node.end_col_offset :]
        ]
    return b"".join(lines).decode()
