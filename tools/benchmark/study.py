"""A whole study, from the paper's 600 hard images to a cross-validated model, beside study_peer.py.

Both get the same folds and the same values of λ. The cases are numbers of cores (1 and 2).
"""

import csv
import json
import shutil
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

from benchmark.measure import Usage, report, run_process
from program import PROGRAM

TARGET_RATIO = 20
FOLDS = 5
REPEATS = 3


def make_set(folder: Path) -> None:
    run_process([PROGRAM, "generate", "hard-images", "-o", folder], threads=2)
    with (folder / "samples.csv").open() as sheet:
        header, *rows = csv.reader(sheet)
    with (folder / "samples.csv").open("w") as sheet:
        csv.writer(sheet).writerow([*header, "fold"])
        csv.writer(sheet).writerows([*row, index % FOLDS] for index, row in enumerate(rows))


def run_phlin(folder: Path, cores: int) -> Usage:
    shutil.rmtree(folder / "results", ignore_errors=True)
    # The peer makes no stability refits either.
    return run_process([PROGRAM, "fit", folder / "study.yaml", "--stability", "0"], cores)


def run_peer(folder: Path, cores: int) -> Usage:
    files = [folder / "lambdas.npy", folder / "peer.npz"]
    return run_process([sys.executable, "-m", "benchmark.study_peer", folder, str(cores), *files])


def compare(folder: Path, cores: int) -> None:
    ours = min((run_phlin(folder, cores) for _ in range(REPEATS)), key=lambda run: run.seconds)
    with h5py.File(folder / "results" / "model.h5") as model:
        np.save(folder / "lambdas.npy", model["path/lambda"])
    theirs = min((run_peer(folder, cores) for _ in range(REPEATS)), key=lambda run: run.seconds)

    peer = np.load(folder / "peer.npz")
    with h5py.File(folder / "results" / "features.h5") as features:
        np.testing.assert_allclose(features["features"], peer["features"], rtol=1e-9, atol=1e-12)
    summary = json.loads((folder / "results" / "summary.json").read_text())
    # The peer stops early, and may break a tie between two values of λ the other way.
    np.testing.assert_allclose(summary["test_score"], peer["test_score"], atol=0.03)

    # The peer's imports are left out: they take seconds where no bytecode is cached.
    feature_seconds, fit_seconds = peer["seconds"]
    peer_seconds = feature_seconds + fit_seconds
    ratio = peer_seconds / ours.seconds
    report(
        f"hard-image study, {cores} core{'s' * (cores > 1)}",
        f"phlin {ours.seconds:.2f} s, {ours.peak_bytes / 1e6:.0f} MB, "
        f"accuracy {summary['test_score']:.3f}; SciPy, GUDHI and scikit-learn "
        f"{peer_seconds:.2f} s ({feature_seconds:.2f} s features, {fit_seconds:.2f} s fit), "
        f"{theirs.peak_bytes / 1e6:.0f} MB, accuracy {peer['test_score']:.3f}; "
        f"{ratio:.1f}× the speed in 1/{theirs.peak_bytes / ours.peak_bytes:.1f} of the memory",
        f"{TARGET_RATIO}×",
        ratio >= TARGET_RATIO,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        make_set(Path(folder))
        for cores in sys.argv[1:] or ["1", "2"]:
            compare(Path(folder), int(cores))


if __name__ == "__main__":
    main()
