"""Notebooks that jupytext pairs with a text file. Only the .ipynb runs, so both must agree."""

from pathlib import Path

from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.yaml_values import ConfigError

_SETTINGS = ("jupytext.*", ".jupytext*", "pyproject.toml")


def require_in_step(path: Path) -> None:
    notebook = NotebookFile(path)
    settings = [
        f for folder in path.resolve().parents[:3] for s in _SETTINGS for f in folder.glob(s)
    ]
    is_configured = any(f.suffix != ".toml" or "formats" in f.read_text("utf-8") for f in settings)
    if '"jupytext"' not in notebook.text and not is_configured:
        return
    import jupytext  # slow to import, and few notebooks are paired
    from jupytext.config import load_jupytext_config, notebook_formats
    from jupytext.paired_paths import paired_paths

    name = str(path.resolve())
    formats = notebook_formats(jupytext.read(name), load_jupytext_config(name), name)
    for other, form in paired_paths(name, "ipynb", formats):
        if other != name and Path(other).is_file():
            cells = jupytext.read(other, fmt=form).cells
            theirs = [cell.source for cell in cells if cell.cell_type == "code"]
            if _lines(theirs) != _lines(notebook.sources("code")):
                raise ConfigError(
                    f"{path} and its pair {Path(other).name} hold different code. "
                    f"Bring them in step with: jupytext --sync {path}"
                )


def _lines(cells: list[str]) -> list[str]:
    return [line.rstrip() for cell in cells for line in cell.splitlines() if line.strip()]
