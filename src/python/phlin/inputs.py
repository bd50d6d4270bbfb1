"""Hands arrays, atoms, tables and paths to the C code, which reads each as it would a file."""

from __future__ import annotations

import functools
import os
import sys
import tempfile
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from phlin import _native
from phlin.errors import InputError, PhlinError, SettingsError
from phlin.settings import as_json

if TYPE_CHECKING:
    # The symbols, each followed by a space, the cell's nine numbers, and its periodic axes.
    Atoms = tuple[str, list[float], list[bool]]
    # Settings, the path or name, values, atoms, a mask, and the threads, which may be 0.
    Subject = tuple[
        _native.Settings, bytes, NDArray[Any] | None, Atoms | None, NDArray[Any] | None, int
    ]

Answer = TypeVar("Answer")
PATHS = (str, bytes, os.PathLike)
FILES_OR_ARRAYS = frozenset(["mask", "output", "plot", "radii"])

checked_settings = functools.lru_cache(256)(_native.diagram_settings)


def is_a(value: object, module: str, name: str) -> bool:
    """Whether it has a class of a package, which need not be installed or imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def as_array(values: Any, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name}: its rows differ in length; give one sample a call") from error
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name}: it holds {array.dtype} and no real numbers; phlin takes an array, a path, a "
            "data frame or ASE atoms"
        )
    return array


def with_radii(points: NDArray[Any], radii: Any) -> NDArray[Any]:
    sizes = as_array(radii, "radii")
    if points.ndim != 2 or sizes.shape != points.shape[:1]:
        raise SettingsError(f"radii: expected one for each of the {len(points)} points")
    return np.column_stack([points, sizes])


def thread_count(threads: Any) -> int:
    """0 stands for the process's share of the machine."""
    if threads is not None and not (isinstance(threads, int | np.integer) and 0 < threads < 2**16):
        raise SettingsError(f"threads: expected a whole number from 1, not {threads!r}")
    return int(threads or 0)


def prepare(source: Any, settings: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """What a later call needs in order to read the same, whatever the working folder is then."""
    for key in ("mask", "output", "plot"):
        if isinstance(settings.get(key), PATHS):
            settings[key] = os.path.abspath(os.fsdecode(settings[key]))
    if isinstance(source, PATHS):
        return os.path.abspath(os.fsdecode(source)), settings
    if isinstance(source, np.ma.MaskedArray) and source.mask.any():
        if settings.get("mask") is not None:
            raise SettingsError("mask: the array is masked already")
        settings["mask"] = ~source.mask
    if is_a(source, "ase", "Atoms") or is_a(source, "pandas", "DataFrame"):
        return source, settings
    return as_array(source, "the array"), settings


def subject_of(source: Any, given: dict[str, Any]) -> Subject:
    settings = dict(given)
    threads = thread_count(settings.pop("threads", None))
    values = atoms = mask = None
    if isinstance(source, str):
        name = os.fsencode(source)
    elif isinstance(source, np.ndarray):
        name, values = b"the array", source
    else:
        name, values = b"the atoms", source.positions
        symbols = " ".join([*source.get_chemical_symbols(), ""])
        atoms = symbols, source.cell.array.ravel().tolist(), source.pbc.tolist()
        if isinstance(settings.get("radii"), str) and settings["radii"] == "column":
            column = source.arrays.get("radius", source.arrays.get("radii"))
            if column is None:
                raise InputError("the atoms: they have no array named radius or radii")
            settings["radii"] = column
    if values is not None and isinstance(settings.get("radii"), np.ndarray | list | tuple):
        values, settings["radii"] = with_radii(values, settings["radii"]), "column"
    if not isinstance(settings.get("mask"), str | None):
        mask = as_array(settings.pop("mask"), "the mask")
        settings["content"] = settings.get("content") or "image"
    if isinstance(settings.get("cell"), np.ndarray | list | tuple) or is_a(
        settings.get("cell"), "ase.cell", "Cell"
    ):
        settings["cell"] = as_array(settings["cell"], "cell").ravel()
    return checked_settings(as_json(settings)), name, values, atoms, mask, threads


@functools.lru_cache(256, typed=True)
def subject_without_values(**settings: Any) -> Subject:
    return subject_of(np.empty(0), settings)


def plain_subject(source: Any, settings: dict[str, Any]) -> Subject | None:
    """A short cut for the usual call, since a small cloud takes as long as `subject_of` does."""
    if type(source) is not np.ndarray or source.dtype.kind not in "biuf":
        return None
    if settings:
        if not FILES_OR_ARRAYS.isdisjoint(settings):
            return None
        settings = {k: tuple(v) if type(v) is list else v for k, v in settings.items()}
    try:
        checked, name, _, _, _, threads = subject_without_values(**settings)
    except TypeError:  # A value has no hash.
        return None
    return checked, name, source, None, None, threads


def answer(ask: Callable[[Subject], Answer], source: Any, settings: dict[str, Any]) -> Answer:
    """Calls a native function on what `prepare` has returned."""
    if not is_a(source, "pandas", "DataFrame"):
        return ask(subject_of(source, settings))
    with tempfile.TemporaryDirectory(prefix="phlin-") as folder:
        # The reader of tables knows the usual names of coordinates, species and radii.
        path = os.path.join(folder, "data frame.csv")
        named = any(isinstance(column, str) for column in source.columns)
        exact = source.astype({c: float for c, t in source.dtypes.items() if t.kind in "fb"})
        exact.to_csv(path, index=False, header=named, na_rep="nan")
        try:
            return ask(subject_of(path, settings))
        except PhlinError as error:
            raise type(error)(str(error).replace(path, "the data frame")) from None
