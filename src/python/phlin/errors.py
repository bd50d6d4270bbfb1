"""What phlin raises and warns of. The messages are those of the program."""

import sys
import warnings


class PhlinError(Exception):
    """Any failure that phlin reports."""


class InputError(PhlinError, ValueError):
    """The data are missing, damaged or unusable."""


class SettingsError(PhlinError, ValueError):
    """The request makes no sense, whatever the data."""


class OutOfMemoryError(PhlinError, MemoryError):
    """The work does not fit in the memory that it may use."""


class StoppedError(PhlinError):
    """A run has stopped early, and the same call resumes it."""


class PhlinWarning(UserWarning):
    """A doubt about an input or a result, with its remedy."""


def warn(message: str) -> None:
    """Warns at the line that called the package."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, PhlinWarning, stacklevel=level)
