"""Lattices for the tests of point clouds, and their diagrams by phlin and by GUDHI."""

import itertools
import warnings

import numpy as np

import phlin
from benchmark.answers import in_order

FCC = [[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]
BCC = [[0, 0, 0], [0.5, 0.5, 0.5]]


def cech(points, radii=None, cell=None, axes=None, **settings):
    """Periodic along every vector of `cell`, unless `axes` has a truth value for each."""
    points = np.asarray(points, float)
    if cell is not None:
        settings["periodic"] = list(itertools.compress("xyz", axes or [True] * len(cell)))
    usual = {"filtration": "cech", "degrees": range(points.shape[1] + 1), "threads": 1}
    # Many of the clouds are odd on purpose.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", phlin.PhlinWarning)
        return phlin.diagram(points, content="points", radii=radii, cell=cell, **usual | settings)


def rips(points, **settings):
    return cech(points, filtration="rips", **settings)


def rips_of_distances(distances, **settings):
    return phlin.diagram(distances, content="distances", filtration="rips", threads=1, **settings)


def shapes_of(pairs, noise=0):
    """The simplices and their corners for each pair. Without a noise, the shapes are plain."""
    return [(shape.simplices, shape.corners) for shape in pairs.shapes(noise)]


def intervals_of(tree, degrees):
    tree.compute_persistence(2, persistence_dim_max=True)
    return [in_order(tree.persistence_intervals_in_dimension(k)) for k in range(degrees)]


def grid(side, dimension):
    return np.array(list(itertools.product(range(side), repeat=dimension)), float)


def crystal(basis, side):
    return (grid(side, 3)[:, None] + np.array(basis)).reshape(-1, 3)
