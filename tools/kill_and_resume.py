"""Kills runs at seeded moments, resumes them, and compares their results with an unbroken run's."""

import argparse
import contextlib
import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from program import PROGRAM, environment
from small_study import launch, results, write_study

# A killed mpirun leaves its session folder and its shared memory behind, where these point.
MPI_SCRATCH_VARIABLES = ("TMPDIR", "OMPI_MCA_btl_vader_backing_directory")


def kill_with_children(process: subprocess.Popen[bytes]) -> None:
    children: list[int] = []
    with contextlib.suppress(FileNotFoundError):
        for task in Path(f"/proc/{process.pid}/task").iterdir():
            children += map(int, (task / "children").read_text().split())
    for pid in (process.pid, *children):
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)
    process.wait()


def check_kills(program: Path, scratch: Path, trials: int, seed: int) -> list[str]:
    """Kills until `trials` runs died before their end, and describes each that resumed wrongly."""
    study = write_study(scratch / "input", 24, (24, 24, 24))
    output = scratch / "results"
    chance = random.Random(seed)

    def start(ranks: int) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [*launch(program, ranks), "run", str(study), "-o", str(output), "--quiet"],
            env=environment() | dict.fromkeys(MPI_SCRATCH_VARIABLES, str(scratch)),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
        )

    seconds, unbroken = {}, {}
    for ranks in (1, 2, 3):
        started = time.monotonic()
        if start(ranks).wait() != 0:
            return [f"the unbroken run on {ranks} ranks failed"]
        seconds[ranks], unbroken[ranks] = time.monotonic() - started, results(output)
        shutil.rmtree(output)

    faults, killed = [], 0
    while killed < trials:
        before, after = chance.choice((1, 1, 2, 3)), chance.choice((1, 1, 2, 3))
        delay = chance.uniform(0, seconds[before])
        process = start(before)
        try:
            process.wait(delay)
        except subprocess.TimeoutExpired:
            kill_with_children(process)
            killed += 1
        status = start(after).wait()
        found = results(output)
        different = sorted({name for name, _ in found.items() ^ unbroken[after].items()})
        if status != 0 or different:
            trial = f"{before} ranks killed at {delay:.3f} s and {after} resumed"
            faults.append(f"{trial}: status {status}, {different}")
        shutil.rmtree(output)
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        faults = check_kills(options.program.resolve(), Path(scratch), options.trials, options.seed)
    print(*faults, f"{options.trials} kills, {len(faults)} wrong results", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
