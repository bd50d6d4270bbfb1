"""NMF and PCA of feature matrices, beside scikit-learn's NMF at its defaults and its exact PCA.

Everyone gets one thread. phlin's time is that of its fit stage, which also hashes and reads the
file and scores the samples; scikit-learn's is that of `fit_transform` on an array in memory.
Cases: images, clouds, noisy, and from the public data silicon, electrode, molecules and cells.
"""

import json
import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np
from sklearn.decomposition import NMF, PCA
from threadpoolctl import threadpool_limits

from benchmark.answers import Array
from benchmark.measure import best_time, chosen_cases, public_data, report, run_process
from program import PROGRAM

RANKS = (2, 5, 10, 20)
GENERATED = {"images": ("regression-images", "500"), "clouds": ("lattices", "400")}
PUBLIC = {
    "silicon": ("atoms/silicon_md", ["--periodic"]),
    "electrode": ("ct/electrode", ["--tile", "42", "--phase", "0"]),
    "molecules": ("atoms/molecules", []),
    "cells": ("images/solar_cells", []),
}


def feature_matrix(case: str, folder: Path) -> Array | None:
    if case == "noisy":
        rng = np.random.default_rng(0)
        parts = rng.gamma(0.5, size=(20000, 30)) @ rng.gamma(0.3, size=(30, 300))
        return np.asarray(parts + rng.exponential(size=parts.shape))
    if case in GENERATED:
        kind, count = GENERATED[case]
        run_process([PROGRAM, "generate", kind, "-o", folder, "--count", count])
        run_process([PROGRAM, "features", folder / "study.yaml"])
    else:
        name, flags = PUBLIC[case]
        data = public_data(name)
        if data is None:
            return None
        sheet = data / "samples.csv"
        run_process([PROGRAM, "features", "--samples", sheet, *flags, "-o", folder / "results"])
    with h5py.File(folder / "results/features.h5") as file:
        return np.asarray(file["features"][:])


def run_phlin(path: Path, model: str, rank: int) -> tuple[float, Array, Array]:
    """The seconds, the scores and the components."""
    output = path.with_name(f"{model}_{rank}")
    flags = ["--model", model, "--components", str(rank)]
    run_process([PROGRAM, "fit", "--features", path, *flags, "-o", output])
    seconds = json.loads((output / "summary.json").read_text())["seconds"]["fit"]
    with h5py.File(output / "model.h5") as file:
        return seconds, file["decision"][:], file["coefficients"][:]


def compare_nmf(title: str, path: Path, matrix: Array, rank: int) -> None:
    seconds, scores, components = run_phlin(path, "nmf", rank)
    peer = NMF(rank, random_state=0)
    theirs, _ = best_time(lambda: peer.fit_transform(matrix), repeats=1)
    ratio = (np.linalg.norm(matrix - scores @ components) / peer.reconstruction_err_) ** 2
    figures = (
        f"phlin {seconds:.3f} s, scikit-learn {theirs:.3f} s: {theirs / seconds:.1f}×, "
        f"at {ratio:.6f} of its objective"
    )
    met = ratio <= 1 + 1e-9 and seconds < theirs
    report(f"nmf {rank}, {title}", figures, "faster, and no higher", met)


def compare_pca(title: str, path: Path, matrix: Array, rank: int) -> None:
    seconds, _, components = run_phlin(path, "pca", rank)
    peer = PCA(rank, svd_solver="full")
    theirs, _ = best_time(lambda: peer.fit_transform(matrix), repeats=1)
    difference = abs(components - peer.components_).max()
    figures = (
        f"phlin {seconds:.3f} s, scikit-learn {theirs:.3f} s: {theirs / seconds:.1f}×, "
        f"components within {difference:.0e}"
    )
    report(f"pca {rank}, {title}", figures, "equal", difference < 1e-9)


def compare(case: str, folder: Path) -> None:
    matrix = feature_matrix(case, folder)
    if matrix is None:
        return
    path = folder / "matrix.h5"
    with h5py.File(path, "w") as file:
        file["features"] = matrix
    title = f"{case}, {matrix.shape[0]} x {matrix.shape[1]}"
    for rank in RANKS:
        compare_nmf(title, path, matrix, rank)
    compare_pca(title, path, matrix, 10)


def main() -> None:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # scikit-learn often stops at its limit of iterations
        for case in chosen_cases([*GENERATED, "noisy", *PUBLIC]):
            with tempfile.TemporaryDirectory() as name:
                compare(case, Path(name))


if __name__ == "__main__":
    main()
