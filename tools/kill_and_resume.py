"""Kills runs at seeded moments, resumes them, and compares their results with an unbroken run's.

The runs are of a study or, with --bricks, of one volume's diagram brick by brick.
"""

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

import numpy as np
from scipy import ndimage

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


def check_brick_kills(
    program: Path, scratch: Path, trials: int, seed: int, side: int = 128
) -> list[str]:
    """The same for a bricked diagram, which may be killed many times before it is done. Each result
    must have the bytes of the diagram in memory, and nothing else may stay behind."""
    noise = np.random.default_rng(seed).random((side, side, side), np.float32)
    np.save(scratch / "scan.npy", (60000 * ndimage.gaussian_filter(noise, 0.7)).astype(np.uint16))
    output = scratch / "results/diagram.h5"
    output.parent.mkdir()
    chance = random.Random(seed)

    def start(ranks: int, flags: list[str]) -> subprocess.Popen[bytes]:
        words = ["diagram", str(scratch / "scan.npy"), "-o", str(output), "--quiet", *flags]
        return subprocess.Popen(
            [*launch(program, ranks), *words],
            env=environment() | dict.fromkeys(MPI_SCRATCH_VARIABLES, str(scratch)),
            stdin=subprocess.DEVNULL,
        )

    def take_result(status: int) -> tuple[int, dict[str, bytes]]:
        paths = output.parent.iterdir()
        files = {path.name: path.read_bytes() if path.is_file() else b"" for path in paths}
        shutil.rmtree(output.parent)
        output.parent.mkdir()
        return status, files

    faults, killed = [], 0
    for flags in ([], ["--threshold", "30000", "--metric", "euclidean"]):
        unbroken = take_result(start(1, flags).wait())
        if unbroken[0] != 0:
            return ["the run in memory failed"]
        bricked, seconds = [*flags, "--brick", str(side // 16)], {}
        for ranks in (1, 2, 3):
            started = time.monotonic()
            status = start(ranks, bricked).wait()
            seconds[ranks] = time.monotonic() - started
            if take_result(status) != unbroken:
                return [f"the unbroken run on {ranks} ranks differs"]
        history: list[str] = []
        goal = trials if flags else trials // 2
        while killed < goal or history:
            ranks = chance.choice((1, 1, 2, 3))
            delay = chance.uniform(0.1, 0.9) * seconds[ranks]
            process = start(ranks, bricked)
            try:
                status = process.wait(delay if killed < goal else None)
            except subprocess.TimeoutExpired:
                kill_with_children(process)
                killed += 1
                history.append(f"{ranks} ranks killed at {delay:.3f} s")
                continue
            found = take_result(status)
            if found != unbroken:
                trial = ", ".join([*history, f"{ranks} resumed"])
                faults.append(f"{trial}: status {status}, {sorted(found[1])}")
            history.clear()
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--bricks", action="store_true")
    parser.add_argument("--trials", type=int, help="100, or 20 with --bricks")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    trials = options.trials or (20 if options.bricks else 100)
    check = check_brick_kills if options.bricks else check_kills
    with tempfile.TemporaryDirectory() as scratch:
        faults = check(options.program.resolve(), Path(scratch), trials, options.seed)
    print(*faults, f"{trials} kills, {len(faults)} wrong results", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
