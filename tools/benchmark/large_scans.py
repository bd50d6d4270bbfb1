"""Whole scans brick by brick, on one thread a rank.

The cases `berea` (1024³), `berea_doubled` (2048³) and `noisy` (1024³) run only when named, and take
minutes each; `small` is the first and the last at 512³. PHLIN_SCAN_SIDE replaces 1024. Where
PHLIN_EARLIER names the program of version 0.1.0, `berea` runs that too, in 9 GB. The inputs are
compressed TIFF files in TMPDIR, where `noisy` needs 6 GB.
"""

import os
import re
import tempfile
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import tifffile
from scipy import ndimage

from benchmark.answers import Array
from benchmark.measure import EARLIER, Usage, chosen_cases, public_data, report, run_process
from program import PROGRAM

SIDE = int(os.environ.get("PHLIN_SCAN_SIDE", "1024"))
COLUMNS = ("birth", "death", "birth_position", "death_position")


def mirrored(length: int, side: int) -> Array:
    return np.pad(np.arange(length), (0, max(side - length, 0)), "symmetric")[:side]


def write_pages(path: Path, side: int, dtype: str, pages: Iterable[bytes]) -> Path:
    """From pages that are compressed already."""
    layout: dict[str, Any] = {"shape": (side,) * 3, "dtype": dtype, "rowsperstrip": side}
    tifffile.imwrite(path, iter(pages), compression="zlib", bigtiff=True, **layout)
    return path


def write_mirrored(scratch: Path, scan: Array, side: int) -> Path:
    order = mirrored(len(scan), side)
    pages = [zlib.compress(page[order][:, order].tobytes(), 1) for page in scan[:side]]
    return write_pages(scratch / f"berea_{side}.tif", side, "uint8", (pages[z] for z in order))


def write_noisy(scratch: Path, scan: Array, side: int) -> Path:
    """Blurred by one voxel, with noise of a tenth of the contrast."""
    order = mirrored(len(scan), side)
    blurred = 20000 + 20000 * ndimage.gaussian_filter((scan > 0).astype(np.float32), 1)

    def page(z: int) -> bytes:
        noise = np.random.default_rng(z).standard_normal((side, side), np.float32)
        values = blurred[order[z]][order][:, order] + 2000 * noise
        packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
        return packer.compress(values.astype(np.uint16).tobytes()) + packer.flush()

    with ThreadPoolExecutor() as pool:
        return write_pages(scratch / "noisy.tif", side, "uint16", pool.map(page, range(side)))


def diagram(scan: Path, output: Path, *flags: str, ranks: int = 1) -> Usage:
    """Runs in the scan's folder, and gives the program's messages as the output."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    script = ("sh", "-c", 'cd "$0" && exec "$@" 2>&1', str(scan.parent))
    words: list[str | Path] = [PROGRAM.resolve(), "diagram", scan, *flags, "-o", output]
    return run_process([*script, *launcher, *words])


def sorted_pairs(path: Path) -> list[Array]:
    """As a set for each degree, since version 0.1.0 ordered loops of one voxel otherwise."""
    with h5py.File(path) as file:
        tables = [
            np.nan_to_num(np.column_stack([degree[name] for name in COLUMNS]), nan=-1)
            for degree in file["diagrams"].values()
        ]
    return [table[np.lexsort(table.T)] for table in tables]


def report_run(case: str, usage: Usage, most_gigabytes: int) -> None:
    found = re.search(r"(\d+) pairs from bricks of (\d+) .* took (.*) and ([\d.]+)%", usage.output)
    if found is None:
        raise RuntimeError(f"{case} was not computed in bricks:\n{usage.output}")
    pairs, edge, disk, share = found.groups()
    gigabytes = usage.peak_bytes / 1e9
    figures = f"{usage.seconds:.1f} s, {gigabytes:.2f} GB, {int(pairs):,} pairs, bricks of {edge}"
    report(case, figures, f"{most_gigabytes} GB", gigabytes <= most_gigabytes)
    report(f"{case}: checkpoints", f"{disk}, {share}% of the time", "under 5%", float(share) < 5)


def forcing(side: int, edge: int) -> tuple[str, ...]:
    """A trial at a small size would stay in memory."""
    return ("--brick", str(edge)) if side < 512 else ()


def berea(scratch: Path, scan: Array, side: int = SIDE) -> None:
    case, flags = f"Berea mirrored to {side}³", ("--phase", "0", *forcing(side, 64))
    path = write_mirrored(scratch, scan, side)
    one = diagram(path, scratch / "one.h5", *flags)
    report_run(case, one, 1)
    two = diagram(path, scratch / "two.h5", *flags, ranks=2)
    if (scratch / "one.h5").read_bytes() != (scratch / "two.h5").read_bytes():
        raise RuntimeError("two ranks wrote other bytes than one")
    ratio = one.seconds / two.seconds
    report(f"{case}: two ranks", f"{two.seconds:.1f} s, {ratio:.2f}×", "1.7×", ratio >= 1.7)
    if EARLIER:
        old = run_process([EARLIER, "diagram", path, "--phase", "0", "-o", scratch / "old.h5"])
        both = zip(*(sorted_pairs(scratch / name) for name in ("one.h5", "old.h5")), strict=True)
        if not all(np.array_equal(ours, theirs) for ours, theirs in both):
            raise RuntimeError("version 0.1.0 finds other pairs")
        figures = f"the same pairs in {old.seconds:.1f} s and {old.peak_bytes / 1e9:.2f} GB"
        report(f"{case}: version 0.1.0", figures, "slower", old.seconds > one.seconds)


def berea_doubled(scratch: Path, scan: Array, side: int = 2 * SIDE) -> None:
    case, output = f"Berea mirrored to {side}³", scratch / "diagram.h5"
    corner = write_mirrored(scratch, scan, 256)
    in_memory = min(diagram(corner, output, "--phase", "0").seconds for _ in range(3))
    usage = diagram(write_mirrored(scratch, scan, side), output, "--phase", "0")
    report_run(case, usage, 2)
    ratio = usage.seconds / in_memory * (256 / side) ** 3
    figures = f"{ratio:.2f} of that of 256³ in memory, which takes {in_memory:.2f} s"
    report(f"{case}: time a voxel", figures, "1.25", ratio <= 1.25)


def noisy(scratch: Path, scan: Array, side: int = SIDE) -> None:
    """The CSV text is made, but not kept: it would take 10 GB."""
    usage = diagram(write_noisy(scratch, scan, side), Path(os.devnull), *forcing(side, 32))
    report_run(f"noisy 16-bit scan, {side}³", usage, 2)


def small(scratch: Path, scan: Array) -> None:
    berea(scratch, scan, 512)
    noisy(scratch, scan, 512)


def main() -> None:
    cases: dict[str, Callable[[Path, Array], None]] = {
        "small": small,
        "berea": berea,
        "berea_doubled": berea_doubled,
        "noisy": noisy,
    }
    names = chosen_cases(["small"], by_name=list(cases)[1:])
    path = public_data("ct/berea/berea_400.tif")
    for name in names if path is not None else []:
        with tempfile.TemporaryDirectory() as scratch:
            cases[name](Path(scratch), tifffile.imread(path))


if __name__ == "__main__":
    main()
