"""Diagrams of images and volumes, with positions, on one thread unless stated.

phlin's time is that of `phlin.diagram` on an array. In 3D, peers are handed a finished distance
map, while phlin's time includes making it. Memory is the peak of the whole `phlin diagram` process.
Shapes are timed by processor time, and a call computes their diagram again. The cases `peers`,
`stable_loops` and `beyond_two_billion` (16 GB) run only when named. HomCloud runs in the
interpreter that PHLIN_HOMCLOUD_PYTHON names, or else in this one. Where PHLIN_EARLIER names the
program of version 0.1.0, grey volumes are timed with that too.
"""

import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import Any

import cripser
import gudhi
import h5py
import numpy as np
import tifffile
from gudhi.sklearn.cubical_persistence import CubicalPersistence
from scipy import ndimage

import phlin
from benchmark.answers import Array, intervals, loops_of
from benchmark.measure import (
    EARLIER,
    Usage,
    ask_homcloud,
    best_time,
    chosen_cases,
    processor_time,
    public_data,
    report,
    run_process,
)
from program import PROGRAM

Diagram = Sequence[Array]  # rows of birth and death for each degree


def scan(name: str) -> Array | None:
    path = public_data(f"ct/{name}")
    return None if path is None else tifffile.imread(path)


def berea_pores(side: int) -> Array | None:
    values = scan("berea/berea_400.tif")
    return None if values is None else values[:side, :side, :side] == 0


def noisy_berea(side: int) -> Array | None:
    """As a scanner would see it: 16 bits, blurred by one voxel, with noise of a tenth of the
    contrast."""
    pores = berea_pores(side)
    if pores is None:
        return None
    density = ndimage.gaussian_filter((~pores).astype(np.float32), 1)
    noise = np.random.default_rng(0).normal(0, 0.1, pores.shape)
    return np.asarray(np.clip(20000 * (1 + density + noise), 0, 65535), np.uint16)


def distance_map(foreground: Array) -> Array:
    outside = ndimage.distance_transform_cdt(~foreground, "taxicab")
    return np.asarray(outside - ndimage.distance_transform_cdt(foreground, "taxicab"), np.float64)


def time_phlin(values: Array, repeats: int = 3, **settings: Any) -> tuple[float, Diagram]:
    seconds, found = best_time(partial(phlin.diagram, values, threads=1, **settings), repeats)
    return seconds, [np.asarray(pairs) for pairs in found]


def time_cripser(values: Array) -> tuple[float, Diagram]:
    doubles = values.astype(np.float64)
    seconds, rows = best_time(lambda: cripser.computePH(doubles, maxdim=values.ndim - 1), 1)
    return seconds, [rows[rows[:, 0] == degree, 1:3] for degree in range(values.ndim)]


def time_gudhi(values: Array) -> tuple[float, Diagram]:
    def work() -> Diagram:
        cubical = gudhi.CubicalComplex(vertices=values)
        cubical.compute_persistence(homology_coeff_field=2)
        return [cubical.persistence_intervals_in_dimension(k) for k in range(values.ndim)]

    return best_time(work, 1)


def compare(
    case: str, ours: tuple[float, Diagram], peer: str, theirs: tuple[float, Diagram], target: int
) -> None:
    for found, expected in zip(ours[1], theirs[1], strict=True):
        finite = [rows[rows[:, 1] < 1e300] for rows in (intervals(found), intervals(expected))]
        if not np.array_equal(finite[0], finite[1]):
            raise RuntimeError(f"{case}: {peer} finds another diagram")
    ratio = theirs[0] / ours[0]
    figures = f"phlin {ours[0]:.3g} s, {peer} {theirs[0]:.3g} s: {ratio:.1f}×"
    report(case, figures, f"{target}×", ratio >= target)


def run_program(path: Path, flags: Sequence[str] = (), program: Path = PROGRAM) -> Usage:
    return run_process([program, "diagram", path, *flags, "-o", path.with_suffix(".h5")])


def report_memory(case: str, values: Array, limit: int, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "volume.npy"
        np.save(path, values)
        usage = run_program(path, flags)
    each = usage.peak_bytes / values.size
    figures = f"{usage.peak_bytes / 1e6:.0f} MB, {each:.1f} bytes a voxel, {usage.seconds:.2f} s"
    report(f"{case}: whole process", figures, f"{limit} bytes", each <= limit)


def stored_pairs(path: Path) -> list[Array]:
    with h5py.File(path) as result:
        return [
            intervals(np.column_stack([degree["birth"], degree["death"]]))
            for degree in result["diagrams"].values()
        ]


def compare_with_earlier(case: str, values: Array, target: int) -> None:
    """Whole processes, in turns, so that both meet the same load."""
    if not EARLIER:
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "volume.npy"
        np.save(path, values)
        ours, theirs = [], []
        for _ in range(3):
            ours.append(run_program(path).seconds)
            found = stored_pairs(path.with_suffix(".h5"))
            theirs.append(run_program(path, program=Path(EARLIER)).seconds)
        if not all(map(np.array_equal, found, stored_pairs(path.with_suffix(".h5")))):
            raise RuntimeError(f"{case}: {EARLIER} finds another diagram")
    ratio = min(theirs) / min(ours)
    figures = f"phlin {min(ours):.3g} s, version 0.1.0 {min(theirs):.3g} s: {ratio:.1f}×"
    report(f"{case}: whole process", figures, f"{target}×", ratio >= target)


def distance_case(case: str, foreground: Array | None) -> None:
    if foreground is not None:
        theirs = time_cripser(distance_map(foreground))
        compare(case, time_phlin(foreground), "cripser", theirs, 10)
        report_memory(case, foreground, 12)


def berea() -> None:
    pores = berea_pores(256)
    distance_case("Berea 256³", pores)
    if pores is not None:
        report_memory("Berea 256³, Euclidean", pores, 12, "--metric", "euclidean")
        report_memory("Berea 256³, periodic", pores, 12, "--periodic", "x,y,z")
        flags = ("--construction", "top", "--through", "z")
        report_memory("Berea 256³, top cells, through z", pores, 12, *flags)


def electrode() -> None:
    values = scan("electrode/electrode.tiff")
    distance_case("electrode 256³", None if values is None else values == 0)


def grey() -> None:
    felt = scan("fiberform/100_fiberform.tif")
    if felt is not None:
        compare("grey scan 100³", time_phlin(felt), "cripser", time_cripser(felt), 4)
        report_memory("grey scan, mirrored to 256³", np.pad(felt, (0, 156), "symmetric"), 32)


def noisy_scan() -> None:
    values = noisy_berea(256)
    if values is not None:
        corner = np.ascontiguousarray(values[:128, :128, :128])
        ours = time_phlin(corner, 2)
        compare("noisy 16-bit scan 128³", ours, "cripser", time_cripser(corner), 4)
        compare_with_earlier("noisy 16-bit scan 256³", values, 2)
        report_memory("noisy 16-bit scan 256³", values, 32)


def noise() -> None:
    random = np.random.default_rng(0)
    values = random.random((128, 128, 128))
    compare("noise 128³", time_phlin(values, 2), "cripser", time_cripser(values), 4)
    compare_with_earlier("noise 128³", values, 2)
    report_memory("noise 256³, float64", random.random((256, 256, 256)), 32)


def images() -> None:
    """GUDHI's rectangle code takes top cells only."""
    random = np.random.default_rng(0)
    blobs = ndimage.gaussian_filter(random.random((300, 300)), 2) > 0.5
    cases = {"300² distance map of blobs": distance_map(blobs)}
    sandstone = berea_pores(300)
    if sandstone is not None:
        cases["300² distance map of a Berea slice"] = distance_map(sandstone[0])
    cases["2048² noise"] = random.random((2048, 2048))
    rectangle = CubicalPersistence([0, 1]).fit([blobs])
    for case, values in cases.items():
        repeats = 20 if values.size < 1e6 else 1
        ours, theirs = [], []
        for _ in range(5):  # in turns, so that both meet the same load
            ours.append(time_phlin(values, repeats, construction="top"))
            seconds, (found,) = best_time(partial(rectangle.transform, [values]), repeats)
            theirs.append((seconds, found))
        compare(case, min(ours, key=itemgetter(0)), "GUDHI", min(theirs, key=itemgetter(0)), 3)


def located_pairs(diagram: phlin.Diagram) -> list[Array]:
    tables = [np.column_stack([p, p.birth_position, p.death_position]) for p in diagram]
    return [np.where(np.isnan(table), -1, table) for table in tables]


def threads() -> None:
    pores = berea_pores(400)
    if pores is not None:
        one, expected = best_time(partial(phlin.diagram, pores, threads=1))
        two, found = best_time(partial(phlin.diagram, pores, threads=2))
        if not all(map(np.array_equal, located_pairs(found), located_pairs(expected))):
            raise RuntimeError("two threads find other pairs")
        figures = f"{one:.2f} s on one thread, {two:.2f} s on two: {one / two:.2f}×"
        report("Berea 400³", figures, "1.8×", one / two >= 1.8)


def winding_channel(side: int) -> Array:
    """One channel, a voxel wide, that fills a quarter of the cube."""
    channel = np.zeros((side, side, side), bool)
    channel[::2, ::2] = True
    channel[::2, 1:-1:4, -1] = channel[::2, 3:-1:4, 0] = True
    channel[1:-1:4, -2, 0] = channel[3:-1:4, 0, 0] = True
    return channel


def specks(side: int) -> Array:
    flat = np.zeros((side, side, side), bool)
    flat[tuple(np.random.default_rng(0).integers(0, side, (3, 200)))] = True
    return flat


def plateaus() -> None:
    """A blow-up would show as a time for each voxel that grows with the volume."""
    for make in (specks, winding_channel):
        for filtration in ("sublevel", "superlevel", "distance"):
            small, _ = time_phlin(make(128), filtration=filtration)
            large, _ = time_phlin(make(256), 1, filtration=filtration)
            growth = large / small / 8
            figures = f"{large:.2f} s, {growth:.2f} of the time a voxel of 128³"
            report(f"{make.__name__} 256³, {filtration}", figures, "2", growth <= 2)


def peers() -> None:
    """Shows that cripser is the fastest peer, on volumes small enough for all of them."""
    volumes = [("noise 64³", np.random.default_rng(0).random((64, 64, 64)), 4)]
    pores = berea_pores(100)
    if pores is not None:
        volumes.append(("Berea 100³ distance map", distance_map(pores), 10))
    for case, values, target in volumes:
        ours = time_phlin(values)
        compare(case, ours, "cripser", time_cripser(values), target)
        compare(case, ours, "GUDHI", time_gudhi(values), target)
        answer = ask_homcloud("volume_diagram", values=values)
        if isinstance(answer, str):
            report(case, answer)
        else:
            theirs = float(answer["seconds"]), [answer[f"degree_{k}"] for k in range(values.ndim)]
            compare(case, ours, "HomCloud", theirs, target)


def loop_lengths(values: Array, noise: float, ranks: range) -> list[tuple[int, float, int, float]]:
    """Steps and seconds of phlin's and HomCloud's loops. The values must tell the pairs apart."""
    pairs = phlin.diagram(values, threads=1)[1]
    answer = ask_homcloud("stable_loops", values=values, noise=noise, ranks=ranks)
    if isinstance(answer, str):
        raise SystemExit(answer)
    lengths = []
    for birth, death, edges, theirs in answer["rows"]:
        (pair,) = pairs[(pairs.birth == birth) & (pairs.death == death)]
        ours, shape = processor_time(partial(pair.shape, noise), 1)
        lengths.append((sum(map(len, loops_of(shape.voxels))), ours, int(edges), theirs))
    return lengths


def stable_loops() -> None:
    """phlin's time is a whole call for one loop, which includes the diagram. HomCloud's is the
    stable volume alone. A trace of noise breaks the ties, so that the pairs match."""
    random = np.random.default_rng(0)
    lengths = []
    for width, noise in ((0.6, 0.002), (0.8, 0.01), (1.0, 0.002)):
        lengths += loop_lengths(
            ndimage.gaussian_filter(random.random((14,) * 3), width), noise, range(20)
        )
    tight = sum(ours <= theirs for ours, _, theirs, _ in lengths)
    shorter = sum(ours < theirs for ours, _, theirs, _ in lengths)
    figures = f"{tight} of {len(lengths)} as short as HomCloud's, {shorter} shorter"
    report("stable loops, smooth noise 14³", figures, "95%", tight >= 0.95 * len(lengths))
    pores = berea_pores(64)
    if pores is not None:
        values = distance_map(pores) + 0.01 * random.random(pores.shape)
        # The longest-lived loops would take HomCloud many minutes each.
        for steps, ours, edges, theirs in loop_lengths(values, 1.5, range(15, 16)):
            figures = (
                f"phlin {steps} steps in {ours:.3g} s, HomCloud {edges} in {theirs:.3g} s: "
                f"{theirs / ours:.0f}×"
            )
            report("a stable loop of Berea 64³", figures, "100×", theirs >= 100 * ours)


def stable_shapes() -> None:
    """The twelve longest-lived pairs of each degree. Those of degree 0 include the path across."""
    pores = berea_pores(400)
    if pores is not None:
        whole, found = processor_time(partial(phlin.diagram, pores, through="z", threads=1), 1)
        for degree in range(3):
            seconds, _ = processor_time(found[degree].top(12).shapes, 1)
            figures = f"{seconds:.2f} s, {seconds / whole:.1f} of the diagram's time"
            report(f"Berea 400³, 12 stable shapes of degree {degree}", figures)


def beyond_two_billion() -> None:
    """A hollow box and a ring lie past voxel 2^31 of an otherwise empty volume."""
    values = np.zeros((1300, 1290, 1290), np.uint8)
    values[1292:1295, 5:8, 5:8], values[1293, 6, 6] = 9, 2
    values[1297, 20:23, 20:23], values[1297, 21, 21] = 7, 3
    # The estimate assumes noise, and would send the volume to bricks.
    work = partial(phlin.diagram, values, filtration="superlevel", threads=1, memory=1000)
    seconds, found = best_time(work, 1)
    expected = [[[7, 0], [9, -np.inf]], [[7, 3]], [[9, 2]]]
    places = [found[degree].death_position.tolist() for degree in (1, 2)]
    planted = [[[21, 21, 1297]], [[6, 6, 1293]]]
    if [intervals(pairs).tolist() for pairs in found] != expected or places != planted:
        raise RuntimeError(f"the planted pairs are not found: {found}")
    report(f"{values.size:,} voxels", f"{seconds:.0f} s, with the planted pairs in their places")


DEFAULT_CASES: dict[str, Callable[[], None]] = {
    case.__name__: case
    for case in (
        berea,
        electrode,
        grey,
        noisy_scan,
        noise,
        images,
        threads,
        plateaus,
        stable_shapes,
    )
}
NAMED_CASES = {case.__name__: case for case in (peers, stable_loops, beyond_two_billion)}


def main() -> None:
    for name in chosen_cases(DEFAULT_CASES, NAMED_CASES):
        (DEFAULT_CASES | NAMED_CASES)[name]()


if __name__ == "__main__":
    main()
