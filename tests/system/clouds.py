"""Lattices for the tests of point clouds, and GUDHI's answers in the form of phlin's."""

import itertools

import numpy as np

from benchmark.library import in_order

FCC = [[0, 0, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]]
BCC = [[0, 0, 0], [0.5, 0.5, 0.5]]


def intervals_of(tree, degrees):
    tree.compute_persistence(2, persistence_dim_max=True)
    return [in_order(tree.persistence_intervals_in_dimension(k)) for k in range(degrees)]


def grid(side, dimension):
    return np.array(list(itertools.product(range(side), repeat=dimension)), float)


def crystal(basis, side):
    return (grid(side, 3)[:, None] + np.array(basis)).reshape(-1, 3)
