"""Hands arrays, atoms, tables and paths to the C code, which reads each as it would a file."""

from __future__ import annotations

import functools
import io
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from phlin import _native
from phlin.errors import InputError, PhlinError, SettingsError, warn
from phlin.settings import as_json, count_of

if TYPE_CHECKING:
    # The symbols, each followed by a space, the cell's nine numbers, and its periodic axes.
    Atoms = tuple[str, list[float], list[bool]]
    # Settings, the path or name, values, atoms, a mask, and the threads, which may be 0.
    Subject = tuple[
        _native.Settings, bytes, NDArray[Any] | None, Atoms | None, NDArray[Any] | None, int
    ]

FILES_OR_ARRAYS = frozenset(["mask", "output", "plot", "radii"])

checked_settings = functools.lru_cache(256)(_native.diagram_settings)
DEFAULTS = checked_settings("{}")


def is_a(value: object, module: str, name: str) -> bool:
    """Whether it has a class of a package, which need not be installed or imported."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_atoms(value: object) -> bool:
    return is_a(value, "ase", "Atoms")


def is_frame(value: object) -> bool:
    return is_a(value, "pandas", "DataFrame")


def absolute(path: Any) -> str:
    """Unlike `abspath`, it keeps "..", which may follow a link."""
    return os.path.join(os.getcwd(), os.path.expanduser(path))


def radii_of(atoms: Any) -> Any:
    return atoms.arrays.get("radius", atoms.arrays.get("radii"))


def has_colours(value: Any) -> bool:
    """Whether it is a Pillow image whose array would show channels or a palette's indices."""
    return is_a(value, "PIL.Image", "Image") and (value.mode == "P" or len(value.getbands()) > 1)


def as_png(image: Any) -> bytes:
    """The reader of PNG knows what colours and palettes mean."""
    file = io.BytesIO()
    is_stored = image.mode in ("P", "LA", "RGB", "RGBA")
    (image if is_stored else image.convert("RGB")).save(file, "PNG", compress_level=1)
    return file.getvalue()


def warn_of_frames(value: Any, name: str) -> None:
    if is_a(value, "PIL.Image", "Image") and getattr(value, "n_frames", 1) > 1:
        warn(
            f"{name}: a Pillow image gives only one of its {value.n_frames} frames; give its path "
            "for the whole stack, or confirm with its copy()"
        )


def as_array(values: Any, name: str) -> NDArray[Any]:
    parts = values if isinstance(values, list | tuple) else ()
    if any(is_atoms(part) or is_path(part) for part in parts[:1]):
        raise InputError(f"{name}: it is a list of samples; give one sample a call")
    if any(map(has_colours, parts[:1])):
        raise InputError(f'{name}: its slices have colours or palettes; give their convert("L")')
    try:
        array = np.asanyarray(values)
    except ValueError as error:
        raise InputError(f"{name}: its rows differ in length; give one sample a call") from error
    if np.ma.is_masked(array) or any(map(np.ma.is_masked, parts)):
        raise InputError(f"{name}: the array would lose its mask; fill it, and give the key mask")
    array = np.asarray(array)
    if array.dtype.kind == "O" and all(isinstance(item, Real) for item in array.flat):
        return array.astype(float)
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name}: this {type(values).__name__} holds {array.dtype} and no real numbers; phlin "
            "takes an array, a path, a data frame or ASE atoms"
        )
    return array


def with_radii(points: NDArray[Any] | None, radii: Any) -> NDArray[Any]:
    if points is None:
        raise SettingsError('radii: a table holds them in a column radius; give radii="column"')
    sizes = as_array(radii, "radii")
    if points.ndim != 2 or sizes.shape != points.shape[:1]:
        raise SettingsError(f"radii: expected one for each of the {len(points)} points")
    return np.column_stack([points, sizes])


def prepare(source: Any, settings: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """What a later call needs in order to read the same, whatever the working folder is then."""
    for key in ("mask", "output", "plot"):
        if is_path(settings.get(key)):
            settings[key] = absolute(settings[key])
    if is_path(source):
        return absolute(source), settings
    warn_of_frames(source, "the image")
    if has_colours(source):
        return source.copy(), settings
    if is_atoms(source) or is_frame(source):
        return source, settings
    if hasattr(source, "__array__"):
        source = np.asanyarray(source)
    if np.ma.is_masked(source):
        if settings.get("mask") is not None:
            raise SettingsError("mask: the array is masked already")
        source, settings["mask"] = source.data, ~source.mask
    return as_array(source, "the array"), settings


def subject_of(source: Any, given: dict[str, Any]) -> Subject:
    settings = dict(given)
    threads = count_of("threads", settings.pop("threads", None))
    radii: Any = settings.get("radii")
    values = atoms = mask = None
    if isinstance(source, str):
        name = os.fsencode(source)
    elif isinstance(source, np.ndarray):
        name, values = b"the array", source
    else:
        name, values = b"the atoms", source.positions
        symbols = " ".join([*source.get_chemical_symbols(), ""])
        atoms = symbols, source.cell.array.ravel().tolist(), source.pbc.tolist()
        if isinstance(radii, str) and radii == "column":
            radii = radii_of(source)
            if radii is None:
                raise InputError("the atoms: they have no array named radius or radii")
        axes = settings.get("periodic")
        if isinstance(axes, np.ndarray | list | tuple) and np.shape(axes) == (3,):
            flags = np.asarray(axes)
            if flags.dtype == bool:  # as in atoms.pbc
                settings["periodic"] = ",".join(np.array(["x", "y", "z"])[flags]) or False
    if is_a(radii, "pandas", "Series") and radii.index.inferred_type == "string":
        settings["radii"] = radii.to_dict()
    elif not isinstance(radii, str | Mapping | None):
        values, settings["radii"] = with_radii(values, radii), "column"
    if not isinstance(settings.get("mask"), str | None):
        mask = as_array(settings.pop("mask"), "the mask")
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
    if not settings:
        return DEFAULTS, b"the array", source, None, None, 0
    if not FILES_OR_ARRAYS.isdisjoint(settings):
        return None
    settings = {k: tuple(v) if type(v) is list else v for k, v in settings.items()}
    try:
        checked, name, _, _, _, threads = subject_without_values(**settings)
    except TypeError:  # A value has no hash.
        return None
    return checked, name, source, None, None, threads


def as_csv(frame: Any) -> bytes:
    """The reader of tables knows the usual names of coordinates, species and radii."""
    named = any(isinstance(column, str) for column in frame.columns)
    exact = frame.astype({c: float for c, t in frame.dtypes.items() if t.kind in "fb"})
    return str(exact.to_csv(index=False, header=named, na_rep="nan")).encode()


def answer(
    ask: Callable[[Subject], tuple[Any, ...]], source: Any, settings: dict[str, Any]
) -> tuple[Any, ...]:
    """Calls a native function on what `prepare` has returned. Its answer ends with its log."""
    if is_frame(source):
        name, suffix, content = "the data frame", ".csv", as_csv(source)
    elif has_colours(source):
        name, suffix, content = "the image", ".png", as_png(source)
    else:
        return ask(subject_of(source, settings))
    with tempfile.TemporaryDirectory(prefix="phlin-") as folder:
        path = os.path.join(folder, name + suffix)
        with open(path, "wb") as file:
            file.write(content)
        try:
            *found, log = ask(subject_of(path, settings))
        except PhlinError as error:
            raise type(error)(str(error).replace(path, name)) from None
    return (*found, log.replace(path, name))
