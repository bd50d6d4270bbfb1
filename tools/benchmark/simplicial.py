"""Čech and Rips diagrams beside GUDHI, HomCloud and Ripser, on one thread unless stated.

phlin's time is that of `phlin.diagram` on an array, which includes the birth and death simplices
and their centres. Shapes are timed by processor time, and a call computes their diagram again.
HomCloud runs in the interpreter that PHLIN_HOMCLOUD_PYTHON names, or else in this one.
"""

import itertools
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import gudhi
import numpy as np
from gudhi.sklearn import CechPersistence
from ripser import ripser

import phlin
from benchmark import measure
from benchmark.answers import Floats, same_intervals
from benchmark.atoms import read_silica, silica_cluster
from program import PROGRAM

GUDHI_COMPLEXES = (gudhi.AlphaComplex, gudhi.DelaunayCechComplex)
SILICA = "atoms/silica/SiO2_0.xyz"
CRYSTALS = {
    "simple cubic": [[0, 0, 0]],
    "body-centred": [[0, 0, 0], [2, 2, 2]],
    "face-centred": [[0, 0, 0], [0, 2, 2], [2, 0, 2], [2, 2, 0]],
    "diamond": [
        [x + shift, y + shift, (x + y) % 4 + shift]
        for x, y, shift in itertools.product((0, 2), (0, 2), (0, 1))
    ],
}


def uniform(*shape: int) -> Floats:
    return np.random.default_rng(0).random(shape)


def time_phlin(points: Floats, repeats: int = 3, **settings: Any) -> tuple[float, phlin.Diagram]:
    return measure.best_time(partial(phlin.diagram, points, **{"threads": 1} | settings), repeats)


def check(ours: phlin.Diagram, theirs: Sequence[Floats], tolerance: float, floor: float) -> None:
    for degree, intervals in enumerate(theirs):
        if not same_intervals(ours[degree], intervals, tolerance, floor):
            raise SystemExit(f"the peer disagrees in degree {degree}")


def gudhi_tree(kind: Any, points: Floats) -> Any:
    """In its inexact mode."""
    tree = kind(points=points, precision="fast").create_simplex_tree()
    tree.compute_persistence(2)
    return tree


def read_out(tree: Any, degrees: int) -> list[Floats]:
    return [tree.persistence_intervals_in_dimension(k) for k in range(degrees)]


def large(count: int = 100_000) -> None:
    """The faster of GUDHI's complexes counts, without the time to hand over its pairs."""
    points = uniform(count, 3)
    ours, found = time_phlin(points, 1, squared=True)
    times = {}
    for kind in GUDHI_COMPLEXES:
        times[kind.__name__], tree = measure.best_time(partial(gudhi_tree, kind, points), 1)
        check(found, read_out(tree, 3), 1e-9, 1e-12)
        del tree
    report_gudhi(f"{count:,} points in 3D", ours, times)


def small(count: int = 10_000) -> None:
    """Plain loops that read out the births and deaths. The fastest of GUDHI's ways counts."""
    clouds = list(uniform(count, 30, 2))

    def our_loop() -> list[Any]:
        answers = []
        for points in clouds:
            found = phlin.diagram(points)
            components, loops = found[0], found[1]
            answers.append(((components.birth, components.death), (loops.birth, loops.death)))
        return answers

    def their_loop(kind: Any) -> list[Any]:
        return [read_out(gudhi_tree(kind, points), 2) for points in clouds]

    ways = {kind.__name__: partial(their_loop, kind) for kind in GUDHI_COMPLEXES}
    transformer = CechPersistence(
        [0, 1], "fast", output_squared_values=True, homology_coeff_field=2
    )
    ways["CechPersistence"] = partial(transformer.fit_transform, clouds)
    ours, found = measure.best_time(our_loop)
    times = {}
    for name, way in ways.items():
        times[name], answers = measure.best_time(way)
        for own, theirs in zip(found[:500], answers, strict=False):
            squares = [np.column_stack(columns) ** 2 for columns in own]
            if not all(map(partial(same_intervals, tolerance=1e-9, floor=1e-12), squares, theirs)):
                raise SystemExit(f"{name} disagrees")
    report_gudhi(f"{count:,} clouds of 30 points in 2D", ours, times)
    small_with_simplices(clouds)


def small_with_simplices(clouds: list[Floats]) -> None:
    """Both also read out the points of each birth and death simplex."""

    def ours(points: Floats) -> Any:
        return [(p.birth, p.death, p.birth_points, p.death_points) for p in phlin.diagram(points)]

    def theirs(kind: Any, points: Floats) -> Any:
        tree = gudhi_tree(kind, points)
        return read_out(tree, 2), tree.persistence_pairs()

    def loop_time(work: Callable[[Floats], Any]) -> float:
        return measure.best_time(lambda: [work(points) for points in clouds])[0]

    own, peer = loop_time(ours), min(loop_time(partial(theirs, kind)) for kind in GUDHI_COMPLEXES)
    figures = f"{own:.3f} s; GUDHI {peer:.2f} s: {peer / own:.1f}×"
    measure.report("the same, with the pairs' simplices read out", figures, "8×", peer >= 8 * own)


def report_gudhi(case: str, ours: float, times: dict[str, float]) -> None:
    figures = f"{ours:.3f} s; GUDHI {gudhi.__version__} " + ", ".join(
        f"{name} {seconds:.2f} s: {seconds / ours:.1f}×" for name, seconds in times.items()
    )
    measure.report(case, figures, "8×", min(times.values()) >= 8 * ours)


def million() -> None:
    points = uniform(1_000_000, 3)
    tenth, whole = time_phlin(points[:100_000])[0], time_phlin(points, 2)[0]
    figures = f"{whole:.1f} s: {whole / tenth:.1f}× the time of 100,000"
    measure.report("1,000,000 points in 3D", figures, "at most 13×", whole <= 13 * tenth)
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "points.npy"), Path(folder, "diagram.h5")
        np.save(source, points)
        usage = measure.run_process(
            [PROGRAM, "diagram", source, "--filtration", "cech", "-o", result]
        )
    peak = usage.peak_bytes / 1e9
    measure.report("the same by `phlin diagram`", f"{peak:.2f} GB", "under 2.5 GB", peak < 2.5)


def threads() -> None:
    points = uniform(300_000, 3)
    one, two = time_phlin(points)[0], time_phlin(points, threads=2)[0]
    measure.report("300,000 points in 3D, two threads", f"{two:.2f} s: {one / two:.2f}× one thread")


def crystals() -> None:
    """A lattice constant of 4 keeps every tie exact; one of 5.43 also leaves slivers."""
    for (name, basis), periodic in itertools.product(CRYSTALS.items(), (False, True)):
        side = round((50_000 / len(basis)) ** (1 / 3))
        corners = np.array(list(itertools.product(range(side), repeat=3)))
        points = (corners[:, None] + np.array(basis) / 4).reshape(-1, 3)
        times = [
            time_phlin(cloud * constant, periodic=True, cell=[side * constant] * 3)[0]
            if periodic
            else time_phlin(cloud * constant)[0]
            for cloud, constant in ((uniform(*points.shape) * side, 1), (points, 4), (points, 5.43))
        ]
        random, slowest = times[0], max(times[1:])
        case = f"{name} crystal, {len(points):,} atoms{', periodic' if periodic else ''}"
        figures = f"{slowest:.2f} s: {slowest / random:.2f}× a random cloud"
        measure.report(case, figures, "at most 3×", slowest <= 3 * random)


def silica() -> None:
    path = measure.public_data(SILICA)
    if path is None:
        return
    points, radii, cell = read_silica(path)
    settings = {"radii": radii, "cell": cell, "periodic": True, "degrees": range(4)}
    ours, found = time_phlin(points, 3, squared=True, **settings)
    atoms = np.column_stack([points, radii**2])
    answer = measure.ask_homcloud("periodic_diagram", atoms=atoms, sides=np.diag(cell))
    if isinstance(answer, str):
        figures = answer
    else:
        check(found, [answer[f"degree_{k}"] for k in range(4)], 1e-8, 1e-9)
        theirs = float(answer["seconds"])
        figures = f"HomCloud {answer['version']} {theirs:.1f} s: {theirs / ours:.1f}×"
    measure.report(f"periodic weighted silica, {len(points):,} atoms", f"{ours:.2f} s; {figures}")


def stable_volumes() -> None:
    """A shape's size is its edges in degree 1, and its tetrahedra in degree 2."""
    path = measure.public_data(SILICA)
    if path is None:
        return
    count, noise = 40, 0.1
    points, given = silica_cluster(path, 400)
    for (name, radii), degree in itertools.product(
        [("weighted", given), ("plain", 0 * given)], (1, 2)
    ):
        case = f"{count} stable shapes of degree {degree}, {len(points)} atoms of {name} silica"
        pairs = phlin.diagram(points, radii=radii, squared=True, threads=1)[degree].top(count)
        atoms = np.column_stack([points, radii**2])
        answer = measure.ask_homcloud(
            "stable_volumes", atoms=atoms, degree=degree, noise=noise, pairs=np.asarray(pairs)
        )
        if isinstance(answer, str):
            measure.report(case, answer)
            continue
        seconds, shapes = measure.processor_time(partial(pairs.shapes, noise))
        sizes = np.array([len(shape.simplices) for shape in shapes])
        tight = np.sum(sizes <= answer["sizes"])
        figures = f"{tight} as tight as HomCloud's, {np.sum(sizes < answer['sizes'])} tighter"
        measure.report(case, figures, "95%", bool(tight >= 0.95 * count))
        if degree == 1:
            ours, theirs = seconds / count, answer["seconds"] / count
            alone, _ = measure.processor_time(partial(pairs[0].shape, noise))
            figures = (
                f"{1e3 * ours:.2f} ms; HomCloud {answer['version']} {theirs:.2f} s: "
                f"{theirs / ours:.0f}× ({theirs / alone:.0f}× for a call with one ring)"
            )
            measure.report("one of those rings", figures, "100×", theirs >= 100 * ours)


def rings_of_glass() -> None:
    path = measure.public_data(SILICA)
    if path is None:
        return
    points, given, cell = read_silica(path)
    for name, radii in (("weighted", given), ("plain", None)):
        settings = {"radii": radii, "cell": cell, "periodic": True, "squared": True, "threads": 1}
        diagram, found = measure.processor_time(partial(phlin.diagram, points, **settings))
        pairs = found[1]
        for kind, chosen in (
            ("longest-lived", pairs.top(1000)),
            ("random", pairs[np.random.default_rng(0).choice(len(pairs), 1000, replace=False)]),
        ):
            ours, _ = measure.processor_time(chosen.shapes)
            case = f"1,000 {kind} stable rings of {name} silica, {len(points):,} atoms"
            figures = f"{ours:.2f} s: {ours / diagram:.1f}× its diagram"
            measure.report(case, figures, "at most 20×", ours <= 20 * diagram)


def beside_ripser() -> None:
    sphere = np.random.default_rng(0).normal(size=(300, 3))
    for name, points, top, max_radius in (
        ("2,000 points in 2D", uniform(2000, 2), 1, 0.0),
        ("400 points in 3D", uniform(400, 3), 2, 0.0),
        ("300 points on a sphere", sphere / np.linalg.norm(sphere, axis=1)[:, None], 2, 0.0),
        ("100 points in 16D", uniform(100, 16), 4, 0.0),
        ("10,000 points in 3D, cut off", uniform(10_000, 3), 2, 0.05),
    ):
        settings = {
            "filtration": "rips",
            "degrees": range(top + 1),
            "max_radius": max_radius or None,
        }
        ours, found = time_phlin(points, 2, content="points", **settings)
        peer = partial(ripser, points, maxdim=top, thresh=2 * max_radius or np.inf)
        theirs, answer = measure.best_time(peer, 1)
        # Ripser works in single precision.
        check(found, [d / 2 for d in answer["dgms"]], 1e-6, 1e-6)
        figures = f"{ours:.2f} s; Ripser {theirs:.2f} s: {theirs / ours:.1f}×"
        measure.report(f"Rips, {name}, degrees 0–{top}", figures)


CASES: dict[str, Callable[[], None]] = {
    "large": large,
    "small": small,
    "million": million,
    "threads": threads,
    "crystals": crystals,
    "silica": silica,
    "stable": stable_volumes,
    "rings": rings_of_glass,
    "rips": beside_ripser,
}


def main() -> None:
    for name in measure.chosen_cases(CASES):
        CASES[name]()


if __name__ == "__main__":
    main()
