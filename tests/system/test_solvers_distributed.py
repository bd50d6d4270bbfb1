"""Launches the C tests of the split fits on teams of several sizes."""

import subprocess

import pytest

from harness import BUILD, PROGRAM, TIMEOUT, command, environment


@pytest.mark.alone
@pytest.mark.parametrize(
    ("ranks", "tests"), [(2, "*"), (3, "same_*"), (4, "same_*"), (4, "larger_*"), (7, "same_*")]
)
def test_split_fits(ranks, tests):
    program = str(BUILD / "tests/unit/learn/test_distributed")
    words = [program if word == str(PROGRAM) else word for word in command(tests, ranks=ranks)]
    result = subprocess.run(
        words,
        env=environment(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.count("[       OK ]") >= ranks
