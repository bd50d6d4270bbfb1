"""Markers, the test clusters, the browser, and what the tests need under the sanitizers."""

import fcntl
import os
import signal
import sys

import pytest

from browser import new_page
from program import BUILD
from slurm_cluster import Cluster, NetworkedCluster, running

sys.path.insert(0, str(BUILD / "python"))
SANITIZED = bool(os.environ.get("PHLIN_SANITIZED"))
OF_PYTHON = {name: os.environ[name] for name in ("LD_PRELOAD", "ASAN_OPTIONS") if SANITIZED}


def pytest_configure(config):
    # A shell starts background jobs with Ctrl-C ignored, and the programs would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    config.addinivalue_line("markers", "unsanitized(reason): cannot run under the sanitizers")
    config.addinivalue_line("markers", "alone: runs while no other test does")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Ranks that trade many messages lose a time slice on each to any other busy process."""
    with open(BUILD / "tests/turn.lock", "w") as turn, open(BUILD / "tests/run.lock", "w") as run:
        fcntl.flock(turn, fcntl.LOCK_EX)
        fcntl.flock(run, fcntl.LOCK_EX if item.get_closest_marker("alone") else fcntl.LOCK_SH)
        fcntl.flock(turn, fcntl.LOCK_UN)
        return (yield)


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("unsanitized")
    if SANITIZED and marker:
        pytest.skip(f"not under the sanitizers: {marker.args[0]}")


@pytest.fixture(scope="module")
def slurm():
    with running(Cluster) as started:
        yield started


@pytest.fixture(scope="module")
def cluster():
    with running(NetworkedCluster) as started:
        yield started


@pytest.fixture(scope="module")
def page():
    with new_page() as opened:
        yield opened


@pytest.fixture(scope="session", autouse=True)
def environment_of_programs():
    """Only this interpreter needs the runtime preloaded, and only it and MPI ranks may leak."""
    if SANITIZED:
        os.environ.pop("LD_PRELOAD", None)
        # Open MPI leaks from plug-ins that it unloads, which no suppression can name.
        os.environ.update(OMPI_MCA_mca_base_env_list="ASAN_OPTIONS=" + os.environ["ASAN_OPTIONS"])
        os.environ["ASAN_OPTIONS"] += ":detect_leaks=1"


@pytest.fixture
def child_python(monkeypatch):
    """Another interpreter that imports the package needs what this one does."""
    for name, value in OF_PYTHON.items():
        monkeypatch.setenv(name, value)
