"""Ordinary slips in a researcher's notebook give the right result, or an error with its remedy."""

import json
import re

import pytest

from project import QUICK, copy_project, planned, snakemake, write_notebook
from rppm.study import records

pytestmark = [pytest.mark.workflow, pytest.mark.usefixtures("sketched")]
SAVE = """
from rppm.study.records import Records
records = Records()
records.add_run([0.0], measured={"cost": value})
records.save()
"""
PLOT = """
import matplotlib.pyplot as plt
plt.plot([0, {}])
plt.savefig(f"../figures/extra_n{{n}}.pdf")
plt.savefig(f"../plots/{{name}}_n{{n}}.pdf")
value = n
"""


@pytest.fixture
def project(tmp_path):
    return copy_project(tmp_path, keep=[])


def configure(project, **experiments):
    (project / "workflow/config.yaml").write_text(json.dumps({"experiments": experiments}))


def cost(project, name):
    return records.load(project / "results" / name)[name]["runs"]["cost"].item()


def test_an_experiment_sees_only_the_current_jobs_of_another(project):
    ways = ["['../results/first']", "glob.glob('../results/first/*/records')"]
    sums = " + 100 * ".join(f"load({way})['first']['runs']['cost'].sum()" for way in ways)
    imports = "import glob; from rppm.study.records import load"
    write_notebook(project / "notebooks/first.ipynb", "n = 1", "value = n", SAVE)
    write_notebook(project / "notebooks/Untitled.ipynb", "value = 1", SAVE)
    write_notebook(project / "notebooks/second.ipynb", "m = 1", imports, f"value = {sums}", SAVE)
    for sweep in [3, 4], [3], [3, 4]:
        configure(project, first={"sweep": {"n": sweep}}, second={"inputs": "results/first"})
        before = sorted(project.glob("results/first/*"))
        snakemake(project, "--list-rules")
        if sweep == [3]:  # neither a query nor another experiment's run touches the sweep
            snakemake(project, "results/Untitled/default/records")
        assert sorted(project.glob("results/first/*")) == before
        output = snakemake(project, "results/second/default/records")
        assert cost(project, "second") == 101 * sum(sweep)
    assert "first/n=4: its earlier results are current" in output
    configure(project, first={"sweep": {"n": [3, 4]}, "figure": "one"}, second={})
    write_notebook(project / "notebooks/first.ipynb", "n = 1", "value = -n", SAVE)
    output = snakemake(project, "results/second/default/records", succeeds=False)
    assert "inputs: [results/first]" in output


def test_jobs_that_save_their_own_plots_become_current(project):
    (project / "plots").mkdir()
    configure(project, a={"sweep": {"n": [3, 4, 5]}})
    targets = [*(f"results/a/n={n}/records" for n in (3, 4, 5)), "results/b/default/records"]
    for height in (1, 2):
        for name in "ab":
            cells = f"n = 1; name = {name!r}", PLOT.format(height), SAVE
            write_notebook(project / f"notebooks/{name}.ipynb", *cells)
        snakemake(project, *targets)
        assert "Nothing to be done" in snakemake(project, *targets)


def test_an_input_that_is_not_built_holds_back_only_its_own_experiment(project):
    for name in ("first", "second"):
        write_notebook(project / f"notebooks/{name}.ipynb", "value = 1", SAVE)
    configure(project, second={"inputs": "figures/first.csv"})
    (project / "workflow/profiles/quick/settings.yaml").write_text("figures_dir: results/quick")
    for options in (QUICK, ["--config", "trial=t"]):
        assert planned(project, *options)[0] == ["first"]
    output = snakemake(project, "second", "--config", "trial=t", succeeds=False)
    assert re.search("second cannot run: .* not built yet.* snakemake --cores 2 first", output)


def test_an_exception_that_a_widget_or_a_thread_swallows_fails_the_job(project):
    # ipywidgets.interact shows the traceback, and keeps it out of the cell's outputs.
    widget = """
from IPython.display import clear_output
try:
    1 / 0
except Exception:
    get_ipython().showtraceback()
    clear_output()
"""
    thread = "import threading; t = threading.Thread(target=lambda: [][0]); t.start(); t.join()"
    for name, cell in {"a": widget, "b": thread}.items():
        write_notebook(project / f"notebooks/{name}.ipynb", "value = 1", cell, SAVE)
    output = snakemake(project, "a", "b", "--keep-going", succeeds=False)
    assert "ZeroDivisionError" in output and "IndexError" in output
    assert not [*project.glob("results/*/default/records")]


def test_no_line_of_a_chatty_cell_is_lost(project):
    # As print(line, flush=True) does, but fast enough to overflow a queue within a few seconds.
    chatty = """
kernel = get_ipython().kernel
for line in range(6000):
    kernel.send_response(kernel.iopub_socket, "stream", {"name": "stdout", "text": f"{line} "})
"""
    write_notebook(project / "notebooks/a.ipynb", "value = 1", chatty, SAVE)
    snakemake(project, "results/a/default/records")
    cells = json.loads((project / "results/a/default/notebook.ipynb").read_bytes())["cells"]
    printed = "".join(text for c in cells for out in c.get("outputs", []) for text in out["text"])
    assert printed.split()[:6000] == [str(line) for line in range(6000)]


def test_a_dry_run_lists_the_notebook_and_a_foreign_snakemake_names_the_remedy(project):
    write_notebook(project / "notebooks/a.ipynb", "value = 1", SAVE)
    assert "input: notebooks/a.ipynb" in snakemake(project, "a", "--dry-run")
    rules = project / "workflow/rules/common.smk"
    rules.write_text(rules.read_text("utf-8").replace("seaborn", "not_installed"), "utf-8")
    output = snakemake(project, "a", succeeds=False)
    assert re.search(r"lacks not_installed\..*\./run.*environment\.yml", output)
    assert "Traceback" not in output and not (project / "results").exists()


def test_slurm_is_refused_from_a_path_with_a_space(tmp_path):
    (tmp_path / "my clone").mkdir()
    project = copy_project(tmp_path / "my clone")
    output = snakemake(project, "paper", "--profile", "workflow/profiles/slurm", succeeds=False)
    assert re.search("splits a path at a space.*my clone", output)
