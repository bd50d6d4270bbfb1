from typing import NewType

import numpy as np
from numpy.typing import NDArray

from phlin._native import Block

Handle = NewType("Handle", object)
Floats = NDArray[np.float64]

def create(
    loss: int,
    l1_ratio: float,
    class_count: int,
    features: Floats,
    covariates: Floats,
    targets: Floats,
    weights: Floats,
    training: NDArray[np.int64],
    threads: int,
    /,
) -> tuple[Handle, float]: ...  # with the largest λ
def fill_path(learner: Handle, lambda_max: float, lambdas: Floats, /) -> None: ...
def fit(
    learner: Handle, lambdas: Floats, held_out: NDArray[np.int64], threads: int, /
) -> tuple[int, Block, Block, Block, Block, Block, Block]: ...  # the outputs, then learn.Fits
