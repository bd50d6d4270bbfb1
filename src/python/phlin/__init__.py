"""Persistent homology and linear models for scans, micrographs and atomic configurations."""

from typing import TYPE_CHECKING, Any

from phlin._native import version as __version__
from phlin.diagrams import Diagram, diagram
from phlin.errors import (
    InputError,
    OutOfMemoryError,
    PhlinError,
    PhlinWarning,
    SettingsError,
    StoppedError,
)
from phlin.pairs import Pair, Pairs
from phlin.result import Result, load
from phlin.shapes import Shape
from phlin.study import run

if TYPE_CHECKING:
    from phlin.images import PersistenceImage

__all__ = [
    "Diagram",
    "InputError",
    "OutOfMemoryError",
    "Pair",
    "Pairs",
    "PersistenceImage",
    "PhlinError",
    "PhlinWarning",
    "Result",
    "SettingsError",
    "Shape",
    "StoppedError",
    "__version__",
    "diagram",
    "load",
    "run",
]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


# A type checker would take this function for a sign that every name exists.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # scikit-learn takes a second to import.
        if name == "PersistenceImage":
            from phlin.images import PersistenceImage

            return PersistenceImage
        raise AttributeError(f"module 'phlin' has no attribute {name!r}")
