"""Where the workflow and the notebooks that came with this package are."""

from pathlib import Path


def root() -> Path:
    """The wheel's copy of the project, or else this checkout."""
    package = Path(__file__).parents[2]
    return package / "project" if (package / "project").is_dir() else package.parents[1]
