"""The parts of libphlin that every kernel shares, through ctypes."""

import ctypes
import functools
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

BUILD = Path(os.environ.get("PHLIN_BUILD", Path(__file__).resolve().parents[2] / "build"))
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


def copy_array(address: int | None, count: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    if not address or count == 0:
        return np.empty(0, dtype)
    memory = (ctypes.c_char * (count * dtype.itemsize)).from_address(address)
    return np.frombuffer(memoryview(memory), dtype).copy()


def take_pairs(diagram: Diagram) -> list[NDArray[Any]]:
    """Copies out each degree's pairs and frees the diagram."""
    pairs = [copy_array(degree.items, degree.count, PAIR) for degree in diagram.degree]
    libphlin().phl_diagram_free(ctypes.byref(diagram))
    return pairs
