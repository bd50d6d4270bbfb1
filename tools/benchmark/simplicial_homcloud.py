"""Replaces a file of periodic weighted atoms by HomCloud's diagram of them, and its time."""

import sys
import time
from importlib.metadata import version

import homcloud.interface as homcloud
import numpy as np

question = dict(np.load(sys.argv[1]))
start = time.perf_counter()
result = homcloud.PDList.from_alpha_filtration(
    question["atoms"], weight=True, periodicity=[(0, side) for side in question["sides"]]
)
seconds = time.perf_counter() - start
intervals = [
    np.column_stack(
        [
            np.append(diagram.births, diagram.essential_births),
            np.append(diagram.deaths, np.full(len(diagram.essential_births), np.inf)),
        ]
    )
    for diagram in map(result.dth_diagram, range(4))
]
np.savez(sys.argv[1], *intervals, seconds=seconds, version=version("homcloud"))
