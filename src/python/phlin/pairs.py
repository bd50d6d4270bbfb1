"""The pairs of one degree, and a single pair."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, SupportsIndex, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from phlin.errors import InputError, SettingsError
from phlin.shapes import Shape, trace

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from phlin.diagrams import Diagram

Floats = NDArray[np.float64]
INDEX, INDEX_BYTES = np.dtype(np.int32), 4
NUMBERS_A_PAIR = 8


class Pairs:
    """Pairs of one degree, as read-only arrays. An index gives a Pair, and a slice, a mask or a
    list of indices gives Pairs. As an array, it has a row of birth and death for each pair."""

    __slots__ = ("_diagram", "_layout", "_places", "birth", "death", "degree")

    birth: Floats
    death: Floats  # infinite for a class that never dies

    def __init__(
        self, diagram: Diagram, degree: int, places: NDArray[np.int64] | None = None
    ) -> None:
        self._diagram = diagram
        self.degree = degree
        self._places = places
        layout, numbers = diagram._layout, diagram._numbers
        self._layout = count, start, _ = layout[degree] if degree < len(layout) else (0, 0, 0)
        self.birth = numbers[start : start + count]
        self.death = numbers[start + count : start + 2 * count]
        if places is not None:
            self.birth, self.death = self.birth[places], self.death[places]

    def _position(self, end: int) -> Floats:
        count, start, _ = self._layout
        first = start + (2 + 3 * end) * count
        rows = self._diagram._numbers[first : first + 3 * count].reshape(count, 3)
        fourth = np.frombuffer(self._diagram._fourth_axis).reshape(-1, 2)
        if len(fourth) > 0:
            rows = np.column_stack([rows, fourth[start // NUMBERS_A_PAIR :][:count, end]])
        return rows if self._places is None else rows[self._places]

    def _points(self, end: int) -> NDArray[np.int32] | None:
        if math.isnan(self._diagram._point_count):
            return None
        count, _, start = self._layout
        width = self.degree + 1
        offset = INDEX_BYTES * (start + end * width * count)
        rows = np.ndarray((count, width + end), INDEX, self._diagram._indices, offset)
        return rows if self._places is None else rows[self._places]

    @property
    def lifetime(self) -> Floats:
        return np.abs(self.death - self.birth)

    @property
    def birth_position(self) -> Floats:
        """A row of x, y, z (and w) for each pair, and NaN where there is none."""
        return self._position(0)

    @property
    def death_position(self) -> Floats:
        return self._position(1)

    @property
    def birth_points(self) -> NDArray[np.int32] | None:
        """The input indices of each birth simplex, and -1 for none. None for an image."""
        return self._points(0)

    @property
    def death_points(self) -> NDArray[np.int32] | None:
        return self._points(1)

    def __len__(self) -> int:
        return len(self.birth)

    def _all_places(self) -> NDArray[np.int64]:
        return np.arange(len(self), dtype=np.int64) if self._places is None else self._places

    @overload
    def __getitem__(self, index: slice | list[int] | NDArray[Any]) -> Pairs: ...
    @overload
    def __getitem__(self, index: int | np.integer[Any]) -> Pair: ...
    def __getitem__(self, index: Any) -> Pair | Pairs:
        if isinstance(index, SupportsIndex) and np.ndim(index) == 0:  # type: ignore[arg-type]
            place = range(len(self))[operator.index(index)]
            place = place if self._places is None else self._places[place]
            return Pair(Pairs(self._diagram, self.degree, np.array([place], np.int64)))
        if index is None or isinstance(index, tuple) or np.ndim(index) > 1:
            raise IndexError("pairs have one axis; use .birth and .death, or numpy.asarray(pairs)")
        return Pairs(self._diagram, self.degree, self._all_places()[index])

    def __iter__(self) -> Iterator[Pair]:
        return (self[index] for index in range(len(self)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(np.column_stack([self.birth, self.death]), dtype)

    def nearest(self, birth: float, death: float) -> Pair:
        """The pair nearest to a point of the diagram, among those whose values are finite."""
        if not (math.isfinite(birth) and math.isfinite(death)):
            raise SettingsError("nearest: expected a finite birth and death")
        distances = np.hypot(self.birth - birth, self.death - death)
        if not np.isfinite(distances).any():
            raise InputError(f"degree {self.degree} has no pair near ({birth}, {death})")
        return self[np.nanargmin(distances)]

    def top(self, count: int) -> Pairs:
        """The longest-lived pairs among those that die, the longest first."""
        if count < 0:
            raise SettingsError(f"top: expected a count from 0, not {count}")
        order = np.argsort(-self.lifetime, kind="stable")
        return self[order[np.isfinite(self.death[order])][:count]]

    def shapes(self, stable: float | str = "auto") -> list[Shape]:
        """The shape of each pair. A call computes the diagram again, so ask for many at once.

        `stable` is the noise that a shape must survive, in the diagram's units.
        """
        return trace(self._diagram, self.degree, self._all_places(), stable)

    def to_pandas(self) -> pd.DataFrame:
        """With the columns of `phlin diagram`. Those of points hold tuples of input indices."""
        import pandas as pd

        columns: dict[str, Any] = {"degree": self.degree, "birth": self.birth, "death": self.death}
        ends = {"birth": self.birth_position, "death": self.death_position}
        columns |= {
            f"{end}_{axis}": at[:, i] for end, at in ends.items() for i, axis in enumerate("xyz")
        }
        columns |= {f"{end}_w": at[:, 3] for end, at in ends.items() if at.shape[1] > 3}
        for end, rows in {"birth": self.birth_points, "death": self.death_points}.items():
            if rows is not None:
                points = [tuple(point for point in row if point >= 0) for row in rows.tolist()]
                columns[f"{end}_points"] = pd.Series(points, dtype=object)
        return pd.DataFrame(columns)

    def plot(self, ax: Axes | None = None, **options: Any) -> Axes:
        """Draws their density with matplotlib. The options are those of `plots.plot_pairs`."""
        from phlin.plots import plot_pairs

        return plot_pairs(self.birth, self.death, degree=self.degree, ax=ax, **options)

    def __repr__(self) -> str:
        return f"<phlin.Pairs: {len(self)} of degree {self.degree}>"


class Pair:
    """One pair, with the members of Pairs as single values."""

    def __init__(self, alone: Pairs) -> None:
        self._alone = alone
        self.degree = alone.degree
        self.birth = float(alone.birth[0])
        self.death = float(alone.death[0])
        self.lifetime = abs(self.death - self.birth)
        self.birth_position: Floats = alone.birth_position[0]
        self.death_position: Floats = alone.death_position[0]

    def shape(self, stable: float | str = "auto") -> Shape:
        """The component, ring, cavity or path behind it, as `phlin shapes` traces it."""
        return self._alone.shapes(stable)[0]

    def __repr__(self) -> str:
        return f"<phlin.Pair of degree {self.degree}: birth {self.birth:g}, death {self.death:g}>"
