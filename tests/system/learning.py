"""Small learning problems, and the files that a fit leaves."""

import json

import h5py
import numpy as np
from scipy import ndimage

from harness import column, datasets, phlin, read_table


def collinear(rows=80, columns=120, seed=0):
    """Features whose neighbours correlate as image cells do, and a noisy sparse signal."""
    rng = np.random.default_rng(seed)
    features = ndimage.gaussian_filter1d(rng.normal(size=(rows, columns)), 3, axis=1) + 0.5
    signal = features[:, columns // 4] - features[:, columns // 2] + features[:, -3]
    return features, signal - signal.mean() + 0.15 * rng.normal(size=rows)


def every_fifth(rows):
    return (np.arange(rows) % 5 == 4).astype(np.int8)


def write_features(path, features, target, **others):
    """Further datasets are named with __ for a slash."""
    with h5py.File(path, "w") as file:
        file["features"] = features
        file["target"] = target
        for name, values in others.items():
            file[name.replace("__", "/")] = values
    return path


class Result:
    """A result folder, read whole."""

    def __init__(self, folder, process=None):
        self.folder = folder
        self.process = process
        self.summary = json.loads((folder / "summary.json").read_text())
        self.model = datasets(folder / "model.h5")

    def table(self, name):
        return read_table(self.folder / name)

    def column(self, key, name="predictions.csv"):
        return column(self.table(name), key)


def fit(folder, *flags, **options):
    return Result(folder, phlin("fit", "-o", folder, *flags, **options))


def fit_arrays(folder, features, target, *flags, ranks=None, threads=1, **others):
    path = write_features(folder.with_suffix(".h5"), features, target, **others)
    return fit(folder, "--features", path, *flags, ranks=ranks, threads=threads)


def blobs(rng, shape, width):
    """A two-valued image, half foreground, whose features are about `width` wide."""
    field = ndimage.gaussian_filter(rng.normal(size=shape), width)
    return (field > np.median(field)).astype(np.uint8)


def blob_study(folder, count=40, seed=0):
    """Writes images of random fineness, and returns the rows of a sheet for them."""
    rng = np.random.default_rng(seed)
    folder.mkdir(exist_ok=True)
    rows = []
    for index, test in enumerate(every_fifth(count)):
        width = rng.uniform(1, 2.5)
        np.save(folder / f"{index}.npy", blobs(rng, (40, 40), width))
        rows.append(
            {
                "id": f"s{index}",
                "path": f"{index}.npy",
                "split": "test" if test else "train",
                "width": width,
                "kind": "fine" if width < 1.75 else "coarse",
                "hint": width + rng.normal(),
            }
        )
    return rows
