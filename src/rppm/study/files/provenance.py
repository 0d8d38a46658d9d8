"""Which code, packages and hardware produced a result."""

import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_info

PACKAGES = (
    "numpy",
    "scipy",
    "pymanopt",
    "pandas",
    "matplotlib",
    "seaborn",
    "papermill",
    "snakemake",
)


def cpu() -> str:
    info = Path("/proc/cpuinfo")
    match = re.search(r"^model name\s*: (.*)", info.read_text() if info.exists() else "", re.M)
    return f"{match[1] if match else platform.processor() or 'unknown'} ({platform.machine()})"


def machine() -> dict[str, str]:
    """The hardware and software of this process."""
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'default')} kernel)"
        for pool in pools
    }
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in PACKAGES)
    return {
        "CPU": cpu(),
        "BLAS": ", ".join(sorted(libraries)) or "unknown",
        "BLAS threads": str(max((pool["num_threads"] for pool in pools), default="unknown")),
        "Packages": f"Python {platform.python_version()}, {versions}",
    }


def commit(root: Path) -> str:
    """The commit and dirty state of the project. Its outputs do not count."""

    def git(*arguments: str) -> str:
        command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        if git("ls-files", "Snakefile"):  # else this is an unrelated repository around the project
            changes = git("status", "--porcelain", "--", ".", ":!figures", ":!docs/article.md")
            return f"{git('rev-parse', 'HEAD')} ({'dirty' if changes else 'clean'})"
    except (OSError, subprocess.CalledProcessError):
        pass
    return "unknown (not a git checkout, or git is missing)"
