"""Time and peak memory of `phlin fit` on a large matrix, on 1, 2 and 4 ranks."""

import json
import tempfile
from pathlib import Path

import h5py
import numpy as np
from scipy import ndimage

from benchmark.measure import Usage, chosen_cases, report, run_process
from program import PROGRAM, mpirun

# Rows, columns and flags. Ridge is far slower at the full size, so it runs only by name.
CASES = {
    "lasso": (20_000, 10_000, ["--penalty", "lasso", "--folds", "3"]),
    "ridge-small": (6_000, 3_000, ["--penalty", "ridge", "--folds", "2"]),
    "ridge": (20_000, 10_000, ["--penalty", "ridge", "--folds", "2"]),
}
ROWS_AT_ONCE = 1000


def write_matrix(path: Path, rows: int, columns: int) -> None:
    """Neighbouring columns correlate as image cells do, and 40 of them set the target."""
    rng = np.random.default_rng(0)
    weights = np.zeros(columns)
    weights[rng.choice(columns, 40, replace=False)] = rng.normal(size=40)
    with h5py.File(path, "w") as file:
        features = file.create_dataset("features", (rows, columns), "f8")
        target = file.create_dataset("target", (rows,), "f8")
        for first in range(0, rows, ROWS_AT_ONCE):
            block = ndimage.gaussian_filter1d(rng.normal(size=(ROWS_AT_ONCE, columns)), 2.5)
            features[first : first + ROWS_AT_ONCE] = block
            target[first : first + ROWS_AT_ONCE] = block @ weights + rng.normal(size=ROWS_AT_ONCE)


def fit(matrix: Path, flags: list[str], ranks: int) -> tuple[Usage, float, np.ndarray]:
    folder = matrix.parent / f"on-{ranks}"
    usage = run_process(
        [*mpirun(ranks), PROGRAM, "fit", "--features", matrix, "-o", folder, *flags]
    )
    summary = json.loads((folder / "summary.json").read_text())
    with h5py.File(folder / "model.h5") as model:
        return usage, summary["lambda"], model["decision"][()]


def run_case(name: str) -> None:
    rows, columns, flags = CASES[name]
    with tempfile.TemporaryDirectory() as scratch:
        matrix = Path(scratch) / "matrix.h5"
        write_matrix(matrix, rows, columns)
        fits = {ranks: fit(matrix, flags, ranks) for ranks in (1, 2, 4)}
    one, strength, decisions = fits[1]
    for ranks, (_, its_strength, its_decisions) in fits.items():
        if its_strength != strength or np.abs(its_decisions - decisions).max() > 1e-8:
            raise RuntimeError(f"{name}: {ranks} ranks give another model")
    case = f"{flags[1]}, {rows} x {columns}"
    two, four = fits[2][0], fits[4][0]
    speed_up = one.seconds / two.seconds
    share = four.peak_bytes / one.peak_bytes
    times = f"1 rank {one.seconds:.1f} s, 2 ranks {two.seconds:.1f} s: {speed_up:.2f}×"
    report(case, times, "1.6×", speed_up >= 1.6)
    peaks = f"1 rank {one.peak_bytes / 1e6:.0f} MB, each of 4 {four.peak_bytes / 1e6:.0f} MB"
    report(case, f"{peaks}: {share:.0%}", "under 40%", share < 0.4)


def main() -> None:
    for name in chosen_cases(["lasso"], ["ridge-small", "ridge"]):
        run_case(name)


if __name__ == "__main__":
    main()
