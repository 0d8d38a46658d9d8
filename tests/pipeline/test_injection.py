"""The parameters cell gives the same values in the workflow as it would after an edit by hand."""

import datetime
import math
import typing
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray

from project import write_notebook
from rppm.pipeline import injection
from rppm.pipeline.config import load_study
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.yaml_values import ConfigError


@pytest.fixture
def values(tmp_path):
    (tmp_path / "workflow").mkdir()
    (tmp_path / "notebooks").mkdir()

    def run(cell, configured=""):
        path, variables = tmp_path / "notebooks/idea.ipynb", {"np": np, "Path": Path}
        variables |= vars(typing) | {"date": date, "datetime": datetime, "NDArray": NDArray}
        write_notebook(path, cell)
        config = f"experiments: {{idea: {{parameters: {{{configured}}}}}}}"
        (tmp_path / "workflow/config.yaml").write_text(config, encoding="utf-8")
        assigned = load_study(tmp_path).definition("idea", "default")["assigned"]
        for node in injection.with_values(NotebookFile(path), assigned).cells:
            exec(node.source, variables)
        return variables["x"]

    return run


@pytest.mark.parametrize(
    ("cell", "configured", "expected"),
    [
        ("x = (0, 1)", "", (0, 1)),
        ("x = {5: 0.5, 1: 2}", "", {5: 0.5, 1: 2}),
        ("x = 1; x += 1", "", 2),
        ("x = [1]\nx.append(2)", "", [1, 2]),
        ("n = 3; x = 2 * n", "n: 5", 10),
        ("é = 'é'; n = (\n3); k = 1; x = n * k  # é", "n: 5, k: 7", 35),
        ("n = 1; n += 1\nif n: n = 9\nx = [n]", "n: 5", [5]),
        ("n = 3\ndef f():\n    n = 1\n    return n\nx = n + f()", "n: 5", 6),
        ("x = None", "x: None", None),
        ("x = None", "x: [None, none, 2]", [None, "none", 2]),
        ("x: int = None", "x: None", None),
        ("x: str | None = 'a'", "x: None", None),
        ("x: list[int | None] = [1]", "x: [None, 2]", [None, 2]),
        ("x = {'a': None}", "x: {a: None}", {"a": None}),
        ("x = 'a'", "x: None", "None"),
        ("x = (3, 0.5)", "x: [4, 1]", (4, 1.0)),
        ("x = [(1, 2)]", "x: [[3, 4], [5, 6]]", [(3, 4), (5, 6)]),
        ("x = {5: (0, 1)}", "x: {7: [2, 3], 6: [4, 5]}", {7: (2, 3), 6: (4, 5)}),
        ("x = {'5': 1}", "x: {7: 2}", {"7": 2}),
        ("x = np.linspace(0, 1)", "x: [1, 2]", np.array([1.0, 2.0])),
        ("x = np.linspace(0, 1).tolist()", "x: 2", [2.0]),
        ("x = range(3)", "x: 5", [5]),
        ("x = f'run{1}'", "x: 007", "007"),
        ("from pathlib import Path; x = Path('a')", "x: b", Path("b")),
        ("x = print", "x: 3", 3),
        ("x: float = 1", "x: 0.5", 0.5),
        ("x: float = 1", "", 1),
        ("x: list[float] = [1, 2]", "x: 3", [3.0]),
        ("x: tuple[float, ...] = (1,)", "x: [3, 4]", (3.0, 4.0)),
        ("x: str | None = None", "x: 007", "007"),
        ("x: int | None = 4", "x: null", None),
        ("x: np.ndarray = np.array([1.0, 2.0])", "x: [3, 4]", np.array([3.0, 4.0])),
        ("x: list[float] = np.arange(2)", "x: [0.5]", np.array([0.5])),
        ("x: 'NDArray[np.float64] | None' = None", "x: [3]", np.array([3.0])),
        ("x: np.ndarray = np.eye(2)", "x: [[3.5, 4], [5, 6]]", np.array([[3.5, 4], [5, 6]])),
        ("x: Literal['01', '02'] = '01'", "x: 02", "02"),
        ("x: Literal['a, b]', 1, True] = 1", "x: 'a, b]'", "a, b]"),
        ("x: list[Literal[1, 2]] = [1]", "x: [2, 1]", [2, 1]),
        ("x: int | Literal['auto'] = 'auto'", "x: 5", 5),
        ("x: int | Literal['auto'] = 3", "x: auto", "auto"),
        ("x: Path = Path('a')", "x: 007", Path("007")),
        ("x: list[Path] | None = None", "x: [a]", [Path("a")]),
        ("x = [Path('a')]", "x: b", [Path("b")]),
        ("x: date = date(2020, 1, 1)", "x: 2024-02-29", date(2024, 2, 29)),
        ("x = date(2020, 1, 1)", "x: 2024-02-29", date(2024, 2, 29)),
        ("x: object = '1'", "x: 007", "007"),
        ("x: object = 3", "x: three", "three"),
        ("x: Any = 'auto'", "x: 0.5", 0.5),
        ("x: Any = 1", "x: 0.5", 0.5),
        ("x: Any = 1", "x: 1e3", 1000),
        ("x: Any = 1", "x: [1, {a: 0.5}]", [1, {"a": 0.5}]),
        ("x: Any = 1.0", "x: inf", math.inf),
        ("x: Any = 2**5", "x: 0.5", 0.5),
        ("x: Any = Path('a')", "x: b", Path("b")),
        ("x: Any = np.eye(2)", "x: auto", "auto"),
        ("x: Any = np.ones(2)", "x: [1, 2]", np.array([1.0, 2.0])),
        ("x: np.float32 = 1", "x: 0.5", 0.5),
        ("x: str | np.float32 = 'a'", "x: 0.5", 0.5),
        ("x: Literal['auto'] | np.float32 = 'auto'", "x: 0.5", 0.5),
        ("x: Annotated[float, 'an int or a set'] = 1", "x: 0.5", 0.5),
        ("x: Annotated[float, range(3)] = 1", "x: 0.5", 0.5),
        ("x: Annotated[str, 'a name'] = 'a'", "x: 12", "12"),
        ("x: Iterable[int] = range(3)", "x: [1, 2]", [1, 2]),
        ("x: Iterable[int] = range(3)", "x: []", []),
        ("x: list = list(range(3))", "x: [0.5]", [0.5]),
        ("x: Iterable[str] = ['a']", "x: [2024]", ["2024"]),
        ("x: tuple[str, Any] = ('a', 1)", "x: [1, 0.5]", ("1", 0.5)),
        ("x: list[list[float]] = [[0.5]]", "x: [[1.5, 2.5]]", [[1.5, 2.5]]),
        ("x: NDArray[np.float64] = np.eye(2)", "x: [[1, 2]]", np.array([[1.0, 2.0]])),
        ("x: np.ndarray = np.arange(2)", "x: [0.5]", np.array([0.5])),
        ("x: datetime.date = None", "x: 2024-02-29", date(2024, 2, 29)),
        ("x: datetime.datetime = None", "x: 2024-02-29 01:00", datetime.datetime(2024, 2, 29, 1)),
        ("x = 2  # in [1, n]", "x: 3", 3),
        ("x = 2  # in (-e, n-1]", "", 2),
        ("x = 2  # in {1, ..., n}", "x: 3", 3),
        ("x: np.float64 = 1", "x: 0.5", 0.5),
        ("x: dict[str, int] = {'a': 1}", "x: {b: 2}", {"b": 2}),
        ("x = [1.0]  # in (0, inf]", "x: [inf]", [math.inf]),
        ("x = ''", r"""x: "it's \"inf\"\n{n}" """, 'it\'s "inf"\n{n}'),
    ],
)
def test_values(values, cell, configured, expected):
    assert repr(values(cell, configured)) == repr(expected)


@pytest.mark.parametrize(
    ("cell", "configured", "message"),
    [
        ("x: int = 2**5", "x: 0.5", "must be an integer"),
        ("x: Literal['up', 'down'] = 'up'", "x: dwon", "cannot be 'dwon'. Did you mean 'down'"),
        ("x: Literal['01', '02'] = '01'", "x: 2", "cannot be '2'"),
        ("x: int | Literal['auto'] = 3", "x: atuo", "atuo"),
        ("x: np.ndarray = np.ones(2)  # in (0, 1]", "x: [1, 2]", r"must be in \(0, 1\]"),
        ("x: int | str = 3  # in [1, 5]", "x: 6", r"must be in \[1, 5\]"),
        ("x: Any = 3  # in [1, 5]", "x: 5.5", r"must be in \[1, 5\]"),
        ("x: Annotated[float, 'a number of steps'] = 3", "x: three", "must be a number"),
        ("x = 1  # in [-.5e+1, 1_000.]", "x: 1001", "must be in"),
        ("x: date = date(2020, 1, 1)", "x: 2023-02-29", "must be a date"),
    ],
)
def test_a_value_outside_its_type_or_range_is_refused(values, cell, configured, message):
    with pytest.raises(ConfigError, match=message):
        values(cell, configured)


def test_a_computed_default_keeps_its_range(values):
    with pytest.raises(ConfigError, match=r"x must be in \(0, 1\]"):
        values("x = 10**-8  # in (0, 1]", "x: -3")
