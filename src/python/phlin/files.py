"""Writes arrays, atoms and data frames as files that the program reads without loss."""

from __future__ import annotations

import csv
import hashlib
import io
import json
import os
import re
import secrets
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from phlin.errors import InputError, PhlinError

if TYPE_CHECKING:
    import pandas as pd

# The settings that name a file, or a column of files.
_FILE_KEYS = ("mask", "target_volume")

_SHEET_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".csv.gz", ".tsv.gz", ".xlsx", ".xlsm")

# The most numbers in a cell that a setting reads, which are those of `crop`.
_LONGEST_CELL_LIST = 6


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def is_atoms(value: object) -> bool:
    return hasattr(value, "get_chemical_symbols")


def _is_trajectory(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_atoms, value))


def write_sample(sample: Any, folder: Path) -> Path:
    """Writes an array, ASE atoms, or a list of atoms as the frames of one trajectory."""
    if is_atoms(sample) or _is_trajectory(sample):
        frames = [sample] if is_atoms(sample) else sample
        return _write(folder, ".xyz", [_extended_xyz(frame).encode() for frame in frames])
    if np.ma.is_masked(sample):
        raise InputError("a masked array would lose its mask; fill it, and give the setting mask")
    try:
        array = np.asarray(sample, order="C")
    except ValueError as error:
        raise InputError(f"a sample is no array of numbers: {error}") from None
    if array.dtype.kind not in "biuf" or array.ndim == 0:
        raise InputError(
            "a sample is a path, an array of real numbers or ASE atoms, "
            f"not {type(sample).__name__} of {array.dtype}"
        )
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    return _write(folder, ".npy", [header.getvalue(), array.reshape(-1).view(np.uint8).data])


def write_sheet(samples: Any, folder: Path, settings: Mapping[str, Any]) -> Path:
    """Writes a sheet of a data frame, a list of samples or one sample, and the arrays and atoms
    in it. The settings say which columns besides `path` hold files."""
    frame = _as_frame(samples)
    columns = [(str(name), frame.iloc[:, i].tolist()) for i, name in enumerate(frame.columns)]
    taken = {_folded(name) for name, _ in columns}
    for level, name in enumerate(frame.index.names):
        if name is not None and _folded(name) not in taken:
            columns.append((str(name), frame.index.get_level_values(level).tolist()))
    by_name = {_folded(name): cells for name, cells in columns}
    if "path" not in by_name:
        names = ", ".join(name for name, _ in columns)
        raise InputError(f"the data frame needs a column named 'path'; it has {names or 'none'}")
    if "id" not in by_name:
        columns.append(("id", _ids(frame.index, by_name["path"])))
    # A row that starts with a path is never taken for a comment.
    columns.sort(key=lambda column: _folded(column[0]) != "path")

    # A folder that shares a column's name makes the setting into a path.
    named = [Path(settings[key]).name for key in _FILE_KEYS if is_path(settings.get(key))]
    of_files = {"path", *map(_folded, named)}
    written: list[list[str]] = []
    for name, cells in columns:
        if _folded(name) in of_files:
            rows = zip(frame.index, cells, strict=True)
            written.append([name, *(_file_cell(cell, folder, name, row) for row, cell in rows)])
        elif _folded(name) == "id":
            written.append([name, *("" if _is_missing(cell) else str(cell) for cell in cells)])
        elif all(map(_fits_a_cell, cells)):
            written.append([name, *map(_cell_text, cells)])
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(zip(*written, strict=True))
    return _write(folder, ".csv", [os.fsencode(text.getvalue())])


def write_settings(settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The settings, with a file in place of a mask or a target volume that is an array."""
    return {
        key: write_sample(value, folder)
        if key in _FILE_KEYS and value is not None and not is_path(value)
        else value
        for key, value in settings.items()
    }


def write_operands(inputs: Any, folder: Path, settings: Mapping[str, Any]) -> list[str]:
    """The inputs of `phlin predict`. Consecutive samples share a sheet, so that the threads share
    them and the command line stays short."""
    if isinstance(inputs, np.ndarray):
        is_list = inputs.ndim == 1 and inputs.dtype.kind in "OU"
    else:
        is_one = is_path(inputs) or is_atoms(inputs) or hasattr(inputs, "__array__")
        is_list = isinstance(inputs, Iterable) and not is_one
    operands, place = [], 0
    for are_sheets, group in groupby(inputs if is_list else [inputs], _may_be_sheet):
        items = list(group)
        for item in items if are_sheets else [_frame_of(items, place)]:
            path = item if is_path(item) else write_sheet(item, folder, settings)
            operands.append(os.path.expanduser(path))
        place += len(items)
    return operands


def _may_be_sheet(item: Any) -> bool:
    """Only the program can tell a sheet from a table of points."""
    import pandas as pd

    if not is_path(item):
        return isinstance(item, pd.DataFrame | pd.Series)
    name = Path(item).name.lower()
    return os.path.isfile(os.path.expanduser(item)) and (
        "." not in name or name.endswith(_SHEET_ENDINGS)
    )


def _as_frame(samples: Any) -> pd.DataFrame:
    import pandas as pd

    if isinstance(samples, pd.DataFrame):
        return samples
    if isinstance(samples, pd.Series):
        return samples.to_frame("path")
    is_list = isinstance(samples, list | tuple) and not _is_trajectory(samples)
    return _frame_of(samples if is_list else [samples], 0)


def _frame_of(samples: Sequence[object], first_row: int) -> pd.DataFrame:
    import pandas as pd

    cells = np.fromiter(samples, object, len(samples))
    return pd.DataFrame({"path": cells}, index=range(first_row, first_row + len(samples)))


def _write(folder: Path, suffix: str, parts: Sequence[bytes | memoryview]) -> Path:
    """The name is a hash of the content, so an unchanged sample is written only once."""
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    path = folder / (digest.hexdigest()[:32] + suffix)
    partial = path.with_name(f"{path.name}.{secrets.token_hex(8)}.partial")
    try:
        if not path.exists() or path.stat().st_size != sum(map(len, parts)):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                with partial.open("xb") as file:
                    file.writelines(parts)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
    except OSError as error:
        raise PhlinError(f"cannot write {path}: {error.strerror}") from error
    return path


def _extended_xyz(atoms: Any) -> str:
    """ASE's own writer rounds the positions to eight decimals."""
    entries = dict(atoms.info)
    # ASE keeps a file's energy in a calculator, whose results hold until the atoms change.
    if hasattr(atoms.calc, "check_state") and not atoms.calc.check_state(atoms):
        entries |= atoms.calc.results
    columns, properties = [atoms.positions], "species:S:1:pos:R:3"
    radii = atoms.arrays.get("radius", atoms.arrays.get("radii"))
    if radii is not None:
        columns.append(radii)
        properties += ":radius:R:1"
    comment = [f"Properties={properties}", f'pbc="{" ".join("FT"[bool(p)] for p in atoms.pbc)}"']
    if np.any(atoms.cell):
        comment.append(f'Lattice="{_numbers(np.ravel(atoms.cell))}"')
    for key, value in entries.items():
        if np.isscalar(value) and _folded(key) not in ("properties", "pbc", "lattice"):
            pair = (json.dumps(text, ensure_ascii=False) for text in (str(key), _plain(value)))
            comment.append("=".join(pair))
    rows = zip(atoms.get_chemical_symbols(), np.column_stack(columns), strict=True)
    lines = [str(len(atoms)), " ".join(comment), *(f"{s} {_numbers(row)}" for s, row in rows)]
    return "\n".join(lines) + "\n"


def _numbers(values: Iterable[Any]) -> str:
    return " ".join(map(_plain, values))


def _plain(value: object) -> str:
    """A float32 prints too few digits to give the same double."""
    return str(float(value) if isinstance(value, np.floating) else value)


def _folded(name: object) -> str:
    """A column's name as the program matches it."""
    return str(name).strip().lower()


def _is_missing(cell: Any) -> bool:
    import pandas as pd

    return pd.api.types.is_scalar(cell) and bool(pd.isna(cell))


def _ids(index: pd.Index[Any], samples: Sequence[Any]) -> list[str]:
    """An unnamed index of integers only counts the rows, so a file keeps its path as its id."""
    counts_rows = index.name is None and index.dtype.kind in "iu"
    return [
        os.fspath(sample)
        if counts_rows and is_path(sample)
        else "/".join(map(str, label if isinstance(label, tuple) else [label]))
        for label, sample in zip(index, samples, strict=True)
    ]


def _file_cell(cell: Any, folder: Path, column: str, row: object) -> str:
    if _is_missing(cell) or (isinstance(cell, str) and not cell.strip()):
        return ""
    if is_path(cell):
        return os.path.join(os.getcwd(), os.path.expanduser(os.fspath(cell).strip()))
    try:
        return write_sample(cell, folder).name
    except InputError as error:
        raise InputError(f"row {row}, column '{column}': {error}") from None


def _fits_a_cell(cell: object) -> bool:
    """A column of spectra or of atoms stays out of the sheet."""
    if isinstance(cell, np.ndarray):
        return cell.size <= _LONGEST_CELL_LIST
    if isinstance(cell, list | tuple):
        return len(cell) <= _LONGEST_CELL_LIST and all(map(np.isscalar, cell))
    return not is_atoms(cell)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, list | tuple | np.ndarray):
        return _numbers(np.ravel(cell))
    text = "" if _is_missing(cell) else _plain(cell)
    # Beside a text such as "0,5", the point of 1.234 could separate thousands.
    is_ambiguous = not isinstance(cell, str) and re.fullmatch(r"-?\d{1,3}\.\d{3}", text)
    return text + "0" if is_ambiguous else text
