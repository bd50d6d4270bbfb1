"""phlin's solvers of penalised linear models, for a matrix in memory."""

from __future__ import annotations

import threading
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phlin import _learn
from phlin.errors import InputError, SettingsError
from phlin.settings import count_of

Floats = NDArray[np.float64]
MODELS = ("linear", "logistic", "svm")  # in the order of phl_loss


@dataclass(frozen=True, eq=False)
class Fits:
    """One fit for each λ, as read-only arrays. A regression has one output, and so have two
    classes, of which class 1 is the positive one. More classes have one each, against the rest."""

    coefficients: Floats  # [λ, output, feature]
    covariate_coefficients: Floats  # [λ, output, covariate]
    intercepts: Floats  # [λ, output]
    decisions: Floats  # [λ, held-out row, output]
    gaps: Floats  # [λ]: the worst relative duality gap of the outputs
    converged: NDArray[np.bool_]  # [λ]: whether that is at most 1e-9


def _numbers(name: str, values: ArrayLike, axes: int, rows: int | None = None) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or np.ma.is_masked(values):
        raise InputError(f"{name}: expected real numbers, none of them masked")
    if array.ndim != axes or rows not in (None, len(array)):
        wanted = "a list" if axes == 1 else "a matrix"
        length = "" if rows is None else f" with a row for each of the {rows} targets"
        raise InputError(f"{name}: expected {wanted}{length}, not the shape {array.shape}")
    return np.require(array, np.float64, ["C", "A"])


def _rows(name: str, chosen: ArrayLike, count: int) -> NDArray[np.int64]:
    index = np.asarray(chosen)
    try:
        return np.arange(count, dtype=np.int64)[index.ravel() if index.size else []]
    except IndexError as error:
        raise InputError(f"{name}: {error}") from None


def _class_count(targets: Floats) -> int:
    if not np.isin(targets, np.arange(len(targets))).all():
        raise InputError("targets: expected the classes' numbers, counted from 0")
    return int(targets.max(initial=0)) + 1


class Learner:
    """Minimises the weighted mean loss + λ·(l1_ratio·‖w‖₁ + (1 - l1_ratio)/2·‖w‖²) exactly.

    `model` is linear, logistic or svm, and a classifier's targets are class numbers from 0.
    `training` chooses rows, by indices or a mask. The covariates and the intercept are not
    penalised, and no column is scaled. Arrays of C-ordered doubles are not copied, so learners may
    share them, and they must not change while a learner is in use.
    """

    lambda_max: float  # the smallest λ without coefficients; for ridge, one that leaves hardly any

    def __init__(
        self,
        model: str,
        l1_ratio: float,
        features: ArrayLike,
        targets: ArrayLike,
        training: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        *,
        threads: int | None = None,
    ) -> None:
        if model not in MODELS:
            raise SettingsError(f"model: expected one of {', '.join(MODELS)}, not {model!r}")
        targets = _numbers("targets", targets, 1)
        count = self._count = len(targets)
        features = _numbers("features", features, 2, count)
        covariates = np.empty((count, 0)) if covariates is None else covariates
        covariates = _numbers("covariates", covariates, 2, count)
        self._widths = features.shape[1], covariates.shape[1]
        self._threads = count_of("threads", threads)
        self._turn = threading.Lock()
        self._handle, self.lambda_max = _learn.create(
            MODELS.index(model),
            l1_ratio,
            0 if model == "linear" else _class_count(targets),
            features,
            covariates,
            targets,
            np.ones(count) if weights is None else _numbers("weights", weights, 1, count),
            _rows("training", np.arange(count) if training is None else training, count),
            self._threads,
        )

    def path(self, count: int) -> Floats:
        """Values of λ in equal ratios, from `lambda_max` to 1e-4 of it, or 1e-8 for ridge."""
        lambdas = np.empty(count)
        _learn.fill_path(self._handle, self.lambda_max, lambdas)
        return lambdas

    def fit(self, lambdas: ArrayLike, held_out: ArrayLike = ()) -> Fits:
        """Each fit starts from the one before, even across calls, so descending is the quickest.

        The rows of `held_out` get decisions. A fit that does not converge is only flagged.
        """
        values = _numbers("lambdas", np.atleast_1d(lambdas), 1)
        if not (np.isfinite(values) & (values > 0)).all():
            raise SettingsError("lambdas: each must be positive and finite")
        rows = _rows("held_out", held_out, self._count)
        with self._turn:
            outputs, *blocks, converged = _learn.fit(self._handle, values, rows, self._threads)
        slopes, covariates, intercepts, decisions, gaps = map(np.frombuffer, blocks)
        count = len(values)
        return Fits(
            slopes.reshape(count, outputs, self._widths[0]),
            covariates.reshape(count, outputs, self._widths[1]),
            intercepts.reshape(count, outputs),
            decisions.reshape(count, len(rows), outputs),
            gaps,
            np.frombuffer(converged, np.bool_),
        )
