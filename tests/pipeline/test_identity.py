"""What makes a job stale. Small modules stand in for notebooks, so that nothing slow starts."""

import json
import os
import py_compile
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from project import ROOT, write_notebook
from rppm.pipeline import names, reads
from rppm.pipeline.identity import Disk, Job
from rppm.pipeline.perform import perform
from rppm.study.files.notebook_file import NotebookFile

JOB = Job("job", ".", ["work"], outputs=["out"], receipt="receipt.json")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project/data").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "project")
    monkeypatch.setenv("PYTHONPATH", ".")
    Path("data/a.py").write_text("value = 1")
    Path("receipt.json").touch()


def run(expression, before="", job=JOB):
    imports = "import glob, os, runpy, subprocess, sys; from pathlib import Path"
    Path("work.py").write_text(f"{imports}\n{before}\nPath('out').write_text(str({expression}))")
    perform(job)
    assert why_stale(job) is None
    return Path("out").read_text()


def why_stale(job=JOB):
    return Disk(Path()).why_stale(job)


def swap(path, text):
    """An edit that neither the size nor the time of the file gives away."""
    times = Path(path).stat()
    Path(path).write_text(text)
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


@pytest.mark.parametrize(
    "expression",
    [
        "open('data/a.py').read()",
        "open('data/a.py', 'r+').read()",
        "os.read(os.open('data/../data/a.py', os.O_RDONLY), 99)",
        "runpy.run_path('data/a.py')['value']",
        "sys.path.append('data') or __import__('a').value",
        "subprocess.check_output([sys.executable, '-c', 'from data import a; print(a.value)'])",
    ],
)
def test_a_file_counts_however_python_reaches_it(expression):
    py_compile.compile("data/a.py")
    assert "1" in run(expression)
    swap("data/a.py", "value = 2")
    assert why_stale() == "data/a.py changed"
    assert "2" in run(expression)


def test_a_module_counts_if_its_bytecode_is_kept_in_another_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "bytecode"))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    for _ in range(2):  # the second run finds the bytecode
        assert run("a.value", "from data import a") == "1"
    swap("data/a.py", "value = 2")
    assert why_stale() == "data/a.py changed"
    assert run("a.value", "from data import a") == "2"


def test_a_file_outside_the_project_counts_too():
    Path("../table.csv").write_text("1")
    run("open('../table.csv').read()")
    swap("../table.csv", "2")
    assert why_stale().endswith("/table.csv changed")


@pytest.mark.parametrize(
    ("expression", "new", "reason"),
    [
        ("glob.glob('data/*.csv')", "data/b.csv", "data/"),
        ("glob.glob('*/b.csv')", "data/b.csv", "data/b.csv"),
        ("Path('extra').exists()", "extra", "extra"),
        ("glob.glob('*.csv')", "b.csv", "./"),
    ],
)
def test_a_new_file_counts_where_the_job_looked_for_one(expression, new, reason):
    run(expression)
    Path("../elsewhere.csv").touch()
    assert why_stale() is None
    Path(new).touch()
    assert why_stale() == f"{reason} changed"


C_READER = """
import ctypes
def read_in_c(path):
    libc, buffer = ctypes.CDLL(None), ctypes.create_string_buffer(99)
    libc.read(libc.open(os.fsencode(path), 0), buffer, 99)
    return buffer.value
"""


@pytest.mark.parametrize(
    "expression",
    [
        "read_in_c('data/a.py')",
        "read_in_c(Path('data') / 'a.py')",
        "read_in_c(os.path.join('data', chr(97) + '.py'))",
        "[read_in_c(f'data/{name}.py') for name in ('a',)]",
        "read_in_c('data/%s.py' % chr(97))",
        "(lambda folder: read_in_c(folder + chr(47) + 'a.py'))('data')",
        "os.popen('cat < data/a.py').read()",
        "subprocess.check_output(['cat', 'yp.a/atad'[::-1]])",
        "subprocess.check_output([sys.executable, '-c', 'import data.a; print(1)'], env={})",
        "os.path.getsize('yp.a/atad'[::-1]) and 1",
    ],
)
def test_a_file_counts_also_where_python_does_not_open_it(expression):
    assert "1" in run(expression, C_READER)
    swap("data/a.py", "value = 2")
    assert why_stale() == "data/a.py changed"


@pytest.mark.parametrize(
    ("path", "file"),
    [
        ("Path.cwd().parent / Path.cwd().name / 'm.h5'", "m.h5"),
        ("Path(__file__).with_name('m.h5')", "m.h5"),
        ("os.chdir('data') or (Path('m.h5').absolute(), os.chdir('..'))[0]", "data/m.h5"),
        ("f'{chr(109)}.h5'", "m.h5"),
        ("chr(109) + '_v2.h5'", "m_v2.h5"),
        ("Path(chr(109)).with_suffix('.h5')", "m.h5"),
        ("'run{}'.format(1)", "run1"),
        ("dict(where='my data')['where'] + chr(47) + chr(109)", "my data/m"),
        ("b'm[1].h5'", "m[1].h5"),
        ("'../outside.h5'", "../outside.h5"),
    ],
)
def test_a_name_in_a_string_counts_whatever_surrounds_it(path, file):
    Path(file).parent.mkdir(exist_ok=True)
    Path(file).write_text("1")
    assert run(f"read_in_c({path})", C_READER) == "b'1'"
    swap(file, "2")
    assert why_stale().endswith(f"{file.lstrip('.')} changed")
    Path(file).unlink()
    assert why_stale()


def test_a_named_file_counts_once_it_appears_and_through_a_link():
    Path("../store").mkdir()
    Path("linked").symlink_to("../store")
    for new in ("m.h5", "linked/other"):
        run("[read_in_c('m.h5'), 'linked']", C_READER)
        Path(new).write_text("1")
        assert why_stale() == f"{new} changed"


def test_comments_docstrings_and_outputs_name_nothing():
    files = [Path(name) for name in ("data/a.py", "notes", "figures/m.h5", "results/m.h5")]
    run("[f'{1}s', 'm.h5', 'figures', 'results']", '''"""See data."""  # and data/a.py''')
    for path in files:
        path.parent.mkdir(exist_ok=True)
        path.write_text("2")
    assert why_stale() is None


def test_an_input_counts_in_a_folder_that_the_job_also_writes_to():
    Path("data/m.h5").write_text("1")
    run("read_in_c(f'data/{chr(109)}.h5')", f"{C_READER}os.system('date +%N > data/made.h5')")
    swap("data/m.h5", "2")
    assert why_stale() == "data/m.h5 changed"


@pytest.mark.parametrize("version", ["3.11", "3.12", "3.13"])
def test_every_python_sees_a_listing(version, monkeypatch):
    """3.13's glob binds os.lstat early. The watcher needs no package, so any Python can run it."""
    monkeypatch.setenv("PYENV_VERSION", version)
    python = shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"there is no Python {version}")
    monkeypatch.setattr(sys, "executable", python)
    Path("data/sub").mkdir()
    names = "D, B = 'atad'[::-1], 'vsc.b'[::-1]"
    for listing in ("Path(D).glob('*/' + B)", "Path(D).rglob(B)", "os.walk(D)", "os.fwalk(D)"):
        run(f"list({listing})", names)
        Path("data/sub/b.csv").touch()
        assert why_stale(), listing
        Path("data/sub/b.csv").unlink()


def test_a_package_counts_by_its_files_and_not_only_by_its_version(monkeypatch):
    record = Path("../site/mine-1.0.dist-info/RECORD").resolve()
    record.parent.mkdir(parents=True)
    monkeypatch.syspath_prepend(record.parents[1])
    record.write_text("mine.py,sha256=a,1\n../bin/mine,sha256=a,1")
    run(1)
    record.write_text("../bin/mine,sha256=moved,1\nmine.py,sha256=a,1")
    assert why_stale() is None
    record.write_text("mine.py,sha256=b,1")
    assert why_stale() == "the installed mine changed"


@pytest.mark.parametrize(
    ("expression", "change"),
    [
        ("Path('yp.a/atad'[::-1]).exists()", lambda: Path("data/a.py").unlink()),
        ("os.path.isdir('old')", lambda: Path("old").rmdir()),
        ("Path('tsetal'[::-1]).resolve().name", lambda: Path("other").replace("latest")),
        ("overrides()", lambda: Path("my_overrides.py").touch()),
    ],
)
def test_what_a_job_only_looked_at_counts(expression, change):
    Path("old").mkdir()
    Path("latest").symlink_to("old")
    Path("other").symlink_to("data")
    run(expression, "def overrides():\n try: import my_overrides\n except ImportError: pass")
    change()
    assert why_stale()


def test_a_named_file_that_another_program_writes_is_an_output():
    run("os.system('date +%N > made.txt')")
    Path("made.txt").unlink()
    assert why_stale() is None


@pytest.mark.parametrize(
    "making",
    [
        "Path('m').exists() or Path('m').write_text('1')",
        "os.system('touch m; [ -s m ] || printf 1 > m')",
    ],
)
def test_a_file_that_the_job_made_or_updates_counts_once_someone_edits_it(making):
    assert run("read_in_c('m')", f"{C_READER}{making}") == "b'1'"
    swap("m", "2")
    assert why_stale() == "m changed"
    assert run("read_in_c('m')", f"{C_READER}{making}") == "b'2'"


def test_another_experiments_file_counts_beside_the_jobs_own():
    other = replace(JOB, label="other", receipt="other.json", outputs=[])
    run("Path('prep.h5').write_text('1')", job=other)
    run("read_in_c(f'{name}.h5')", f"{C_READER}name = 'prep'; Path('fit.h5').write_text('0')")
    swap("prep.h5", "2")
    assert why_stale() == "prep.h5 changed"


def test_a_package_that_the_job_missed_counts_once_it_is_installed(monkeypatch):
    Path("../site-packages").mkdir()
    monkeypatch.setenv("PYTHONPATH", ".:../site-packages")
    run(0, "try: import optional\nexcept ImportError: pass")
    Path("../site-packages/optional.py").touch()
    assert why_stale().endswith("optional.py changed")


def test_a_database_may_be_read_or_added_to():
    insert = "import sqlite3; db = sqlite3.connect('a.db'); db.execute('create table {}(x)')"
    run(0, insert.format("one"))
    run("db", "import sqlite3; db = sqlite3.connect('file:a.db?mode=ro', uri=True)")
    exec(insert.format("two") + "; db.close()")
    assert why_stale() == "a.db changed"


def test_declared_inputs_cover_what_python_does_not_open():
    job = replace(JOB, declared=["data/*.py"])
    run("subprocess.check_output(['cat', 'data/a.py'])", job=job)
    Path("data/b.py").touch()
    assert why_stale(job) == "data/b.py changed"
    Path("data/b.py").unlink()
    swap("data/a.py", "value = 2")
    assert why_stale(job) == "data/a.py changed"


def test_the_jobs_own_scratch_is_no_input_but_a_file_that_it_updates_is():
    update = "p = Path('data/a.py'); p.write_text(p.read_text() + '0'); Path('tmp').write_text('x')"
    run("open('tmp').read()", update)
    Path("tmp").unlink()
    assert why_stale() is None
    swap("data/a.py", "value = 20")
    assert why_stale() == "data/a.py changed"
    assert Disk(Path()).why_stale(JOB, has_just_run=True) is None


def test_an_edit_during_the_run_starts_it_again(capsys):
    edit = "seen = open('data/a.py').read(); os.system('printf {} > data/a.py')"
    assert run("seen", edit.format("new")) == "new"
    assert "data/a.py changed while it ran" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="keeps changing"):
        run("seen", edit.format("$$"))


def test_settings_outputs_and_packages_count_and_the_place_does_not(monkeypatch):
    run("open('data/a.py').read()")
    shutil.copytree(".", "../moved", copy_function=shutil.copyfile)
    swap("data/a.py", "value = 2")
    monkeypatch.chdir("../moved")
    assert why_stale() is None
    assert why_stale(replace(JOB, command=["work", "1"])) == "its settings changed"
    swap("out", "value = 3")
    assert why_stale() == "its output is gone or altered"
    receipt = json.loads(Path("receipt.json").read_text())
    receipt["identity"]["environment"]["numpy"] = "1.0"
    Path("receipt.json").write_text(json.dumps(receipt))
    assert why_stale() == "the installed numpy changed"


def test_a_sitecustomize_of_the_users_still_runs():
    Path("sitecustomize.py").write_text("import sys; sys.mine = 7")
    assert run("sys.mine") == "7"


def test_of_a_notebook_only_the_code_counts():
    def digest(change):
        write_notebook("a.ipynb", "n = 1", "n")
        notebook = json.loads(Path("a.ipynb").read_text())
        change(notebook["cells"])
        Path("a.ipynb").write_text(json.dumps(notebook))
        return reads.digest(Path(), "a.ipynb#code")

    same = [
        lambda cells: cells[1].update(outputs=[1], execution_count=3, metadata={"tags": ["hide"]}),
        lambda cells: cells.insert(1, {"cell_type": "markdown", "source": "prose"}),
        lambda cells: cells.append(cells[1] | {"source": ""}),
    ]
    other = [list.reverse, list.pop, lambda cells: cells[0].update(metadata={})]
    assert len(set(map(digest, same))) == 1
    assert len(set(map(digest, [same[0], *other]))) == 4


@pytest.mark.parametrize("variable", ["HOME", "XDG_CACHE_HOME"])
def test_data_in_a_cache_folder_counts_but_the_caches_of_our_tools_do_not(variable, monkeypatch):
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setenv(variable, str(Path.cwd().parent))
    cache = Path.cwd().parent / (".cache" if variable == "HOME" else "")
    for name in ("sets/d.csv", "matplotlib/d.csv"):
        (cache / name).parent.mkdir(parents=True)
        (cache / name).write_text("1")
    run(f"[p.read_text() for p in Path({str(cache)!r}).glob('[sm]*/d.csv')]")
    swap(cache / "matplotlib/d.csv", "2")
    assert why_stale() is None
    swap(cache / "sets/d.csv", "2")
    assert why_stale().endswith("sets/d.csv changed")


def test_no_string_of_a_shipped_notebook_ties_it_to_the_tests_or_the_docs(tmp_path):
    index = names.Index(ROOT, [ROOT / "results", ROOT / "figures", ROOT / "src"], tmp_path / "none")
    for path in ROOT.glob("notebooks/*.ipynb"):
        texts = [t for code in NotebookFile(path).sources("code") for t in names.strings_in(code)]
        files = index.files({p for text in texts for p in names.patterns_in(text)}, path.stem)
        assert not [file for file in files if file.startswith(("tests/", "docs/"))], path
    assert "tests/auto/test_minimize.py" in index.files({"tests"}, "any")


def test_jobs_that_name_one_folder_look_at_its_files_once(monkeypatch):
    run("os.listdir('data')", job=replace(JOB, declared=["data"]))
    disk, looked = Disk(Path()), []
    assert disk.why_stale(replace(JOB, declared=["data"])) is None
    stat = os.stat
    monkeypatch.setattr(os, "stat", lambda path, **o: looked.append(str(path)) or stat(path, **o))
    assert disk.why_stale(replace(JOB, declared=["data"])) is None
    assert looked and not [path for path in looked if "a.py" in path]
