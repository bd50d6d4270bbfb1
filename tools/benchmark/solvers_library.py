"""libphlin's learner, through ctypes."""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmark.library import call, copy_array, libphlin

Array = NDArray[Any]
LOSSES = {"linear": 0, "logistic": 1, "svm": 2}


class _Objective(ctypes.Structure):
    _fields_ = (("loss", ctypes.c_int), ("l1_ratio", ctypes.c_double))


class _Dataset(ctypes.Structure):
    _fields_ = (
        ("row_count", ctypes.c_int64),
        ("column_count", ctypes.c_int64),
        ("features", ctypes.c_void_p),
        ("covariate_count", ctypes.c_int64),
        ("covariates", ctypes.c_void_p),
        ("class_count", ctypes.c_int64),
        ("targets", ctypes.c_void_p),
        ("weights", ctypes.c_void_p),
    )


class _Rows(ctypes.Structure):
    _fields_ = (("count", ctypes.c_int64), ("indices", ctypes.c_void_p))


class _Fits(ctypes.Structure):
    _fields_ = (
        ("count", ctypes.c_int64),
        ("output_count", ctypes.c_int64),
        ("coefficients", ctypes.c_void_p),
        ("covariate_coefficients", ctypes.c_void_p),
        ("intercepts", ctypes.c_void_p),
        ("decisions", ctypes.c_void_p),
        ("gaps", ctypes.c_void_p),
        ("converged", ctypes.c_void_p),
    )


@dataclass(frozen=True)
class Fits:
    """The arrays of phl_fits, in their shapes."""

    coefficients: Array
    covariate_coefficients: Array
    intercepts: Array
    decisions: Array
    gaps: Array
    converged: Array


def _doubles(values: ArrayLike) -> Array:
    return np.ascontiguousarray(values, np.float64)


class Learner:
    def __init__(
        self,
        model: str,
        l1_ratio: float,
        features: Array,
        targets: Array,
        training: Array | None = None,
        covariates: Array | None = None,
        weights: Array | None = None,
    ) -> None:
        count = len(targets)
        self._handle = ctypes.c_void_p()
        self._objective = _Objective(LOSSES[model], l1_ratio)
        self._features = _doubles(features)
        self._targets = _doubles(targets)
        self._covariates = _doubles(np.empty((count, 0)) if covariates is None else covariates)
        self._weights = _doubles(np.ones(count) if weights is None else weights)
        dataset = _Dataset(
            count,
            self._features.shape[1],
            self._features.ctypes.data,
            self._covariates.shape[1],
            self._covariates.ctypes.data,
            0 if model == "linear" else int(self._targets.max()) + 1,
            self._targets.ctypes.data,
            self._weights.ctypes.data,
        )
        rows = np.ascontiguousarray(np.arange(count) if training is None else training, np.int64)
        call(
            "phl_learner_create",
            ctypes.byref(dataset),
            _Rows(len(rows), rows.ctypes.data),
            self._objective,
            ctypes.byref(self._handle),
        )

    def __del__(self) -> None:
        libphlin().phl_learner_free(self._handle)

    def path(self, count: int) -> Array:
        """The automatic values of λ."""
        library = libphlin()
        library.phl_learner_lambda_max.restype = ctypes.c_double
        largest = ctypes.c_double(library.phl_learner_lambda_max(self._handle))
        lambdas = np.empty(count)
        address = ctypes.c_void_p(lambdas.ctypes.data)
        library.phl_lambda_path(self._objective, largest, ctypes.c_int64(count), address)
        return lambdas

    def fit(self, lambdas: ArrayLike, held_out: ArrayLike = ()) -> Fits:
        values = _doubles(lambdas)
        rows = np.ascontiguousarray(held_out, np.int64)
        raw = _Fits()
        call(
            "phl_learner_fit",
            self._handle,
            ctypes.c_void_p(values.ctypes.data),
            ctypes.c_int64(len(values)),
            _Rows(len(rows), rows.ctypes.data),
            ctypes.byref(raw),
        )
        count, outputs = raw.count, raw.output_count
        fits = Fits(
            copy_array(raw.coefficients, count, outputs, self._features.shape[1]),
            copy_array(raw.covariate_coefficients, count, outputs, self._covariates.shape[1]),
            copy_array(raw.intercepts, count, outputs),
            copy_array(raw.decisions, count, len(rows), outputs),
            copy_array(raw.gaps, count),
            copy_array(raw.converged, count, dtype="?"),
        )
        libphlin().phl_fits_free(ctypes.byref(raw))
        return fits
