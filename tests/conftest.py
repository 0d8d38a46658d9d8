import gc
import os

import pytest

import warm_python

# The tests' matrices are small, and BLAS threads that wait for a busy core slow them tenfold.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # where a test asks for more, they sleep
gc.set_threshold(100_000)  # the default walks through all the libraries' objects far too often


def pytest_xdist_setupnodes():
    """The workers inherit one server, which warms up while they collect."""
    warm_python.executable()


def pytest_collection_modifyitems(items):
    """The files with workflows go first, so that the short ones can even out the workers' ends."""
    slow = {item.path for item in items if item.get_closest_marker("workflow")}
    items.sort(key=lambda item: item.path not in slow)


@pytest.fixture
def sketched(monkeypatch):
    """For a workflow test that looks at no picture. See warm_python.sketch_figures."""
    monkeypatch.setenv("SKETCH_FIGURES", "1")


@pytest.fixture
def as_in_a_run():
    """A run turns NumPy's warnings off, because it checks each value itself."""
    import numpy as np  # not before the threads are set above

    with np.errstate(all="ignore"):
        yield
