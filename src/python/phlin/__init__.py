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

__all__ = [
    "InputError",
    "OutOfMemoryError",
    "PhlinError",
    "PhlinWarning",
    "SettingsError",
    "StoppedError",
    "__version__",
]
