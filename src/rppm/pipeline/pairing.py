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
    try:
        pairs = _paired_code(str(path.resolve()))
    except Exception as error:  # jupytext's errors have no common base, and it may call pandoc
        raise ConfigError(
            f"jupytext cannot read the pair of {path}: {error}. Install what that format needs, "
            f"or end the pairing with: jupytext --set-formats ipynb {path}"
        ) from None
    for other, code in pairs.items():
        if _lines(code) != _lines(notebook.sources("code")):
            raise ConfigError(
                f"{path} and its pair {Path(other).name} hold different code. "
                f"Bring them in step with: jupytext --sync {path}"
            )


def _paired_code(name: str) -> dict[str, list[str]]:
    import jupytext  # slow to import, and few notebooks are paired
    from jupytext.config import load_jupytext_config, notebook_formats
    from jupytext.paired_paths import paired_paths

    formats = notebook_formats(jupytext.read(name), load_jupytext_config(name), name)
    return {
        other: [c.source for c in jupytext.read(other, fmt=form).cells if c.cell_type == "code"]
        for other, form in (paired_paths(name, "ipynb", formats) if formats else [])
        if other != name and Path(other).is_file()
    }


def _lines(cells: list[str]) -> list[str]:
    return [line.rstrip() for cell in cells for line in cell.splitlines() if line.strip()]
