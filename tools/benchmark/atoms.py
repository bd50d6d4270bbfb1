"""The public atomic configurations as arrays, which the peers can take too."""

from pathlib import Path

import numpy as np

from benchmark.answers import Floats

SILICA_RADII = {"Si": 0.275, "O": 1.275}


def read_atoms(path: Path) -> tuple[list[str], Floats, Floats]:
    """The species, positions and cell of an extended XYZ file that names its lattice first."""
    _, header, *lines = path.read_text().splitlines()
    rows = [line.split() for line in lines]
    cell = np.array(header.split('"')[1].split(), float).reshape(3, 3)
    return [row[0] for row in rows], np.array([row[1:4] for row in rows], float), cell


def read_silica(path: Path) -> tuple[Floats, Floats, Floats]:
    species, points, cell = read_atoms(path)
    return points, np.array([SILICA_RADII[name] for name in species]), cell


def silica_cluster(path: Path, count: int) -> tuple[Floats, Floats]:
    """The positions and radii of the atoms nearest to the middle."""
    points, radii, _ = read_silica(path)
    nearest = np.argsort(np.linalg.norm(points - points.mean(axis=0), axis=1))[:count]
    return points[nearest], radii[nearest]
