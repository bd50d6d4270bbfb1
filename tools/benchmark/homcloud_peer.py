"""Replaces a file that holds a question by HomCloud's answer and its time.

It runs as a program, since HomCloud may need another interpreter: homcloud_peer.py TASK FILE.npz
"""

import os
import sys
import tempfile
import time
from importlib.metadata import version
from typing import Any

import homcloud.interface as homcloud
import numpy as np

FIRST_RADIUS = 16  # HomCloud doubles it until it finds a volume


def volume_diagram(question: dict[str, Any]) -> dict[str, Any]:
    start = time.perf_counter()
    result = homcloud.PDList.from_bitmap_levelset(question["values"])
    answer: dict[str, Any] = {"seconds": time.perf_counter() - start}
    for degree in range(question["values"].ndim):
        diagram = result.dth_diagram(degree)
        answer[f"degree_{degree}"] = np.column_stack([diagram.births, diagram.deaths])
    return answer


def periodic_diagram(question: dict[str, Any]) -> dict[str, Any]:
    start = time.perf_counter()
    result = homcloud.PDList.from_alpha_filtration(
        question["atoms"], weight=True, periodicity=[(0, side) for side in question["sides"]]
    )
    answer: dict[str, Any] = {"seconds": time.perf_counter() - start}
    for degree in range(4):
        diagram = result.dth_diagram(degree)
        answer[f"degree_{degree}"] = np.column_stack(
            [
                np.append(diagram.births, diagram.essential_births),
                np.append(diagram.deaths, np.full(len(diagram.essential_births), np.inf)),
            ]
        )
    return answer


def processor_seconds() -> float:
    """With those of the solver, which is a child process."""
    return sum(os.times()[:4])


def stable_volumes(question: dict[str, Any]) -> dict[str, Any]:
    degree = int(question["degree"])
    with tempfile.TemporaryDirectory() as folder:
        diagram = homcloud.PDList.from_alpha_filtration(
            question["atoms"], weight=True, save_boundary_map=True, save_to=f"{folder}/atoms.pdgm"
        ).dth_diagram(degree)
        pairs = [diagram.nearest_pair_to(birth, death) for birth, death in question["pairs"]]
        start = processor_seconds()
        volumes = [pair.stable_volume(float(question["noise"])) for pair in pairs]
        seconds = processor_seconds() - start
        sizes = [len(volume.boundary() if degree == 1 else volume.cells()) for volume in volumes]
    return {"seconds": seconds, "sizes": sizes}


def stable_loops(question: dict[str, Any]) -> dict[str, Any]:
    """Rows of birth, death, boundary edges and seconds, for the loops of some ranks by lifetime."""
    with tempfile.TemporaryDirectory() as folder:
        diagram = homcloud.PDList.from_bitmap_levelset(
            question["values"], type="cubical", save_boundary_map=True, save_to=f"{folder}/a.pdgm"
        ).dth_diagram(1)
        rows = []
        pairs = sorted(diagram.pairs(), key=lambda pair: -pair.lifetime())
        for pair in (pairs[rank] for rank in question["ranks"]):
            start = processor_seconds()
            volume = pair.stable_volume(float(question["noise"]), cutoff_radius=FIRST_RADIUS)
            seconds = processor_seconds() - start
            rows.append((pair.birth_time(), pair.death_time(), len(volume.boundary()), seconds))
    return {"rows": rows}


tasks = (volume_diagram, periodic_diagram, stable_volumes, stable_loops)
task = {each.__name__: each for each in tasks}[sys.argv[1]]
np.savez(sys.argv[2], **task(dict(np.load(sys.argv[2]))), version=version("homcloud"))
