"""Persistence images as a transformer of scikit-learn."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from phlin import _native
from phlin.diagrams import Diagram, degrees_in
from phlin.errors import InputError, SettingsError, warn
from phlin.pairs import Pairs
from phlin.settings import as_json


class Image(NamedTuple):
    """One degree's image, with all that was chosen from the data."""

    sigma: float
    C: float
    p: float
    birth_range: tuple[float, float]
    death_range: tuple[float, float]
    bins: tuple[int, int]  # along births and deaths


def listed(samples: Iterable[Any]) -> list[Any]:
    if isinstance(samples, Diagram | Pairs):
        raise InputError("PersistenceImage takes a list with a diagram for each sample")
    # A ColumnTransformer passes a table with one column of diagrams.
    table: Any = samples
    if getattr(table, "ndim", 0) == 2 and table.shape[1] == 1:
        return list(np.asarray(table)[:, 0])
    return list(samples)


def whole_diagram(sample: Any) -> Diagram | None:
    sample = sample._diagram if isinstance(sample, Pairs) else sample
    return sample if isinstance(sample, Diagram) else None


def columns_of(sample: Any, degree: int | None, index: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """A degree of None stands for bare rows of birth and death."""
    if isinstance(sample, Diagram) and degree is not None:
        try:
            sample = sample[degree]
        except IndexError as error:
            raise InputError(f"sample {index}: {error}") from None
    if isinstance(sample, Pairs) and degree in (None, sample.degree):
        return sample.birth, sample.death
    if degree is None and not isinstance(sample, Diagram):
        try:
            rows = np.asarray(sample)
        except ValueError:  # Other packages list all degrees of a sample, in rows of any length.
            rows = np.asarray(None)
        rows = rows.reshape(0, 2) if rows.size == 0 else rows
        is_table = rows.ndim == 2 and rows.shape[1] == 2 and rows.dtype.kind in "iuf"
        if is_table and not np.isnan(rows).any():
            if np.any(rows[:, 0] < rows[:, 1]) and np.any(rows[:, 0] > rows[:, 1]):
                warn(
                    "a sample has rows on both sides of the diagonal; if they are points, give "
                    "their phlin.diagram"
                )
            return rows[:, 0], rows[:, 1]
    wanted = "rows of birth and death" if degree is None else f"a diagram with degree {degree}"
    raise InputError(f"sample {index}: expected {wanted}, as for all samples")


def join(samples: list[Any], degree: int | None) -> _native.Joined:
    columns = [columns_of(sample, degree, index) for index, sample in enumerate(samples)]
    births, deaths = (
        np.concatenate([np.empty(0), *(pair[end] for pair in columns)], dtype=float)
        for end in (0, 1)
    )
    return births, deaths, np.cumsum([0, *(len(pair[0]) for pair in columns)], dtype=np.int64)


def filtrations_of(samples: list[Any]) -> set[str]:
    diagrams = filter(None, map(whole_diagram, samples))
    return {diagram.filtration + " squared" * diagram._is_squared for diagram in diagrams}


class PersistenceImage(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns each sample's diagram into a row of features, as `phlin features` does.

    A sample is a `Diagram`, its `Pairs` of one degree, or an array with rows of birth and death.
    The parameters are the keys of the same names. `fit` chooses those that are None from its
    samples, and keeps them in `images_`, by degree. A row holds the images of the degrees in turn,
    each with births running fastest.
    """

    def __init__(
        self,
        *,
        degrees: int | Sequence[int] | None = None,
        sigma: float | None = None,
        sigma_factor: float | None = None,
        C: float | None = None,
        p: float | None = None,
        birth_range: Sequence[float] | None = None,
        death_range: Sequence[float] | None = None,
        bins: int | Sequence[int] | None = None,
        normalise: str | None = None,
    ) -> None:
        self.degrees = degrees
        self.sigma = sigma
        self.sigma_factor = sigma_factor
        self.C = C
        self.p = p
        self.birth_range = birth_range
        self.death_range = death_range
        self.bins = bins
        self.normalise = normalise

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def _choose_degrees(self, samples: list[Any]) -> Sequence[int | None]:
        if whole_diagram(samples[0]) is None:
            return [None]
        if self.degrees is not None and not isinstance(self.degrees, str):
            return sorted(set(np.ravel(self.degrees).astype(int).tolist()))
        if self.degrees not in (None, "auto"):
            raise SettingsError(f"degrees: expected numbers, not {self.degrees!r}")
        if isinstance(samples[0], Pairs):
            return [samples[0].degree]
        shown = np.bitwise_or.reduce([d._shown for d in filter(None, map(whole_diagram, samples))])
        return degrees_in(int(shown))

    def _divisors(self, samples: list[Any]) -> NDArray[np.float64]:
        member = "_size" if self.normalise == "size" else "_point_count"
        values = np.array([getattr(whole_diagram(each), member, math.nan) for each in samples])
        if np.isnan(values).any():
            raise SettingsError(
                "normalise: size needs phlin's own diagrams, and count needs those of points"
            )
        return np.where(values == 0, 1.0, values)

    def fit(self, X: Iterable[Any], y: Any = None) -> PersistenceImage:
        settings = _native.image_settings(as_json(self.get_params()))
        samples = listed(X)
        if not samples:
            raise InputError("PersistenceImage needs at least one sample")
        filtrations = filtrations_of(samples)
        self._check_one_filtration(filtrations)
        step = min((d._step for d in filter(None, map(whole_diagram, samples))), default=0.0)
        self.images_ = {
            degree: Image(*_native.choose_image(settings, join(samples, degree), step))
            for degree in self._choose_degrees(samples)
        }
        self._filtrations = filtrations
        return self

    def fit_transform(self, X: Iterable[Any], y: Any = None) -> NDArray[np.float64]:
        # A generator gives its samples only once. A table stays one, to keep its index.
        samples = list(X) if isinstance(X, Iterator) else X
        return self.fit(samples).transform(samples)

    @staticmethod
    def _check_one_filtration(filtrations: set[str]) -> None:
        # phlin.diagram chooses for each sample alone, so a blank or two-valued one may differ.
        if len(filtrations) > 1:
            raise InputError(
                f"the diagrams have different filtrations ({', '.join(sorted(filtrations))}), so "
                "their values do not compare; give phlin.diagram the same filtration for all"
            )

    def _ends(self) -> NDArray[np.int64]:
        """Of each image within a row."""
        return np.cumsum([math.prod(image.bins) for image in self.images_.values()])

    def transform(self, X: Iterable[Any]) -> NDArray[np.float64]:
        check_is_fitted(self)
        samples = listed(X)
        self._check_one_filtration(self._filtrations | filtrations_of(samples))
        ends = self._ends()
        rows = np.empty((len(samples), ends[-1]))
        blocks = np.split(rows, ends[:-1], axis=1)
        for (degree, image), block in zip(self.images_.items(), blocks, strict=True):
            _native.fill_images(image, join(samples, degree), block)
        if self.normalise in ("size", "count"):
            rows /= self._divisors(samples)[:, None]
        return rows

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """Such as degree1_birth3_death7, with the bins counted from 0."""
        check_is_fitted(self)
        names = [
            f"{'' if degree is None else f'degree{degree}_'}birth{birth}_death{death}"
            for degree, image in self.images_.items()
            for death in range(image.bins[1])
            for birth in range(image.bins[0])
        ]
        return np.array(names, object)

    def unflatten(self, row: Any) -> dict[int | None, NDArray[np.float64]]:
        """A row of features, or a model's weights, as an array [death, birth] for each degree."""
        check_is_fitted(self)
        ends = self._ends()
        blocks = np.split(np.asarray(row, float).reshape(ends[-1]), ends[:-1])
        return {
            degree: block.reshape(image.bins[::-1])
            for (degree, image), block in zip(self.images_.items(), blocks, strict=True)
        }
