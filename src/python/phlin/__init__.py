"""Persistent homology and linear models for scans, micrographs and atomic configurations."""

from phlin._native import version as __version__
from phlin.errors import (
    InputError,
    OutOfMemoryError,
    PhlinError,
    PhlinWarning,
    SettingsError,
    StoppedError,
)
from phlin.result import Result, load
from phlin.study import run

__all__ = [
    "InputError",
    "OutOfMemoryError",
    "PhlinError",
    "PhlinWarning",
    "Result",
    "SettingsError",
    "StoppedError",
    "__version__",
    "load",
    "run",
]
