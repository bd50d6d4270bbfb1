"""What the tests need in order to run under the sanitizers (tools/test.sh --sanitize)."""

import os

import pytest

SANITIZED = bool(os.environ.get("PHLIN_SANITIZED"))


def pytest_configure(config):
    config.addinivalue_line("markers", "unsanitized(reason): cannot run under the sanitizers")


def pytest_runtest_setup(item):
    marker = item.get_closest_marker("unsanitized")
    if SANITIZED and marker:
        pytest.skip(f"not under the sanitizers: {marker.args[0]}")


@pytest.fixture(scope="session", autouse=True)
def environment_of_programs():
    """Only this interpreter needs the runtime preloaded, and only it and MPI ranks may leak."""
    if SANITIZED:
        os.environ.pop("LD_PRELOAD", None)
        # Open MPI leaks from plug-ins that it unloads, which no suppression can name.
        os.environ["OMPI_MCA_mca_base_env_list"] = "ASAN_OPTIONS=" + os.environ["ASAN_OPTIONS"]
        os.environ["ASAN_OPTIONS"] += ":detect_leaks=1"
