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
from phlin.inputs import (
    absolute,
    as_array,
    as_png,
    has_colours,
    is_a,
    is_atoms,
    is_frame,
    is_path,
    radii_of,
    warn_of_frames,
)

if TYPE_CHECKING:
    import pandas as pd

# The settings that name a file, or a column of files.
_FILE_KEYS = ("mask", "target_volume")

_SHEET_ENDINGS = (".csv", ".tsv", ".txt", ".tab", ".csv.gz", ".tsv.gz", ".xlsx", ".xlsm")

# The most numbers in a cell that a setting reads, which are those of `crop`.
_LONGEST_CELL_LIST = 6


class Folder:
    """Holds each file under a hash of its content, so an unchanged sample is written only once."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._origins: dict[str, str] = {}

    def write(self, parts: Sequence[bytes | memoryview], suffix: str, origin: str) -> Path:
        digest = hashlib.sha256()
        for part in parts:
            digest.update(part)
        path = self._path / (digest.hexdigest()[:32] + suffix)
        self._origins.setdefault(str(path), origin)
        partial = path.with_name(f"{path.name}.{secrets.token_hex(8)}.partial")
        try:
            if not path.exists() or path.stat().st_size != sum(map(len, parts)):
                self._path.mkdir(parents=True, exist_ok=True)
                try:
                    with partial.open("xb") as file:
                        file.writelines(parts)
                    partial.replace(path)
                finally:
                    partial.unlink(missing_ok=True)
        except OSError as error:
            raise PhlinError(f"cannot write {path}: {error.strerror}") from error
        return path

    def reword(self, message: str) -> str:
        """Names what the user gave, in place of the files that were written of it."""
        files = re.escape(str(self._path)) + r"/[0-9a-f]{32}\.\w{3}"
        return re.sub(files, lambda found: self._origins.get(found[0], found[0]), message)


def _is_trajectory(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_atoms, value))


def write_sheet(samples: Any, folder: Folder, settings: Mapping[str, Any]) -> Path:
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
    return folder.write([os.fsencode(text.getvalue())], ".csv", "the sheet of the given samples")


def write_settings(settings: Mapping[str, Any], folder: Folder) -> dict[str, Any]:
    """The settings, with a file in place of a mask or a target volume that is an array."""
    return {
        key: _write_sample(value, folder, key)
        if key in _FILE_KEYS and value is not None and not is_path(value)
        else value
        for key, value in settings.items()
    }


def find_moved(stored: Mapping[str, Any], inputs: Path) -> dict[str, Path]:
    """The stored settings that name a file of `inputs`, wherever the result folder lay before."""
    named = {key: Path(stored[key]) for key in ("samples", *_FILE_KEYS) if stored.get(key)}
    return {
        key: inputs / path.name
        for key, path in named.items()
        if path.parent.name == inputs.name and not path.exists() and (inputs / path.name).exists()
    }


def write_operands(inputs: Any, folder: Folder, settings: Mapping[str, Any]) -> list[str]:
    """The inputs of `phlin predict`. Consecutive samples share a sheet, so that the threads share
    them and the command line stays short."""
    inputs = [inputs] if is_a(inputs, "pandas", "Series") else inputs
    operands, place = [], 0
    for are_sheets, group in groupby(_listed(inputs), _may_be_sheet):
        items = list(group)
        for item in items if are_sheets else [_frame_of(items, place)]:
            path = item if is_path(item) else write_sheet(item, folder, settings)
            operands.append(os.path.expanduser(path))
        place += len(items)
    return operands


def _listed(samples: Any) -> list[Any]:
    """Paths, atoms and arrays of numbers can be iterated too, but each is one sample."""
    if hasattr(samples, "dtype"):
        is_one = np.ndim(samples) != 1 or getattr(samples.dtype, "kind", "f") not in "OU"
    else:
        is_one = is_path(samples) or is_atoms(samples) or isinstance(samples, Mapping)
        is_one |= hasattr(samples, "__array__")
    return list(samples) if isinstance(samples, Iterable) and not is_one else [samples]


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
    if isinstance(samples, Mapping):
        raise InputError("the samples are a dict; give a data frame, with a column named 'path'")
    if isinstance(samples, pd.Series):
        return samples.to_frame("path")
    items = _listed(samples)
    return _frame_of([items] if _is_trajectory(items) else items, 0)


def _frame_of(samples: Sequence[object], first_row: int) -> pd.DataFrame:
    import pandas as pd

    cells = np.fromiter(samples, object, len(samples))
    return pd.DataFrame({"path": cells}, index=range(first_row, first_row + len(samples)))


def _write_sample(sample: Any, folder: Folder, origin: str) -> Path:
    """Writes an array, an image, ASE atoms, or a list of atoms as the frames of one trajectory."""
    if is_atoms(sample) or _is_trajectory(sample):
        frames = [sample] if is_atoms(sample) else sample
        return folder.write([_extended_xyz(frame).encode() for frame in frames], ".xyz", origin)
    if is_frame(sample):
        raise InputError(f"{origin}: the columns would lose their names; give an array of points")
    warn_of_frames(sample, origin)
    if has_colours(sample):
        return folder.write([as_png(sample)], ".png", origin)
    array = np.asarray(as_array(sample, origin), order="C")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(array))
    return folder.write([header.getvalue(), array.reshape(-1).view(np.uint8).data], ".npy", origin)


def _extended_xyz(atoms: Any) -> str:
    """ASE's own writer rounds the positions to eight decimals."""
    entries = dict(atoms.info)
    # ASE keeps a file's energy in a calculator, whose results hold until the atoms change.
    if hasattr(atoms.calc, "check_state") and not atoms.calc.check_state(atoms):
        entries |= atoms.calc.results
    columns, properties = [atoms.positions], "species:S:1:pos:R:3"
    radii = radii_of(atoms)
    if radii is not None:
        columns.append(radii)
        properties += ":radius:R:1"
    comment = [f"Properties={properties}", f'pbc="{" ".join("FT"[bool(p)] for p in atoms.pbc)}"']
    if np.any(atoms.cell):
        comment.append(f'Lattice="{_numbers(np.ravel(atoms.cell))}"')
    for key, value in entries.items():
        if np.isscalar(value) and _folded(key) not in ("properties", "pbc", "lattice"):
            pair = (json.dumps(text, ensure_ascii=False) for text in (str(key), _exact(value)))
            comment.append("=".join(pair))
    rows = zip(atoms.get_chemical_symbols(), np.column_stack(columns), strict=True)
    lines = [str(len(atoms)), " ".join(comment), *(f"{s} {_numbers(row)}" for s, row in rows)]
    return "\n".join(lines) + "\n"


def _numbers(values: Iterable[Any]) -> str:
    return " ".join(map(_exact, values))


def _exact(value: object) -> str:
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


def _file_cell(cell: Any, folder: Folder, column: str, row: object) -> str:
    if _is_missing(cell) or (isinstance(cell, str) and not cell.strip()):
        return ""
    if is_path(cell):
        return absolute(os.fspath(cell).strip())
    origin = f"row {row}" if _folded(column) == "path" else f"the {column} of row {row}"
    return _write_sample(cell, folder, origin).name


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
    text = "" if _is_missing(cell) else _exact(cell)
    # Beside a text such as "0,5", the point of 1.234 could separate thousands.
    is_ambiguous = not isinstance(cell, str) and re.fullmatch(r"-?\d{1,3}\.\d{3}", text)
    return text + "0" if is_ambiguous else text
