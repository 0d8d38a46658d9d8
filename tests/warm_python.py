"""A Python that starts with the large libraries already imported.

A workflow test starts dozens of processes, and importing those libraries took most of its time.
`executable()` is a stand-in for `python`, which hands its arguments, folder, environment and
streams to a server that forks. rppm itself is never preloaded, so each process runs the code on
disk. The test of a cluster uses the real interpreter.
"""

import _imp
import atexit
import contextlib
import functools
import gc
import importlib.metadata
import inspect
import io
import marshal
import os
import runpy
import select
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from importlib.machinery import SourceFileLoader
from pathlib import Path

PRELOADED = """
numpy pandas scipy.stats scipy.optimize pymanopt.manifolds pymanopt.optimizers matplotlib.pyplot
matplotlib.backends.backend_pdf seaborn papermill nbconvert.exporters.html latex2mathml.converter
ipykernel.kernelapp snakemake.cli snakemake.workflow snakemake.executors.local
ipykernel.debugger IPython.core.debugger IPython.extensions.storemagic IPython.core.ultratb
matplotlib_inline.backend_inline stack_data snakemake.report snakemake.storage snakemake.profiles
pypdf pylatexenc.latexencode pulp psutil smart_open docutils.core dpath yte scipy.io
""".split()  # noqa: SIM905
_started = []


def executable():
    """Start a server, unless this process has one or inherits one. It ends with its starter."""
    if "WARM_PYTHON" not in os.environ:
        folder = tempfile.TemporaryDirectory(prefix="warm")
        path, client = Path(folder.name, "python"), Path(__file__).with_name("warm_client.py")
        command = shlex.join([sys.executable, "-IS", str(client), str(path)])
        path.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        path.chmod(0o755)
        # Clients queue at this socket while the server warms up.
        with socket.create_server(f"{path}.socket", family=socket.AF_UNIX) as listener:
            command = [sys.executable, __file__, path, str(listener.fileno())]
            server = subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        _started.extend([folder, server])
        os.environ["WARM_PYTHON"] = str(path)
    return os.environ["WARM_PYTHON"]


def warm_up():
    """Import the libraries, and have them build what they would on first use."""
    search = sys.path[:]
    os.environ["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or importing the debugger prints a warning
    for name in PRELOADED:
        importlib.import_module(name)
    import matplotlib
    import nbformat
    import pandas
    import snakemake.cli
    import threadpoolctl

    inspect.getmodule(sys._getframe(), "?")  # maps every file to its module, for tracebacks
    threadpoolctl.threadpool_info()
    matplotlib.backends.backend_registry.list_all()
    sys.modules["jupyter_client.provisioning"].KernelProvisionerFactory.instance()
    snakemake.cli.get_argument_parser()
    sys.path[:] = search  # Snakemake has added a folder
    assert "tqdm" not in sys.modules  # it reads its variables on import, and each job sets one
    for minor in (4, 5):
        nbformat.validate(nbformat.v4.new_notebook(nbformat_minor=minor))
    pandas.read_csv(io.StringIO(pandas.DataFrame({"a": [1]}).to_csv()))
    with matplotlib.rc_context({"pdf.fonttype": 42, "mathtext.fontset": "stix"}):
        figure = matplotlib.figure.Figure()
        figure.suptitle("a $x$")
        for kind in ("pdf", "png"):
            figure.savefig(io.BytesIO(), format=kind)


def remember_lookups():
    """Each job asks for the same versions, and Snakemake's parser scans its arguments 400 times."""
    importlib.metadata.version = functools.cache(importlib.metadata.version)
    for package in importlib.metadata.distributions():
        importlib.metadata.version(package.name)
    parser = sys.modules["configargparse"].ArgumentParser
    if find := getattr(parser, "_find_end_of_this_parsers_args", None):
        once = functools.cache(lambda self, *arguments: find(self, list(arguments)))
        parser._find_end_of_this_parsers_args = lambda self, arguments: once(self, *arguments)


def remember_compiled_source():
    """Jobs refuse bytecode, which goes by a file's time. This goes by its bytes, so it is safe."""
    sources = (path.read_bytes() for path in Path(__file__).parents[1].glob("src/**/*.py"))
    known = {source: compile(source, "", "exec", dont_inherit=True) for source in sources}
    compile_anew = SourceFileLoader.source_to_code

    def source_to_code(loader, source, path, *more, **options):
        if code := known.pop(source, None):
            _imp._fix_co_filename(code, path)
        return code or compile_anew(loader, source, path, *more, **options)

    SourceFileLoader.source_to_code = source_to_code


def sketch_figures():
    """Build each figure but save a blank page, for tests that look at no picture.

    A fault in a figure's script still shows. Drawing it would take most of a job's time.
    """
    kind = sys.modules["matplotlib.figure"].Figure
    save = kind.savefig

    def sketch(figure, path, **options):
        save(kind((1, 1)), path, **options | {"dpi": 30, "bbox_inches": None})

    kind.savefig, kind.draw_without_rendering = sketch, lambda figure: None
    kind.get_tightbbox = lambda figure, *_, **__: figure.bbox_inches


def serve(path, listener):
    del sys.path[0]  # this file's folder
    globals()["__package__"] = "rppm"  # or a job would take these frames for its user's code
    warm_up()
    remember_lookups()
    remember_compiled_source()
    gc.freeze()
    gc.set_threshold(100_000)  # the processes are short, so collecting often gains nothing
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                signal.signal(signal.SIGINT, signal.default_int_handler)
                answer(connection, path)


def answer(connection, path):
    for target, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(stream, target)
        os.close(stream)
    request, status = marshal.load(connection.makefile("rb")), 0
    # If the stand-in is killed, so is this process.
    threading.Thread(target=lambda: connection.recv(1) or os._exit(1), daemon=True).start()
    atexit._clear()
    try:
        become(path, *request)
    except SystemExit as ending:
        status = ending.code or 0
    except BaseException:
        status = traceback.format_exc()
    atexit._run_exitfuncs()
    if not isinstance(status, int):
        print(status, file=sys.__stderr__)
    sys.__stdout__.flush()
    sys.__stderr__.flush()
    connection.send(bytes([status % 256 if isinstance(status, int) else 1]))
    os._exit(0)


def become(path, arguments, folder, environment, group):
    """Do what Python does at its start, and run the module or the code."""
    with contextlib.suppress(PermissionError):  # a kernel has a session of its own
        os.setpgid(0, group)  # so that killing the stand-in's group kills all that it started
    os.chdir(folder)
    os.environ.clear()
    os.environb.update(environment)
    sys.executable, tempfile.tempdir = path, None
    search = filter(None, os.getenv("PYTHONPATH", "").split(os.pathsep))
    sys.path[:0] = map(os.path.abspath, search)
    if os.getenv("SKETCH_FIGURES"):
        sketch_figures()
    if (threads := int(os.getenv("OPENBLAS_NUM_THREADS", "1"))) > 1:  # BLAS read it long ago
        sys.modules["threadpoolctl"].threadpool_limits(threads)
    sys.modules.pop("sitecustomize", None)
    with contextlib.suppress(ImportError):
        __import__("sitecustomize")
    sys.path[:0] = [] if arguments[0] == "-P" else [folder]
    kind, *sys.argv = arguments[arguments[0] == "-P" :]
    if sys.argv[0] == "ipykernel_launcher":  # which would tell matplotlib before its import
        sys.modules["matplotlib"].rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    if kind == "-m":
        runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
    else:
        exec(sys.argv[0], {"__name__": "__main__"})


if __name__ == "__main__":
    serve(sys.argv[1], socket.socket(fileno=int(sys.argv[2])))
