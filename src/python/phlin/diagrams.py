"""The persistence diagram of one sample."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from phlin import _native
from phlin.errors import SettingsError, warn
from phlin.inputs import answer, plain_subject, prepare
from phlin.pairs import Pairs

if TYPE_CHECKING:
    import pandas as pd

DEGREES = range(8)
WARNING = "warning: "
FIRST_FRAME = "this is the first of"
UNUSED_CELL = "the cell is not used"
# The keys by which a user shows that an array is meant as an image.
IMAGE_KEYS = ("content", "filtration", "phase", "threshold", "mask")


@functools.cache
def degrees_in(bits: int) -> tuple[int, ...]:
    return tuple(degree for degree in DEGREES if bits >> degree & 1)


class Diagram:
    """The pairs of each degree: `d[1]` are the loops. `phlin.diagram` makes it.

    It refers to its input, from which shapes are traced on request.
    """

    filtration: str

    def __init__(self, found: tuple[Any, ...], source: Any, settings: dict[str, Any]) -> None:
        # The first three are laid out as in src/base/pair_table.h.
        (
            numbers,
            self._indices,
            self._fourth_axis,
            self._layout,
            self._shown,
            self._present,
            self._computed,
            self.filtration,
            self._is_squared,
            self._step,
            self._size,
            self._point_count,
            self._log,
        ) = found
        self._numbers = np.frombuffer(numbers)
        self._source = source
        self._settings = settings

    def __getstate__(self) -> dict[str, Any]:
        blocks = {name: bytes(getattr(self, name)) for name in ("_indices", "_fourth_axis")}
        return vars(self) | blocks

    @property
    def degrees(self) -> tuple[int, ...]:
        """Those that were asked for, and any other that has pairs."""
        return degrees_in(self._present)

    @property
    def notes(self) -> list[str]:
        """How the input was understood, with any warnings."""
        return list(self._log.splitlines())

    def __getitem__(self, degree: SupportsIndex) -> Pairs:
        degree = operator.index(degree)
        # An empty answer would say that the sample has no such features.
        if degree not in DEGREES or (self._computed and not self._computed >> degree & 1):
            raise IndexError(
                f"degree {degree} was not computed; the diagram has {list(self.degrees)}, and the "
                "key degrees chooses others"
            )
        return Pairs(self, degree)

    def __iter__(self) -> Iterator[Pairs]:
        return iter([Pairs(self, degree) for degree in degrees_in(self._present)])

    def to_pandas(self) -> pd.DataFrame:
        """All pairs, with the columns of `phlin diagram`."""
        import pandas as pd

        return pd.concat([pairs.to_pandas() for pairs in self], ignore_index=True)

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(pairs)} of degree {pairs.degree}" for pairs in self)
        return f"<phlin.Diagram, {self.filtration}: pairs {counts}>"


def diagram(source: Any, /, **settings: Any) -> Diagram:
    """The diagram of an array, a file or folder, ASE atoms, or a data frame of points.

    The settings are the keys of `phlin diagram`, such as `phase=0`, `degrees=[0, 1]` or
    `periodic=True`. Besides, `mask` may be an array, `radii` an array with one for each point, and
    `threads` limits the threads. An array is read as a .npy file of it would be: x is its last
    axis, and `content="points"` or `"image"` settles what a table of numbers holds.
    """
    subject = plain_subject(source, settings)
    if subject is not None:
        found = _native.diagram(subject)
    else:
        source, settings = prepare(source, settings)
        found = answer(_native.diagram, source, settings)
    result = Diagram(found, source, settings)
    # A small cloud takes as long as the review does.
    if subject is None or "cell" in settings or WARNING in result._log or len(source) <= 3:
        review(result)
    return result


def review(result: Diagram) -> None:
    """Nobody sees the notes unless they ask, so those that change the answer become warnings."""
    source, settings = result._source, result._settings
    is_image = math.isnan(result._point_count)
    if not is_image and settings.get("mask") is not None:
        raise SettingsError(
            "mask: it applies to an image, but these are points; leave the unwanted ones out, or "
            'give content="image"'
        )
    for line in result.notes:
        if line.startswith(WARNING):
            warn(line.removeprefix(WARNING))
        elif FIRST_FRAME in line:
            warn(line.replace("--frame", "the key frame"))
        elif UNUSED_CELL in line:
            warn(f"{UNUSED_CELL}; give periodic=True to use it, or confirm with periodic=False")
    is_tiny = isinstance(source, np.ndarray) and source.shape in ((2, 2), (3, 3))
    if is_image and is_tiny and all(settings.get(key) is None for key in IMAGE_KEYS):
        warn(
            'the array: a square of integers is read as an image; give content="points" if it '
            'lists points, or confirm with content="image"'
        )
