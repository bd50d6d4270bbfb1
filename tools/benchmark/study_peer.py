"""The hard-image study from SciPy, GUDHI, NumPy and scikit-learn, as quick as they allow.

It runs as a program of its own, so that its memory is measured as phlin's is:
    python -m benchmark.study_peer FOLDER WORKERS LAMBDAS.npy RESULT.npz
"""

import csv
import multiprocessing
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from gudhi.sklearn.cubical_persistence import CubicalPersistence
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import distance_transform_cdt
from sklearn.linear_model import LogisticRegression

Array = NDArray[Any]
SIGMA, WEIGHT_SLOPE = 2.0, 0.5
BIRTHS, DEATHS = np.arange(-40.0, 11), np.arange(-30.0, 21)
OUTSIDE = -1e6
RECTANGLE = CubicalPersistence(1).fit(None)


def finite_components(distances: Array) -> tuple[Array, Array]:
    """Degree 0 with pixels as vertices. GUDHI's quickest code takes only top cells, so it gets
    the dual problem: degree 1 of the negated image, inside a frame."""
    (loops,) = RECTANGLE.transform([np.pad(-distances, 1, constant_values=OUTSIDE)])
    loops = loops[loops[:, 0] > OUTSIDE]
    return -loops[:, 1], -loops[:, 0]


def gaussians(centres: Array, values: Array) -> Array:
    result: Array = np.exp(-((centres[:, None] - values) ** 2) / (2 * SIGMA**2))
    return result


def features_of(path: Path) -> Array:
    white = np.asarray(Image.open(path)) > 0
    distances = distance_transform_cdt(~white, "taxicab") - distance_transform_cdt(white, "taxicab")
    births, deaths = finite_components(distances.astype(np.float64))
    weights = np.arctan(WEIGHT_SLOPE * (deaths - births))
    image: Array = (gaussians(DEATHS, deaths) * weights) @ gaussians(BIRTHS, births).T
    return image.ravel()


def row_space(training: Array) -> Array:
    """A ridge solution lies in the span of the rows, which has far fewer dimensions than there are
    cells. Directions that rounding alone made are left out."""
    centred = training - training.mean(axis=0)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    kept = values > 1e-12 * values[-1]
    basis: Array = centred.T @ (vectors[:, kept] / np.sqrt(values[kept]))
    return basis


def path_predictions(x: Array, y: Array, held_out: Array, lambdas: Array) -> Array:
    """Warm-started fits on the other rows, by the quickest solver at its default tolerance."""
    model = LogisticRegression(solver="newton-cg", warm_start=True)
    training, labels, others = x[~held_out], y[~held_out], x[held_out]
    predictions = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for value in lambdas:
            model.C = 1 / (value * len(labels))
            model.fit(training, labels)
            predictions.append(others @ model.coef_[0] + model.intercept_[0] > 0)
    return np.array(predictions)


def run_study() -> None:
    started = time.perf_counter()
    folder, workers, lambdas = Path(sys.argv[1]), int(sys.argv[2]), np.load(sys.argv[3])
    with (folder / "samples.csv").open() as sheet:
        rows = list(csv.DictReader(sheet))
    labels = np.array([row["label"] == "1" for row in rows])
    test = np.array([row["split"] == "test" for row in rows])
    folds = np.array([row["fold"] for row in rows])[~test]

    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork")) as pool:
        paths = [folder / row["path"] for row in rows]
        features = np.array(list(pool.map(features_of, paths, chunksize=10)))
        features_done = time.perf_counter()
        x = features @ row_space(features[~test])
        x -= x[~test].mean(axis=0)
        jobs = {
            fold: pool.submit(path_predictions, x[~test], labels[~test], folds == fold, lambdas)
            for fold in set(folds)
        }
        right = sum((job.result() == labels[~test][folds == k]).sum(1) for k, job in jobs.items())

    best = int(np.argmax(right))
    (predicted,) = path_predictions(x, labels, test, lambdas[best : best + 1])
    np.savez(
        sys.argv[4],
        features=features,
        test_score=np.mean(predicted == labels[test]),
        seconds=[features_done - started, time.perf_counter() - features_done],
    )


if __name__ == "__main__":
    run_study()
