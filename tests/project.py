"""Scratch copies of the project, and ways to run its notebooks and its workflow."""

import contextlib
import json
import os
import shutil
import subprocess
from pathlib import Path
from unittest import mock

import nbformat
from nbclient import NotebookClient

import warm_python
from rppm.study import records
from rppm.study.files.notebook_file import NotebookFile
from rppm.study.files.record_format import FORMAT_VERSION, MANIFEST, STAGING_VARIABLE

ROOT = Path(__file__).parents[1]
SNAKEMAKE = ["-m", "snakemake"]
QUICK = ["--profile", "workflow/profiles/quick"]
# Smaller still than the quick profile, for tests of whether every cell runs.
TINY = {
    "theory": {"n": 2, "shifts": 2, "epsilons": [0.1, 0.01], "remark_epsilons": [0.2, 0.1, 0.05]},
    "spectral": {"n": 3, "sizes": 2, "tolerance": 1e-4},
    "ranking": {"sizes": 2, "lambdas": 1, "g2_size": 2},
    "equal_accuracy": {"gaps": 1e-6, "max_iterations": 5, "tolerance": 1e-3},
    "start_sensitivity": {"scales": 1, "gaps": 1e-4},
    "boosted": {"families": "dense traces"},
    "performance_profile": {"sizes": 5, "starts": 1},
}


def copy_project(folder, keep=None):
    """A copy without git or results. `keep` names the only notebooks to take, with no config."""
    for name in ("src", "workflow", "notebooks", "figures"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "Snakefile", folder)
    if keep is not None:
        for path in (folder / "notebooks").glob("*.ipynb"):
            if path.stem not in ("template", *keep):
                path.unlink()
        (folder / "workflow/config.yaml").write_text("")
    return folder


def snakemake(folder, *arguments, cores=2, succeeds=True, python=None, **environment):
    """Run the workflow and return all that it printed."""
    run = subprocess.run(
        [python or warm_python.executable(), *SNAKEMAKE, *map(str, ["--cores", cores, *arguments])],
        cwd=folder,
        env=os.environ | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=400,
    )
    assert (run.returncode == 0) == succeeds, run.stdout[-6000:]
    return run.stdout


def planned(folder, *arguments):
    """The experiments whose notebooks a run would execute, and the figures that it would draw."""
    lines = [line.strip() for line in snakemake(folder, "--dry-run", *arguments).splitlines()]
    jobs = [line.removeprefix("wildcards: ") for line in lines if line.startswith("wildcards: ")]
    names = [job.split(", ")[0].split("=") for job in jobs]
    return tuple(sorted(n for kind, n in names if kind == k) for k in ("experiment", "figure"))


def write_notebook(path, parameters, *cells):
    code = [nbformat.v4.new_code_cell(source) for source in (parameters, *cells)]
    code[0].metadata.tags = ["parameters"]
    nbformat.write(nbformat.v4.new_notebook(cells=code), path)


def run_by_hand(path):
    """Execute a notebook as Jupyter would, and return the outputs of its last cell."""
    notebook = nbformat.read(path, 4)
    client = NotebookClient(notebook, resources={"metadata": {"path": path.parent}})
    with mock.patch("sys.executable", warm_python.executable()):
        client.execute(env=os.environ | {"PYTHONPATH": str(ROOT / "src")})
    return notebook.cells[-1].outputs


def run_cells(name, **parameters):
    """Run a notebook's code top to bottom in this process, and return its variables."""
    variables = {}
    for kind, source, tags in NotebookFile(ROOT / f"notebooks/{name}.ipynb").cells:
        if kind == "code":
            with contextlib.chdir(ROOT / "notebooks"):
                exec(source, variables)
        if "parameters" in tags:
            assert parameters.keys() <= variables.keys()
            variables.update(parameters)
    return variables


def recorded(folder, name, save, parameters, swept=()):
    """Call `save` as a job would, and load what it wrote."""
    folder.mkdir()
    with mock.patch.dict(os.environ, {STAGING_VARIABLE: str(folder)}):
        save()
    job = {
        "format": FORMAT_VERSION,
        "experiment": name,
        "job": "one",
        "parameters": parameters,
        "swept": swept,
    }
    tables = json.loads((folder / MANIFEST).read_text())
    (folder / MANIFEST).write_text(json.dumps(job | {"tables": tables}))
    return records.load([folder])
