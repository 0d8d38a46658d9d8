"""./run, the pins, and the wheel."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata

import pytest
import yaml
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

from project import ROOT, planned
from rppm import cli

PINS = [line for line in (ROOT / "workflow/pins.txt").read_text().splitlines() if line[0] != "#"]


def test_pins_are_exact_and_cover_the_dependencies():
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^@/]+)?", line) for line in PINS)
    pinned = {Requirement(line).name: line.split("==")[1].split()[0] for line in PINS[::-1]}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        assert all(pinned[need.name] in need.specifier for need in map(Requirement, group))
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["dependencies"][-1] == {"pip": ["-r workflow/pins.txt", "-e ."]}


def test_every_package_that_the_source_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [*project["dependencies"], *project["optional-dependencies"]["benchmark"]]
    declared = {
        Requirement(need).name.replace("-", "_").replace("pyyaml", "yaml").replace("scikit_", "sk")
        for need in needs
    }
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("src/**/*.py"))
    imported = re.findall(
        r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?:$| as |  #))", source, re.M
    )
    looked_for = re.search(
        'PACKAGES = """(.*?)"""', (ROOT / "workflow/rules/common.smk").read_text(), re.S
    )
    assert declared - {*looked_for[1].lower().split()} == {"snakemake", "pyriemann", "sklearn"}
    declared.add("snakemake_interface_executor_plugins")  # a part of Snakemake, which pins it
    assert {"".join(m).lower() for m in imported} - sys.stdlib_module_names - declared == {"rppm"}


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture
def run(tmp_path):
    """./run in a scratch folder. Stand-ins log each install, and fail while a file says so."""
    (tmp_path / "workflow").mkdir()
    for name in ("run", "pyproject.toml", "workflow/pins.txt"):
        shutil.copy(ROOT / name, tmp_path / name)
    log = 'for last; do :; done; echo "{0} $last" >> calls; [ ! -e broken_{0} ]'
    script(tmp_path / "uv", 'echo "$SSL_CERT_FILE $*" > uv_arguments; ' + log.format("uv"))
    script(
        tmp_path / "stand-in",
        'case "$*" in\n'
        '"-m venv"*) mkdir "$4/bin"; cp "$0" "$4/bin/python";;\n'
        f'"-m pip"*" install "*) {log.format("pip")};;\n'
        '*"config list") cat pip_settings;;\n'
        "--version) echo Python 3.11;;\n"
        '*sys.executable*) echo "$0";;\n'
        "esac",
    )

    def call(*words, python=str(tmp_path / "stand-in")):
        environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "PYTHON": python}
        environment = {k: v for k, v in environment.items() if not k.startswith(("PIP_", "RPPM_"))}
        command = ["bash", "run", "echo", *words]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    return call


def calls(folder):
    return (folder / "calls").read_text().splitlines()


def test_run_falls_back_to_pip_and_starts_again_after_a_broken_install(run, tmp_path):
    for tool in ("uv", "pip"):
        (tmp_path / f"broken_{tool}").touch()
    assert run().returncode != 0
    (tmp_path / "broken_pip").unlink()
    (tmp_path / ".venv/half-written").touch()
    assert run("a  b").stdout == run("a  b").stdout == "a  b\n"
    assert not (tmp_path / ".venv/half-written").exists()
    assert calls(tmp_path) == ["uv .", "pip ."] * 2


def test_run_installs_tools_on_first_use_and_keeps_what_the_user_added(run, tmp_path):
    run("snakemake", "--profile", "workflow/profiles/quick")
    (tmp_path / ".venv/mine").touch()
    for command in ("jupyter lab", "snakemake --profile site", "python -m pytest", "ruff check"):
        run(*command.split())
    assert calls(tmp_path) == ["uv .", "uv .[lab]", "uv .[cluster,lab]", "uv .[cluster,dev,lab]"]
    assert (tmp_path / ".venv/mine").exists()


def test_run_never_touches_a_venv_of_the_users(run, tmp_path):
    (tmp_path / ".venv").mkdir()
    (tmp_path / ".venv/stamp").write_text("mine")
    assert run("a").stdout == "a\n"
    assert [path.read_text() for path in (tmp_path / ".venv").iterdir()] == ["mine"]
    (tmp_path / ".venv-rppm/stamp").unlink()
    assert "not made by ./run" in run().stderr
    assert (tmp_path / ".venv-rppm/bin/python").exists()


def test_run_hands_the_settings_of_pip_to_uv(run, tmp_path):
    (tmp_path / "pip_settings").write_text(
        "global.extra-index-url='https://a.invalid/x\\nhttps://b.invalid file:///no/such/folder'\n"
        f"global.find-links='{tmp_path}'\nglobal.cert='/own.pem'\n"
    )
    run()
    arguments = (tmp_path / "uv_arguments").read_text()
    assert arguments.startswith("/own.pem ")
    assert re.findall(r"--extra-index-url (\S+)", arguments) == [
        "https://a.invalid/x",
        "https://b.invalid",
    ]
    assert f"--find-links {tmp_path} " in arguments


def test_run_says_that_it_keeps_another_python(run, tmp_path):
    assert "is kept" not in run().stderr
    script(tmp_path / "newer", "echo Python 3.13")
    assert (
        "PYTHON is Python 3.13, but .venv has Python 3.11"
        in run(python=str(tmp_path / "newer")).stderr
    )


@pytest.mark.parametrize(
    ("report", "words"),
    [
        ("  × Failed to build \\`immutables==0.21\\`", "compile immutables.*Install a C compiler"),
        ("Because numpy==2.5.5 has no usable wheels and", "no wheel of numpy.*older Python"),
    ],
)
def test_a_package_that_cannot_be_built_gets_one_line(run, tmp_path, report, words):
    script(tmp_path / "uv", f'seq 130; echo "{report}"; exit 1')
    result = run()
    _, line = result.stderr.splitlines()
    assert result.returncode == 1 and re.search(words, line)


def test_a_clone_by_git_for_windows_has_the_same_bytes(tmp_path):
    names = ["run", "Snakefile", "workflow/reference.csv", "figures/theory.pdf", ".gitattributes"]
    for name in names:
        (tmp_path / "a" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "a" / name)
    for words in ("init", "add .", "checkout-index -a --prefix=../b/"):
        command = ["git", "-c", "core.autocrlf=true", *words.split()]
        subprocess.run(command, cwd=tmp_path / "a", check=True, capture_output=True)
    assert all((tmp_path / "b" / name).read_bytes() == (ROOT / name).read_bytes() for name in names)


def test_run_says_when_python_is_too_old(run, tmp_path):
    script(tmp_path / "old", '[ "$1" = --version ] && echo Python 3.9.2')
    result = run(python=str(tmp_path / "old"))
    assert result.returncode == 1
    assert re.search("needs Python 3.11 or newer.* Python 3.9.2", result.stderr)


@pytest.mark.workflow
def test_the_wheel_carries_a_project_that_runs_outside_the_checkout(tmp_path, monkeypatch):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    assert (tmp_path / "site/rppm/py.typed").exists()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    code = "from rppm import cli; assert 'site' in cli.__file__; cli.main(['init', 'new'])"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    made = {p.relative_to(tmp_path / "new") for p in (tmp_path / "new").rglob("*") if p.is_file()}
    assert made == cli.project_files().keys()
    assert "performance_profile" in planned(tmp_path / "new")[0]
    (built,) = metadata.distributions(path=[str(tmp_path / "site")])
    assert built.entry_points["rppm"].value == "rppm.cli:main"


def test_a_new_folder_points_to_no_docs_that_it_lacks():
    for name, source in cli.project_files().items():
        if name.parts[:2] not in {("workflow", "report"), ("workflow", "rules")}:  # they write docs
            assert b"docs/" not in source.read_bytes(), name


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "Snakefile").write_text("mine")
    cli.main(["init", str(tmp_path)])
    assert (tmp_path / "Snakefile").read_text() == "mine"
    assert (tmp_path / "notebooks/template.ipynb").exists()
    assert "Kept" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="rppm init"):
        cli.main(["init", str(tmp_path / "Snakefile")])
