"""Show, in a notebook that is run by hand, what the workflow would make of its records."""

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from IPython.display import Image, display

from rppm.study import figures
from rppm.study.files import edits, yaml_values
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.record_format import MANIFEST
from rppm.study.files.yaml_values import ConfigError
from rppm.study.records import cells, race_table
from rppm.study.records.experiment import Experiment


def show(folder: Path, shell: Any, own_figures: list[Any]) -> None:
    """Display the figure and the table for the records in `folder`, as one job with no sweep."""
    for figure in own_figures:
        plt.close(figure)  # else Jupyter shows it once more
    notebook = _running_notebook(shell)
    name, script = _experiment_of(notebook.path) if notebook else ("this notebook", None)
    root = script.parents[2] if script else Path()  # where the workflow runs a script
    names = []
    with contextlib.suppress(ConfigError):
        names = [parameter for parameter, _ in notebook.assignments()] if notebook else []
    job: dict[str, Any] = {
        "job": "default",
        "swept": [],
        "tables": json.loads((folder / MANIFEST).read_bytes()),
        **cells.parameter_entries({n: shell.user_ns[n] for n in names if n in shell.user_ns}),
    }
    with contextlib.suppress(ConfigError):
        expected = edits.expected_code(root / "workflow/claims.yaml").get(name, [])
        job["edited"] = bool(notebook and edits.is_edited(notebook, expected))
    png, experiment = folder / "preview.png", Experiment(name, {folder: job})
    try:
        with plt.rc_context(), contextlib.chdir(root):
            table = figures.draw(experiment, script, png.with_suffix(".pdf"), png)
    except SystemExit as problem:
        print(f"The workflow could make no figure of this: {problem}", file=sys.stderr)
    else:
        display(Image(png.read_bytes(), format="png", retina=True))
        is_race = not script and race_table.is_race(experiment)
        display(race_table.for_notebook(experiment) if is_race else table, raw=is_race)


def _running_notebook(shell: Any) -> NotebookFile | None:
    """The notebook that Jupyter or VS Code names, or else the one whose cells have been run."""
    named = shell.user_ns.get("__vsc_ipynb_file__") or os.getenv("JPY_SESSION_NAME", "")
    has_run = {source.strip() for source in shell.history_manager.input_hist_raw}
    best, best_share = None, 0.5
    for path in [
        Path(named),
        *sorted([*Path().glob("*.ipynb"), *Path().glob("notebooks/*.ipynb")]),
    ]:
        with contextlib.suppress(ConfigError, OSError):
            notebook = NotebookFile(path.resolve())
            if path == Path(named):
                return notebook
            code = {source.strip() for source in notebook.sources("code")} - {""}
            if (share := len(code & has_run) / max(len(code), 1)) > best_share:
                best, best_share = notebook, share
    return best


def _experiment_of(notebook: Path) -> tuple[str, Path | None]:
    """The name and the script of the notebook's experiment, or of the first that shares it."""
    root = next(
        (folder for folder in notebook.parents if (folder / "workflow").is_dir()), Path.cwd()
    )
    names = [notebook.stem]
    with contextlib.suppress(ConfigError):
        config = yaml_values.read_yaml(root / "workflow/config.yaml")
        blocks = yaml_values.mapping("experiments", config.get("experiments"))
        if notebook.stem not in blocks:
            used = {n: yaml_values.mapping(n, block).get("notebook") for n, block in blocks.items()}
            names = [n for n in used if Path(str(used[n])).stem == notebook.stem] + names
    script = root / f"workflow/scripts/{names[0]}.py"
    return names[0], script if script.is_file() else None
