"""Imports point one way, from the outer packages to the solver."""

import ast
import graphlib

from project import ROOT

SOURCE = ROOT / "src"
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in SOURCE.rglob("*.py")
    if "_released" not in path.parts
}
MAY_IMPORT = {
    "solver": set(),
    "study": {"solver"},
    "pipeline": {"solver", "study"},
    "review": {"solver", "study"},
    "benchmark": {"solver", "study"},
    "cli": {"solver", "study", "pipeline", "review", "benchmark"},
}


def layer(module):
    package = [*module.split("."), ""][1]
    return package if package in MAY_IMPORT else "solver"


def imports(module):
    """Those inside functions and under TYPE_CHECKING count too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_bytes())):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = {f"{node.module}.{alias.name}" for alias in node.names}
            found |= {name if name in MODULES else node.module for name in names}
    found -= {"rppm._released"} if module == "rppm" else set()  # it installs the old paths
    return {name for name in found if name.partition(".")[0] == "rppm"}


def test_imports_point_towards_the_solver():
    for module in MODULES:
        assert imports(module) <= MODULES.keys(), f"{module} uses a retired path"
        assert set(map(layer, imports(module))) <= {layer(module), *MAY_IMPORT[layer(module)]}, (
            module
        )


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: imports(module) for module in MODULES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == MODULES.keys()
