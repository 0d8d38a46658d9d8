"""A Python that starts with the large libraries already imported.

A workflow test starts dozens of processes, and importing those libraries took most of its time.
`executable()` is a stand-in for `python`, which hands its arguments, folder, environment and
streams to a server that forks. rppm itself is never preloaded, so each process runs the code on
disk. Tests of signals, threads, kernels and clusters use the real interpreter.
"""

import json
import os
import socket
import sys

PRELOADED = """
numpy pandas scipy.stats scipy.optimize pymanopt.manifolds pymanopt.optimizers matplotlib.pyplot
matplotlib.backends.backend_pdf seaborn papermill nbconvert.exporters.html latex2mathml.converter
ipykernel.kernelapp snakemake.cli snakemake.workflow snakemake.executors.local
pulp tqdm psutil
""".split()  # noqa: SIM905
_started = []


def executable():
    """Start a server, unless this process has one. It ends when this process does."""
    import shlex
    import subprocess
    import tempfile

    if not _started:
        folder = tempfile.TemporaryDirectory(prefix="warm")
        path = f"{folder.name}/python"
        client = shlex.join([sys.executable, "-IS", __file__, "ask", path])
        with open(path, "w", opener=lambda *given: os.open(*given, 0o755)) as script:
            script.write(f'#!/bin/sh\nexec {client} "$@"\n')
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        server = subprocess.Popen([sys.executable, __file__, "serve", path], **pipes)
        assert server.stdout.readline() == b"ready\n"
        _started.extend([path, folder, server])
    return _started[0]


def ask(path, *arguments):
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Jupyter interrupts a kernel before it ends it
    with socket.socket(socket.AF_UNIX) as connection:
        connection.connect(f"{path}.socket")
        socket.send_fds(connection, [b"!"], [0, 1, 2])
        connection.sendall(json.dumps([arguments, os.getcwd(), dict(os.environ)]).encode() + b"\n")
        os._exit((connection.recv(1) or b"\1")[0])


def serve(path):
    import gc
    import importlib
    import select
    import signal

    del sys.path[0]  # this file's folder
    for name in PRELOADED:
        importlib.import_module(name)
    sys.modules["matplotlib.mathtext"].MathTextParser("path").parse("$x$")  # builds its grammar
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # leaves no zombies
    listener = socket.create_server(f"{path}.socket", family=socket.AF_UNIX)
    print("ready", flush=True)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            if not os.fork():
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                answer(connection, path)


def answer(connection, path):
    import atexit
    import threading
    import traceback

    for target, stream in enumerate(socket.recv_fds(connection, 1, 3)[1]):
        os.dup2(stream, target)
        os.close(stream)
    request, status = json.loads(connection.makefile().readline()), 0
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


def become(path, arguments, folder, environment):
    """Do what Python does at its start, and run the module or the code."""
    import contextlib
    import runpy

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.executable, sys.modules["tempfile"].tempdir = path, None
    search = filter(None, environment.get("PYTHONPATH", "").split(os.pathsep))
    sys.path[:0] = map(os.path.abspath, search)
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
    {"ask": ask, "serve": serve}[sys.argv[1]](*sys.argv[2:])
