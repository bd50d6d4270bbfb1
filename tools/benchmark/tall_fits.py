"""`phlin fit` on a sweep of 45,630 training blocks of 2,700 cells, beside cv.glmnet.

Where PHLIN_EARLIER names the program of version 0.1.0, that is timed too. glmnet takes many
minutes, so it is stopped once it has taken a tenth longer than the target asks.
"""

import json
import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import tifffile
from scipy import ndimage

from benchmark.measure import EARLIER, Usage, chosen_cases, public_data, report, run_process
from program import PROGRAM, mpirun

# The penalty, whether the target is a class, and the speed-up over glmnet that is the target.
CASES = {
    "lasso": ("lasso", False, 10),
    "ridge": ("ridge", False, 10),
    "logistic-lasso": ("lasso", True, 4),
}
PATIENCE = 1.1


@dataclass(frozen=True)
class Fit:
    usage: Usage
    strength: float
    gap: float
    unconverged: int
    decisions: np.ndarray


def make_sweep(scan: Path, folder: Path) -> Path:
    """The target is the share of a block that two binary openings take from its pores."""
    pores = tifffile.imread(scan) == 0
    narrow = pores & ~ndimage.binary_opening(pores, iterations=2)
    np.save(folder / "narrow.npy", narrow.astype(np.uint8))
    inputs = ["--samples", scan, "--target-volume", folder / "narrow.npy", "-o", folder]
    flags = ["--phase", "0", "--tile", "20", "--stride", "10", "--bins", "30"]
    # The earlier version must be able to read the file, and leaves no gaps between the folds.
    program = [EARLIER, "features"] if EARLIER else [str(PROGRAM), "features", "--group-by=none"]
    run_process([*program, *map(str, inputs), *flags], threads=2)
    return folder / "features.h5"


def with_classes(matrix: Path) -> Path:
    """A copy whose class 1 is the top tenth of the target."""
    path = Path(shutil.copy(matrix, matrix.with_name("classes.h5")))
    with h5py.File(path, "r+") as file:
        file["target"][:] = file["target"][:] > np.quantile(file["target"], 0.9)
    return path


def fit(launch: list[str], matrix: Path, penalty: str) -> Fit:
    folder = matrix.with_name("fit")
    shutil.rmtree(folder, ignore_errors=True)
    usage = run_process([*launch, "fit", "--features", matrix, "--penalty", penalty, "-o", folder])
    summary = json.loads((folder / "summary.json").read_text())
    with h5py.File(folder / "model.h5") as model:
        unconverged = int(model["unconverged"][()])
        return Fit(usage, summary["lambda"], summary["gap"], unconverged, model["decision"][()])


def difference(ours: Fit, theirs: Fit) -> float:
    found = float(abs(ours.decisions - theirs.decisions).max() / abs(ours.decisions).max())
    if ours.strength != theirs.strength or found > 1e-8:
        raise RuntimeError(f"lambda {ours.strength}, {theirs.strength}; decisions off by {found}")
    return found


def time_glmnet(matrix: Path, penalty: str, classes: bool, patience: float) -> float | None:
    """On the folds of phlin's last fit, without the time to read the matrix. None if stopped."""
    script = Path(__file__).with_name("solvers_glmnet.R")
    with tempfile.TemporaryDirectory() as name, h5py.File(matrix) as file:
        folder = Path(name)
        with h5py.File(matrix.with_name("fit") / "model.h5") as model:
            folds = model["cv/fold"][:]
        rows = folds >= 0
        file["features"][:][rows].tofile(folder / "features")
        file["target"][:][rows].tofile(folder / "targets")
        folds[rows].astype(float).tofile(folder / "folds")
        words = [folder, "binomial" if classes else "gaussian", int(penalty == "lasso")]
        with subprocess.Popen(
            ["Rscript", script, *map(str, words)],
            env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            stdout=subprocess.PIPE,
        ) as process:
            while process.poll() is None and not (folder / "started").exists():
                time.sleep(0.05)
            try:
                return float(process.communicate(timeout=patience)[0])
            except subprocess.TimeoutExpired:
                process.kill()
                return None


def run_case(name: str, matrix: Path) -> None:
    penalty, classes, target = CASES[name]
    matrix = with_classes(matrix) if classes else matrix
    ours = fit([str(PROGRAM)], matrix, penalty)
    seconds = ours.usage.seconds
    figures = f"{seconds:.1f} s, {ours.usage.peak_bytes / 1e6:.0f} MB, final gap {ours.gap:.0e}"
    report(name, f"{figures}, {ours.unconverged} gaps above 1e-9", "none", ours.unconverged == 0)

    split = fit([*mpirun(2), str(PROGRAM)], matrix, penalty)
    ratio = seconds / split.usage.seconds
    figures = f"{split.usage.seconds:.1f} s, decisions within {difference(ours, split):.0e}"
    report(f"{name}, 2 ranks", f"{figures}: {ratio:.2f}×", "1.7×", ratio >= 1.7)

    peer = time_glmnet(matrix, penalty, classes, PATIENCE * target * seconds)
    ratio = peer / seconds if peer else PATIENCE * target
    figures = f"{peer:.0f} s:" if peer else f"stopped after {ratio * seconds:.0f} s: over"
    report(f"{name}, cv.glmnet", f"{figures} {ratio:.1f}×", f"{target}×", ratio >= target)

    if EARLIER and not classes:
        earlier = fit([EARLIER], matrix, penalty)
        ratio = earlier.usage.seconds / seconds
        figures = f"{earlier.usage.seconds:.1f} s, {earlier.usage.peak_bytes / 1e6:.0f} MB"
        figures += f", decisions within {difference(ours, earlier):.0e}: {ratio:.1f}×"
        report(f"{name}, version 0.1.0", figures, "5×", ratio >= 5)


def main() -> None:
    cases = chosen_cases(CASES)
    scan = public_data("ct/berea/berea_400.tif")
    if scan is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        matrix = make_sweep(scan, Path(folder))
        for name in cases:
            run_case(name, matrix)


if __name__ == "__main__":
    main()
