"""Exit 0 means that the outputs belong to the files on disk, whatever came before.

RPPM_SEQUENCES=20 tries that many random histories of a project.
"""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import time

import nbformat
import pytest

import warm_python
from project import SNAKEMAKE, copy_project, snakemake, write_notebook

pytestmark = [pytest.mark.workflow, pytest.mark.usefixtures("sketched")]
HOLD = """
import os, pathlib, time
if os.getenv("HOLD"):
    pathlib.Path("../holding").touch()
    while pathlib.Path("../holding").exists():
        time.sleep(0.05)
"""
IN_C = """
import pathlib, scipy.io
stem = "m"
values.append(1 / int(scipy.io.mmread(pathlib.Path.cwd().parent / f"{stem}.mtx").item()))
"""
SAVE = """
from rppm.study.records import Records
records = Records()
records.add("t", values=str(values))
records.save()
"""
SCRIPT = """
from rppm.study.figures import plotting
def aggregate(experiment):
    return plotting.panels()[0], experiment["t"].assign(style={})
"""
START = dict.fromkeys(["code", "data", "matrix", "run", "module", "config", "script", "prose"], 1)
TARGET = "figures/idea.csv"


def lay_out(project, state):
    """Write the project for a state, all with one old time. A value of 0 breaks its file."""
    code = f"files = !ls\nfrom tools import outer\n%run ../extra.py\nown = 1 / {state['code']}"
    values = "values = [n, own, ran, outer.value, 1 / int(open('../data.txt').read())]"
    notebook = project / "notebooks/idea.ipynb"
    write_notebook(notebook, "n = 1  # in [1, 9]", code, values, IN_C, HOLD, SAVE)
    cells = nbformat.read(notebook, 4)
    cells.cells.insert(0, nbformat.v4.new_markdown_cell(f"# Prose number {state['prose']}"))
    files = {
        notebook: nbformat.writes(cells),
        "data.txt": f"{state['data']}",
        "m.mtx": f"%%MatrixMarket matrix array integer general\n1 1\n{state['matrix']}\n",
        "extra.py": f"ran = 1 / {state['run']}",
        "notebooks/tools/outer.py": "from .inner import value",
        "notebooks/tools/inner.py": f"value = 1 / {state['module']}",
        "workflow/config.yaml": f"experiments: {{idea: {{parameters: {{n: {state['config']}}}}}}}",
        "workflow/scripts/idea.py": SCRIPT.format(f"1 / {state['script']}"),
    }
    (project / "notebooks/tools").mkdir(exist_ok=True)
    for name, text in files.items():
        (project / name).write_text(text)
        os.utime(project / name, (1e9, 1e9))
    return project


def outcome(project):
    command = [warm_python.executable(), *SNAKEMAKE, "-c1", TARGET]
    run = subprocess.run(command, cwd=project, capture_output=True)
    return (project / TARGET).read_text() if run.returncode == 0 else "failed"


def held(project, *arguments):
    """Start a run, and return it once its notebook has read everything or it has ended."""
    run = subprocess.Popen(
        [warm_python.executable(), *SNAKEMAKE, "-c1", *arguments],
        cwd=project,
        env=os.environ | {"HOLD": "1"},
        process_group=0,
        stderr=subprocess.PIPE,
        text=True,
    )
    deadline = time.monotonic() + 200
    while not (project / "holding").exists() and run.poll() is None and time.monotonic() < deadline:
        time.sleep(0.05)
    return run


def released(project, run):
    while run.poll() is None:
        (project / "holding").unlink(missing_ok=True)
        time.sleep(0.05)
    return run.returncode, run.stderr.read()


@pytest.mark.parametrize("seed", range(int(os.getenv("RPPM_SEQUENCES", "1"))))
def test_after_any_sequence_a_run_gives_what_a_run_from_nothing_gives(tmp_path, seed):
    rng, states, expected = random.Random(seed), [START], {}
    project = lay_out(copy_project(tmp_path / "used", keep=[]), START)
    assert outcome(project) != "failed"
    parts = [part for part in START if part != "prose"]
    actions = [*parts, "fail", "run", "revert", "revert", "kill"]  # so each part is edited once
    for action in rng.sample(actions, len(actions)):
        state, part = states[-1], action if action in parts else rng.choice(parts)
        if action == "revert":
            state = rng.choice(states[:-1] or states)
        elif action != "run":
            state = state | {part: 0 if action == "fail" else rng.randrange(2, 10)}
        states.append(state)
        lay_out(project, state)
        if action == "kill":
            run = held(project, TARGET, "--forceall")
            if run.poll() is None:
                os.killpg(run.pid, signal.SIGKILL)
            run.communicate()
            (project / "holding").unlink(missing_ok=True)
            snakemake(project, "--unlock")
        if (key := str(state)) not in expected:
            fresh = copy_project(tmp_path / f"fresh{len(expected)}", keep=[])
            expected[key] = outcome(lay_out(fresh, state))
        assert outcome(project) == expected[key], (action, states)


def test_one_project_through_its_edits(tmp_path):
    project = lay_out(copy_project(tmp_path / "first", keep=[]), START)

    def jobs(output):
        return dict(re.findall(r"^\[\d+/\d+\] (.+?): (.*)", output, re.MULTILINE))

    # Autosave during the job.
    run = held(project)
    lay_out(project, START | {"code": 2})
    assert released(project, run)[0] == 0
    assert "[1, 0.5, 1.0, 1.0, 1.0, 1.0]" in (project / TARGET).read_text()
    manifest = json.loads((project / "results/idea/default/records/job.json").read_text())
    own = {name for name in manifest["identity"]["files"] if not name.startswith("src/rppm/")}
    assert own == {
        *("data.txt", "m.mtx", "extra.py", "notebooks/idea.ipynb#code", "workflow/pins.txt"),
        *("notebooks/tools/inner.py", "notebooks/tools/outer.py"),
    }

    # New prose, in a moved clone without Snakemake's notes.
    project = lay_out(project.rename(tmp_path / "moved"), START | {"code": 2, "prose": 2})
    shutil.rmtree(project / ".snakemake")
    output = snakemake(project)
    assert jobs(output) == {"report": "notebooks/idea.ipynb changed"}
    assert "Prose number 2" in (project / "results/report.html").read_text(encoding="utf-8")
    assert "This run disagrees with the committed one" in output  # its experiments are gone
    assert "Open results/report.html\nThis run" in output

    # Outputs that Jupyter saves are no part of any job.
    notebook = nbformat.read(project / "notebooks/idea.ipynb", 4)
    notebook.cells[-1].update(execution_count=1, outputs=[nbformat.v4.new_output("stream")])
    nbformat.write(notebook, project / "notebooks/idea.ipynb")
    assert "Nothing to be done" in snakemake(project)

    # A dry run says why, and changes nothing.
    lay_out(project, START | {"code": 2, "data": 0})
    assert "reason: data.txt changed" in snakemake(project, "idea", "--dry-run")
    lay_out(project, START | {"code": 2})
    assert "Nothing to be done" in snakemake(project, "idea")

    # A failure lasts until it is mended.
    lay_out(project, START | {"code": 0})
    for _ in range(2):
        assert "ZeroDivisionError" in snakemake(project, "idea", succeeds=False)


def test_an_edit_that_outdates_a_finished_job_fails_the_run(tmp_path):
    project = lay_out(copy_project(tmp_path, keep=[]), START)
    run = held(project, "results/idea/default/records")
    lay_out(project, START | {"config": 2})
    status, output = released(project, run)
    assert status != 0
    assert "idea/default is out of date: its settings changed" in output


def test_a_trial_an_override_and_strays(tmp_path):
    project = copy_project(tmp_path, keep=["lambda0_sensitivity"])
    for name in ("Untitled", "My Idea (2)", "logs"):
        shutil.copy(project / "notebooks/template.ipynb", project / f"notebooks/{name}.ipynb")
    table, before = (
        "figures/table1_lambda0.md",
        (project / "figures/table1_lambda0.md").read_bytes(),
    )
    small = "experiments={lambda0_sensitivity: {parameters: {n: 4, subsolvers: auto}}}"
    output = snakemake(project, "paper", "--config", "trial=small", small)
    assert output.count("Skipping notebooks/") == 3
    assert re.search(r"logs\.ipynb: .*none of: .*logs", output)
    assert "n = 4," in (project / "results/trials/small" / table).read_text(encoding="utf-8")
    assert (project / table).read_bytes() == before
    assert [path.name for path in (project / "results").iterdir()] == ["trials"]

    output = snakemake(project, table, "results/Untitled/default/records", "--config", small)
    assert re.search("not the paper's settings.*n = 4.*now in figures/", output.splitlines()[-1])
    assert "$n$ = 4," in (project / "figures/table1_lambda0.tex").read_text()
    assert "Untitled/default" not in snakemake(project, "--dry-run", "--forceall")
