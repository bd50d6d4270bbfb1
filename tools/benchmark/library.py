"""The parts of libphlin that every kernel shares, through ctypes."""

import ctypes
import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from program import BUILD

MAX_DEGREES = 8
PAIR = np.dtype([("birth", "f8"), ("death", "f8"), ("birth_cell", "i8"), ("death_cell", "i8")])


class Error(ctypes.Structure):
    _fields_ = (("status", ctypes.c_int), ("message", ctypes.c_char * 1024))


class Pairs(ctypes.Structure):
    _fields_ = (("count", ctypes.c_int64), ("capacity", ctypes.c_int64), ("items", ctypes.c_void_p))


class Simplices(ctypes.Structure):
    _fields_ = (
        ("count", ctypes.c_int64),
        ("width", ctypes.c_int),
        ("points", ctypes.c_void_p),
        ("centres", ctypes.c_void_p),
    )


class Diagram(ctypes.Structure):
    _fields_ = (("degree", Pairs * MAX_DEGREES), ("simplices", Simplices))


@functools.cache
def libphlin() -> ctypes.CDLL:
    return ctypes.CDLL(str(BUILD / "libphlin.so"))


def call(name: str, *arguments: Any) -> None:
    """Calls a function whose last parameter is a phl_error, and raises its message."""
    function = getattr(libphlin(), name)
    function.restype = ctypes.c_bool
    error = Error()
    if not function(*arguments, ctypes.byref(error)):
        raise RuntimeError(error.message.decode())


def copy_array(address: int | None, *shape: int, dtype: DTypeLike = "f8") -> NDArray[Any]:
    array = np.empty(shape, dtype)
    if address:
        ctypes.memmove(array.ctypes.data, address, array.nbytes)
    return array


def take_pairs(diagram: Diagram) -> list[NDArray[Any]]:
    """Copies out each degree's pairs and frees the diagram."""
    pairs = [copy_array(degree.items, degree.count, dtype=PAIR) for degree in diagram.degree]
    libphlin().phl_diagram_free(ctypes.byref(diagram))
    return pairs


def in_order(intervals: ArrayLike) -> NDArray[np.float64]:
    """Sorted rows of birth and death, from phlin's pairs or a peer's two columns."""
    table = np.asarray(intervals)
    if table.dtype.names:
        table = np.column_stack([table["birth"], table["death"]])
    rows = table.astype(np.float64).reshape(-1, 2)
    ordered: NDArray[np.float64] = rows[np.lexsort(rows.T[::-1])]
    return ordered


def degree_mask(degrees: Iterable[int]) -> int:
    return sum(1 << degree for degree in degrees)
