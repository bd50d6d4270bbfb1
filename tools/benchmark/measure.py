"""Timing, peak memory and the table that every benchmark prints."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from program import MPI_AS_ROOT

Result = TypeVar("Result")
EARLIER = os.environ.get("PHLIN_EARLIER")  # the program of version 0.1.0, if it is to be timed too


@dataclass(frozen=True)
class Usage:
    seconds: float
    peak_bytes: int
    output: str


def best_time(
    work: Callable[[], Result], repeats: int = 3, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Result]:
    """The shortest time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = clock()
        result = work()
        times.append(clock() - start)
    return min(times), result


def processor_time(work: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    return best_time(work, repeats, time.process_time)


def run_process(command: Sequence[str | Path], threads: int = 1) -> Usage:
    """Wall time and peak resident memory of a command's largest process."""
    environment = {
        **os.environ,
        "OMP_NUM_THREADS": str(threads),
        "OPENBLAS_NUM_THREADS": str(threads),
        **MPI_AS_ROOT,
    }
    # GNU time forks afresh, so the peak does not include this interpreter's own memory.
    with tempfile.NamedTemporaryFile("r") as report:
        timed = ["/usr/bin/time", "-f", "%M", "-o", report.name, *map(str, command)]
        start = time.perf_counter()
        result = subprocess.run(timed, env=environment, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if result.returncode != 0:
            raise RuntimeError(f"{' '.join(timed[5:])} failed:\n{result.stderr}")
        return Usage(seconds, 1024 * int(report.read().split()[-1]), result.stdout)


def ask_homcloud(task: str, **question: Any) -> dict[str, Any] | str:
    """The answer to one of the tasks of homcloud_peer.py, or why there is none."""
    with tempfile.TemporaryDirectory() as folder:
        exchange = Path(folder, "exchange.npz")
        np.savez(exchange, **question)
        python = os.environ.get("PHLIN_HOMCLOUD_PYTHON", sys.executable)
        script = Path(__file__).with_name("homcloud_peer.py")
        run = subprocess.run([python, script, task, exchange], capture_output=True, text=True)
        if run.returncode != 0:
            cause = run.stderr.splitlines() or [f"status {run.returncode}"]
            return f"HomCloud did not run: {cause[-1]}"
        return dict(np.load(exchange))


def public_data(name: str) -> Path | None:
    """A path under PHLIN_TEST_DATA, or None with a notice where that is unset."""
    folder = os.environ.get("PHLIN_TEST_DATA")
    if not folder:
        print(f"skipped {name}: PHLIN_TEST_DATA is not set")
        return None
    return Path(folder) / name


def chosen_cases(usual: Collection[str], by_name: Collection[str] = ()) -> list[str]:
    """Those that the command line names, or else the usual ones."""
    known = [*usual, *by_name]
    for name in sys.argv[1:]:
        if name not in known:
            sys.exit(f"there is no case '{name}'; choose among {', '.join(known)}")
    return sys.argv[1:] or list(usual)


def report(case: str, figures: str, target: str = "", met: bool = True) -> None:
    """Prints one row of the results, with its verdict where it has a target."""
    verdict = f"{target}: {'met' if met else 'MISSED'}" if target else ""
    print(f"| {case} | {figures} | {verdict} |", flush=True)
