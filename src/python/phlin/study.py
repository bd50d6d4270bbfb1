"""Runs a study."""

from __future__ import annotations

import json
import os
import tempfile
from pathlib import Path
from typing import Any, Literal, overload

from phlin import _native, child, files
from phlin.errors import SettingsError
from phlin.inputs import is_path
from phlin.result import Result, load

Command = Literal["run", "features", "fit", "explain"]


@overload
def run(
    source: object = None,
    /,
    *,
    dry_run: Literal[True],
    command: Command = "run",
    **settings: Any,
) -> None: ...
@overload
def run(source: object = None, /, *, command: Command = "run", **settings: Any) -> Result: ...
def run(source: object = None, /, *, command: Command = "run", **settings: Any) -> Result | None:
    """Runs a study as `phlin run` does, and returns its result. Finished work is reused.

    `source` is a study's YAML file or the samples: a data frame with a column `path`, the path of
    a sheet, a list of samples, or one scan or trajectory. A sample is a path, an array or ASE
    atoms. Every key of a study file is a keyword, with `lambda_` for `lambda`.

    `command` may stop at "features" or "fit". `ranks` starts that many processes with mpirun,
    and `threads` sets the threads of each. A dry run prints its estimates, and returns None.
    """
    if command not in ("run", "features", "fit", "explain"):
        raise SettingsError(f"command: expected run, features, fit or explain, not {command!r}")
    given = {key: value for key, value in settings.items() if value is not None}
    if hasattr(given.get("target"), "__iter__") and not isinstance(given["target"], str):
        raise SettingsError("target: expected a column's name; put the values in a data frame")
    study = _study_file(source)
    if study is None and source is not None:
        if "samples" in given:
            raise SettingsError("the samples are given twice, first and as samples=")
        given["samples"] = source
    for key in ("samples", "features", "output"):
        if is_path(given.get(key)):
            given[key] = os.path.expanduser(given[key])

    merged = (json.loads(_native.read_study(study)) if study else {}) | given
    if merged.get("shard") is not None or merged.get("sample") is not None:
        raise SettingsError("shard and sample make no result; give them to the command phlin")
    output = merged.get("output") or Path(study or "").parent / "results"
    if not is_path(output):
        raise SettingsError(f"output: expected a path, not {output!r}")
    folder = Path(output).absolute()
    if command == "explain":
        moved = files.find_moved(load(folder).summary.get("settings", {}), folder / "inputs")
        given |= {key: path for key, path in moved.items() if key not in merged}
    dry_run = bool(merged.get("dry_run"))
    given |= {"output": folder, "dry_run": dry_run}

    with tempfile.TemporaryDirectory() as scratch:
        inputs = files.Folder(Path(scratch) if dry_run else folder / "inputs")
        given = files.write_settings(given, inputs)
        if "samples" in given and not is_path(given["samples"]):
            given["samples"] = files.write_sheet(given["samples"], inputs, merged)
        quiet = bool(merged.get("quiet")) and not dry_run
        child.call(command, given, [study] if study else [], quiet, inputs.reword)
    return None if dry_run else load(folder)


def _study_file(source: Any) -> str | None:
    if is_path(source) and Path(source).suffix.lower() in (".yaml", ".yml", ".json"):
        return str(Path(source).expanduser())
    return None
