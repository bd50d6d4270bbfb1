"""Puts phlin's answers and the peers' into one form, for the benchmarks and the tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]


def in_order(pairs: ArrayLike) -> Floats:
    """Sorted rows of birth and death, from phlin's pairs or a peer's two columns."""
    rows = np.asarray(pairs, np.float64).reshape(-1, 2)
    ordered: Floats = rows[np.lexsort(rows.T[::-1])]
    return ordered


def intervals(pairs: ArrayLike) -> Floats:
    """The same, without the pairs that a peer lists though they die at their birth."""
    rows = in_order(pairs)
    lasting: Floats = rows[rows[:, 0] != rows[:, 1]]
    return lasting


def same_intervals(ours: ArrayLike, theirs: ArrayLike, tolerance: float, floor: float = 0) -> bool:
    """Whether the pairs that outlive `floor` agree, to a tolerance that is absolute below 1.

    Rounding can reorder nearly equal births, so births, deaths and their sums are sorted apart.
    """
    first, second = (
        np.sort(np.column_stack([table, table.sum(axis=1)])[table[:, 1] - table[:, 0] > floor], 0)
        for table in map(in_order, (ours, theirs))
    )
    return first.shape == second.shape and np.allclose(first, second, tolerance, tolerance)


def voxels_at(positions: Floats, shape: Sequence[int]) -> NDArray[np.int64]:
    """The indices into the flattened array of one position or of rows of them, and -1 for none."""
    strides = np.cumprod([1, *shape[:0:-1]])
    return np.asarray(np.nan_to_num(positions[..., : len(shape)] @ strides, nan=-1), np.int64)


def loops_of(voxels: NDArray[np.int64]) -> list[list[int]]:
    """A cycle's loops. If there are several, each ends with its first voxel again."""
    rest, loops = voxels.tolist(), []
    if rest[0] not in rest[1:]:
        return [rest]
    while rest:
        end = rest.index(rest[0], 1)
        loops.append(rest[:end])
        rest = rest[end + 1 :]
    return loops
