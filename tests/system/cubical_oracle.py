"""The cubical complex of a small grid as it is defined, without duality or a gradient."""

import itertools

import numpy as np
from scipy import optimize, sparse

from grids import AXES


class Complex:
    """A cell has doubled coordinates, which are odd along the axes that it spans. Plates are a
    layer of voxels at each end, and chains are taken modulo their edges."""

    def __init__(self, heights, top=False, periodic="", through=""):
        names = AXES[: heights.ndim][::-1]
        self.shape, self.top = heights.shape, top
        self.wraps = np.array([name in periodic for name in names])
        self.plates = np.array([int(name == through) for name in names])
        cells = np.pad(heights, np.column_stack([self.plates] * 2), constant_values=-np.inf)
        for axis, wraps in enumerate(self.wraps):
            cells = np.moveaxis(cells, axis, 0)
            if top:
                before = np.concatenate([cells[-1:] if wraps else cells[:1], cells[:-1]])
                layers, last = [np.minimum(before, cells), cells], cells[-1:]
            else:
                layers, last = [cells, np.maximum(cells, np.roll(cells, -1, 0))], None
            cells = np.stack(layers, 1).reshape(-1, *cells.shape[1:])
            if not wraps:
                cells = np.concatenate([cells, last]) if top else cells[:-1]
            cells = np.moveaxis(cells, 0, axis)
        self.heights = cells
        order = sorted(np.ndindex(cells.shape), key=lambda cell: cells[cell])
        self.edges, self.squares = (
            [c for c in order if sum(x % 2 for x in c) == k] for k in (1, 2)
        )
        self.row = {edge: row for row, edge in enumerate(self.edges)}

    def shifted(self, cell, axis, by):
        return (*cell[:axis], (cell[axis] + by) % self.heights.shape[axis], *cell[axis + 1 :])

    def sides(self, square):
        """Rows and signs."""
        axes = [axis for axis, x in enumerate(square) if x % 2]
        return [
            (self.row[self.shifted(square, axis, by)], by * sign)
            for (axis, sign), by in itertools.product(zip(axes, (1, -1), strict=True), (1, -1))
        ]

    def chain(self, rows):
        bits = 0
        for row in rows:
            cell, ends = self.edges[row], np.array(self.heights.shape) - 1
            on_plate = np.minimum(cell, ends - cell)[self.plates == 1] <= 2 * self.top
            bits ^= 0 if on_plate.any() else 1 << row
        return bits

    def reduced(self):
        """By pivot: the reduced column, and the number of its square."""
        columns = {}
        for number, square in enumerate(self.squares):
            bits = self.chain(row for row, _ in self.sides(square))
            while bits.bit_length() in columns:
                bits ^= columns[bits.bit_length()][0]
            if bits:
                columns[bits.bit_length()] = bits, number
        return columns

    def place(self, voxel):
        return np.array(np.unravel_index(voxel, self.shape)) + self.plates

    def step(self, here, there):
        """The shortest move between two places, or None if their voxels do not connect."""
        move = there - here
        move = np.where(self.wraps & (abs(move) == np.array(self.shape) - 1), -np.sign(move), move)
        return move if (abs(move).max() if self.top else abs(move).sum()) == 1 else None

    def rows_of_move(self, place, move):
        """A top cell stands at its lowest corner, and is left through a corner of both cells."""
        corner = tuple(2 * place)
        for axis in sorted(np.flatnonzero(move), key=lambda axis: -move[axis]):
            yield self.row[self.shifted(corner, axis, move[axis])]
            corner = self.shifted(corner, axis, 2 * move[axis])

    def walk(self, voxels):
        """The chain of a closed walk. It may only have a gap between two voxels on one plate."""
        rows = []
        places = [self.place(voxel) for voxel in voxels]
        for here, there in zip(places, places[1:] + places[:1], strict=True):
            move = self.step(here, there)
            if move is not None:
                rows += self.rows_of_move(here, move)
                continue
            layer = here @ self.plates
            assert layer == there @ self.plates and layer in (1, self.shape @ self.plates)
            assert self.plates.any()
            for place in (here, there):
                rows += self.rows_of_move(place, self.plates * (-1 if layer == 1 else 1))
        return self.chain(rows)

    def boundary_matrix(self, squares):
        entries = [(sign, row, k) for k, s in enumerate(squares) for row, sign in self.sides(s)]
        signs, *where = zip(*entries, strict=True)
        return sparse.csr_array((signs, where), (len(self.edges), len(squares)), float)

    def optimal_boundary(self, death, level, least):
        """Obayashi's linear program, for the square of that number: the edges around the chain of
        least "area". With "length", it is the boundary itself that is made as short as can be."""
        matrix = self.boundary_matrix(self.squares[: death + 1])
        free, fixed = matrix[:, :-1], matrix[:, [-1]].toarray().ravel()
        present = np.array([self.heights[edge] <= level for edge in self.edges])
        slack = sparse.eye_array(len(self.edges), format="csc")[:, present]
        area = [least == "area" and self.heights[s] > level for s in self.squares[:death]]
        costs = np.concatenate([area, np.full(slack.shape[1], least == "length")])
        if least == "area":
            free = free.multiply(np.array(area))
        terms = sparse.hstack([free, slack])
        answer = optimize.linprog(
            np.tile(costs, 2), A_eq=sparse.hstack([terms, -terms]), b_eq=fixed
        )
        assert answer.success
        return np.count_nonzero(abs(np.subtract(*np.split(answer.x, 2))[death:]) > 1e-6)
