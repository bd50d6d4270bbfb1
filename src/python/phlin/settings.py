"""From keyword arguments to the values that a study file would hold."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from phlin.errors import SettingsError


def plain(key: str, value: Any) -> Any:
    """The value in JSON's types. Numbers keep all their bits."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if key == "phase" and isinstance(value, bool):
        return int(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return {str(name): plain(key, item) for name, item in value.items()}
    if isinstance(value, set | frozenset):
        # Its order differs between sessions, and a study would not reuse its results.
        value = sorted(value, key=str)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return [plain(key, item) for item in value]
    raise SettingsError(f"{key}: a value of the type {type(value).__name__} is no setting")


def count_of(key: str, value: object) -> int:
    """Of ranks or threads, and 0 where it is not given."""
    if value is None:
        return 0
    if not isinstance(value, int | np.integer) or not 0 < value < 2**16:
        raise SettingsError(f"{key}: expected a whole number from 1, not {value!r}")
    return int(value)


def as_json(settings: Mapping[str, Any]) -> str:
    """None stands for a key that is not given."""
    return json.dumps({k: plain(k, value) for k, value in settings.items() if value is not None})
