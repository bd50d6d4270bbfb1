"""A sweep from the scan to the report: its growth from 100,000 blocks to a million."""

import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

from benchmark.measure import Usage, chosen_cases, public_data, report, run_process
from program import PROGRAM

TILE, STRIDE, RANKS = 16, 3, 2
STAGES = ("diagrams", "images", "fit", "explain")


def write_scan(scratch: Path, pores: np.ndarray, blocks: tuple[int, int, int]) -> None:
    """A corner of the scan that holds so many blocks, and the pores that two openings remove."""
    corner = tuple(slice(TILE + STRIDE * (count - 1)) for count in blocks)
    narrow = pores & ~ndimage.binary_opening(pores, iterations=2)
    np.save(scratch / "scan.npy", pores[corner].astype(np.uint8))
    np.save(scratch / "target.npy", narrow[corner].astype(np.uint8))


def sweep(scratch: Path, pores: np.ndarray, blocks: tuple[int, int, int]) -> Usage:
    write_scan(scratch, pores, blocks)
    output = scratch / "results"
    inputs = ("--samples", scratch / "scan.npy", "--target-volume", scratch / "target.npy")
    flags = f"--phase 1 --tile {TILE} --stride {STRIDE} --bins 6".split()
    usage = run_process(["mpirun", "-n", str(RANKS), PROGRAM, "run", *inputs, *flags, "-o", output])
    summary = json.loads((output / "summary.json").read_text())
    if summary["samples"] != np.prod(blocks):
        raise RuntimeError(f"the sweep has {summary['samples']} blocks, not {np.prod(blocks)}")
    stages = ", ".join(f"{stage} {summary['seconds'][stage]:.1f}" for stage in STAGES)
    report(
        f"Berea, {summary['samples']:,} blocks of {TILE}³, {RANKS} ranks",
        f"{usage.seconds:.1f} s ({stages}); {usage.peak_bytes / 1e6:.0f} MB a rank; "
        f"report {(output / 'report.html').stat().st_size / 1e6:.1f} MB",
    )
    shutil.rmtree(output)
    return usage


def main() -> None:
    (case, *_) = chosen_cases(["million"], by_name=["tenth"])
    scan = public_data("ct/berea/berea_400.tif")
    if scan is None:
        return
    pores = tifffile.imread(scan) == 0
    with tempfile.TemporaryDirectory() as scratch:
        few = sweep(Path(scratch), pores, (50, 50, 40))
        if case == "tenth":
            return
        many = sweep(Path(scratch), pores, (100, 100, 100))
    ratio = many.seconds / few.seconds
    report("ten times the blocks, time", f"{ratio:.1f}×", "at most 11×", ratio <= 11)
    memory = f"{many.peak_bytes / 1e9:.2f} GB a rank"
    report("a million blocks, memory", memory, "under 2 GB", many.peak_bytes < 2e9)


if __name__ == "__main__":
    main()
