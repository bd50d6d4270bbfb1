"""The atoms or voxels behind a pair."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from phlin import _native
from phlin.errors import SettingsError
from phlin.inputs import answer

if TYPE_CHECKING:
    from phlin.diagrams import Diagram

KINDS = ("component", "loop", "cavity", "path")


@dataclass(frozen=True, eq=False)
class Shape:
    """`size`, `members` and `formula` are the columns of `phlin shapes`.

    The index of a voxel is x + nx·(y + ny·z), which is its place in `array.ravel()`.
    """

    kind: str  # one of KINDS
    size: int  # its atoms or voxels; 0 for a pair without a shape
    members: NDArray[np.int64]  # in order along a ring or path; empty for a solid of voxels
    formula: str  # empty without species
    voxels: NDArray[np.int64] = field(repr=False)  # of a solid too
    positions: NDArray[np.float64] = field(repr=False)  # of the atoms, unwrapped into one piece
    simplices: NDArray[np.int32] = field(repr=False)  # a row of atoms for each
    corners: NDArray[np.float64] = field(repr=False)  # the simplices' positions, unwrapped


def trace(
    diagram: Diagram, degree: int, places: NDArray[np.int64], stable: float | str
) -> list[Shape]:
    if stable != "auto" and not (isinstance(stable, Real) and 0 <= float(stable) < math.inf):
        raise SettingsError(f"stable: expected auto or a number from 0, not {stable!r}")
    if len(places) == 0:
        return []
    noise = math.nan if stable == "auto" else float(stable)
    chosen = np.ascontiguousarray(places, np.int64)
    found, _ = answer(
        lambda subject: _native.shapes(subject, diagram._numbers, degree, chosen, noise),
        diagram._source,
        diagram._settings | {"output": None, "plot": None, "bins": None},
    )
    return [
        Shape(
            KINDS[kind],
            size,
            np.frombuffer(members, np.int64),
            formula,
            np.frombuffer(voxels, np.int64),
            np.frombuffer(positions).reshape(-1, 3),
            np.frombuffer(points, np.int32).reshape(-1, max(width, 1)),
            np.frombuffer(corners).reshape(-1, max(width, 1), 3),
        )
        for kind, size, members, positions, formula, voxels, width, points, corners in found
    ]
