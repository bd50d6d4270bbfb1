"""The features stage as a whole: its gain from a second rank, and its growth with the samples."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

from benchmark.measure import Usage, chosen_cases, public_data, report, run_process
from program import PROGRAM


def features(scratch: Path, ranks: int, *flags: str | Path, repeats: int = 3) -> Usage:
    """The quickest of several runs into an empty result folder, one thread a rank."""
    launcher = ["mpirun", "-n", str(ranks)]
    runs = []
    for _ in range(repeats):
        output = scratch / "results"
        runs.append(run_process([*launcher, PROGRAM, "features", "-o", output, *flags]))
        shutil.rmtree(output)
    return min(runs, key=lambda usage: usage.seconds)


def sweep(scratch: Path) -> None:
    scan = public_data("ct/berea/berea_400.tif")
    if scan is None:
        return
    flags = ("--samples", scan, "--phase", "0", "--tile", "64", "--stride", "37")
    one, two = (features(scratch, ranks, *flags, repeats=2).seconds for ranks in (1, 2))
    figures = f"1 rank {one:.2f} s, 2 ranks {two:.2f} s: {one / two:.2f}×"
    report("sweep of Berea, 1000 blocks of 64³", figures, "1.8×", one / two >= 1.8)


def many(scratch: Path) -> None:
    generator = np.random.default_rng(0)
    for index in range(100_000):
        np.save(scratch / f"{index}.npy", generator.random((30, 2)))
    usages = []
    for count in (10_000, 100_000):
        sheet = scratch / "samples.csv"
        sheet.write_text("path\n" + "".join(f"{index}.npy\n" for index in range(count)))
        usages.append(features(scratch, 2, "--samples", sheet, "--bins", "20"))
    few, all_ = usages
    ratio = all_.seconds / few.seconds
    figures = f"{few.seconds:.2f} s and {all_.seconds:.2f} s: {ratio:.1f}×"
    report("10,000 and 100,000 files of 30 points, 2 ranks", figures, "at most 11×", ratio <= 11)
    matrix = 100_000 * 2 * 20**2 * 8
    figures = f"{all_.peak_bytes / 1e6:.0f} MB a rank, for a matrix of {matrix / 1e6:.0f} MB"
    report("the same, memory", figures, "less than a share", all_.peak_bytes < matrix / 2)


def main() -> None:
    cases = {"sweep": sweep, "many": many}
    for name in chosen_cases(cases):
        with tempfile.TemporaryDirectory() as scratch:
            cases[name](Path(scratch))


if __name__ == "__main__":
    main()
