"""Reads the tables and matrices of a result folder as data frames."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phlin.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# Larger matrices stay on the disk.
MOST_BYTES_READ = 256 << 20

_TEXT_COLUMNS = (
    *("id", "split", "class", "view", "species"),
    *("region", "description", "claim", "status", "reason"),
)
_INTEGER_COLUMNS = ("fold", "degree", "sign", "cells", "x0", "y0", "z0")
_INTEGER = re.compile(r"-?\d+")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GUARDED_FORMULA = re.compile(r"' *[-=+@\t\r]")


@dataclass(frozen=True)
class Block:
    """One image within a row of features. `view` and `species` are empty if it has none."""

    view: str
    degree: int
    species: str
    first_cell: int
    births: int
    deaths: int
    birth_range: tuple[float, float]
    death_range: tuple[float, float]

    @property
    def cells(self) -> slice:
        return slice(self.first_cell, self.first_cell + self.births * self.deaths)

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.view, f"degree {self.degree}", self.species]))


def read_csv(path: Path, classes: Collection[str], ids: Collection[str]) -> pd.DataFrame:
    """Numbers keep their bits, and text such as "007" or "NA" stays text.

    The program guards text that looks like a formula with an apostrophe. The known `classes` and
    `ids` tell that from an apostrophe of their own.
    """
    import pandas as pd

    known = {*classes, *ids}

    def text(cell: str) -> str:
        return cell[1:] if _GUARDED_FORMULA.match(cell) and cell not in known else cell

    def number(cell: str) -> float:
        return float(cell or "nan")

    readers: dict[str, Callable[[str], object]] = dict.fromkeys(_TEXT_COLUMNS, text)
    readers |= dict.fromkeys(_INTEGER_COLUMNS, int)
    if classes:
        are_integers = all(map(_INTEGER.fullmatch, classes))
        label = int if are_integers else number if all(map(_NUMBER.fullmatch, classes)) else text
        readers |= {"target": label, "prediction": label}
    # The parser of older versions of pandas changes the last bits.
    try:
        with path.open(encoding="utf-8", errors="replace", newline="") as file:
            columns = list(zip(*csv.reader(file), strict=True))
        table = {name: list(map(readers.get(name, number), cells)) for name, *cells in columns}
    except (OSError, ValueError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read: {error}") from error
    return pd.DataFrame(table)


def texts(file: Any, name: str) -> list[str]:
    """A dataset of an HDF5 file as text, or nothing if it is absent."""
    if name not in file:
        return []
    values = file[name][()].tolist()
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


def blocks(file: Any) -> list[Block]:
    """The images of features.h5 or model.h5, in the order of a row."""
    found = [
        Block(
            view,
            degree,
            species,
            int(image["first_cell"][()]),
            births=int(image["bins"][0]),
            deaths=int(image["bins"][1]),
            birth_range=tuple(image["birth_range"][()].tolist()),
            death_range=tuple(image["death_range"][()].tolist()),
        )
        for view, degree, species, image in _image_groups(file)
    ]
    return sorted(found, key=lambda block: block.first_cell)


def cell_labels(images: list[Block]) -> pd.MultiIndex | None:
    """Each cell's view and species where there are any, its degree, and its centre."""
    import pandas as pd

    if not images:
        return None
    parts = [
        pd.DataFrame(
            {
                "view": block.view,
                "degree": block.degree,
                "species": block.species,
                "death": np.repeat(_centres(block.death_range, block.deaths), block.births),
                "birth": np.tile(_centres(block.birth_range, block.births), block.deaths),
            }
        )
        for block in images
    ]
    unused = [key for key in ("view", "species") if not any(getattr(b, key) for b in images)]
    return pd.MultiIndex.from_frame(pd.concat(parts).drop(columns=unused))


def read_features(file: Any) -> pd.DataFrame:
    import pandas as pd

    dataset = file["features"]
    offset = dataset.id.get_offset()
    if dataset.nbytes > MOST_BYTES_READ and offset is not None:
        matrix = np.asarray(
            np.memmap(dataset.file.filename, dataset.dtype, "r", offset, dataset.shape)
        )
    else:
        matrix = dataset[()]
    ids = texts(file, "samples/id")
    index = pd.Index(ids, name="id") if ids else None
    return pd.DataFrame(matrix, index, cell_labels(blocks(file)), copy=False)


def _image_groups(file: Any) -> Iterator[tuple[str, int, str, Any]]:
    for view in texts(file, "view_names") or [""]:
        for name, group in file.get(f"views/{view}/images" if view else "images", {}).items():
            by_species = {key: group[key] for key in group if key != "species_pairs"}
            for species, image in ({"": group} if "first_cell" in group else by_species).items():
                yield view, int(name.removeprefix("degree_")), species, image


def _centres(edges: tuple[float, float], count: int) -> NDArray[np.float64]:
    return edges[0] + (np.arange(count, dtype=np.float64) + 0.5) * (edges[1] - edges[0]) / count
