"""What phlin raises and warns of. The messages are those of the program."""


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
