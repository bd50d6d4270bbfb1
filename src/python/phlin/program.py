"""The program `phlin`, which the package holds."""

import os
import signal
import sys
from pathlib import Path


def program() -> Path:
    """The path of the program, which also suits `mpirun` and `srun`."""
    return Path(__file__).parent / "bin" / "phlin"


def main() -> None:
    """The command `phlin` of a Python environment."""
    # Python ignores this signal, and the program would inherit that.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(program(), [str(program()), *sys.argv[1:]])
