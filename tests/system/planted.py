"""Small studies whose target counts structures planted at known places, among decoys."""

import itertools

import numpy as np

from explanations import Study
from harness import write_sheet


def ball(radius):
    return lambda *axes: sum(axis**2 for axis in axes) <= radius**2


def two_discs(x, y):
    return ball(5)(abs(x) - 8, y)


def dumbbell(x, y):
    return two_discs(x, y) | ((abs(x) < 8) & (abs(y) <= 1))


def torus(x, y, z):
    return ball(2.2)(np.hypot(x, y) - 5, z)


def hollow_ball(x, y, z):
    return ball(6.5)(x, y, z) & ~ball(3.2)(x, y, z)


def circle(rng, dimension):
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    flat = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(12)])
    return flat[:, :dimension] + rng.normal(0, 0.03, (12, dimension))


def sphere(rng, dimension):
    height = np.linspace(-0.97, 0.97, 40)
    angles = np.arange(40) * np.pi * (3 - np.sqrt(5))
    radius = np.sqrt(1 - height**2)
    shell = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), height])
    return shell + rng.normal(0, 0.02, (40, dimension))


def clump(rng, dimension):
    return rng.uniform(-0.5, 0.5, (rng.integers(5, 40), dimension))


def slots(rng, dimension, across, side, kinds):
    """For each slot of a lattice, its centre (x first) and an index into the kinds."""
    centres = (np.array(list(itertools.product(range(across), repeat=dimension))) + 0.5) * side
    shares = rng.dirichlet(np.full(kinds, 2.0))
    choices = rng.choice(kinds, len(centres), p=shares)
    # The oldest component never dies and so never counts: it must not be a planted one.
    choices[0] = kinds - 1
    return centres, choices


def grid(rng, dimension, across, side, shapes):
    """The first of `shapes` is the planted one, and the last the thickest."""
    centres, choices = slots(rng, dimension, across, side, len(shapes))
    axes = np.indices((across * side,) * dimension)[::-1]
    image = np.zeros(axes[0].shape, np.uint8)
    for centre, choice in zip(centres, choices, strict=True):
        image |= shapes[choice](*(axis - at for axis, at in zip(axes, centre, strict=True)))
    return image, centres[choices == 0]


def cloud(rng, dimension, across, makers):
    centres, choices = slots(rng, dimension, across, 6, len(makers))
    parts = [makers[choice](rng, dimension) for choice in choices]
    points = np.vstack([part + at for part, at in zip(parts, centres, strict=True)])
    return points, centres[choices == 0]


MAKERS = {
    "discs": lambda rng: grid(rng, 2, 4, 24, [ball(7), ball(3), ball(11)]),
    "throats": lambda rng: grid(rng, 2, 3, 32, [dumbbell, two_discs, ball(5), ball(9)]),
    "tori": lambda rng: grid(rng, 3, 2, 18, [torus, ball(2.2), ball(6.5)]),
    "cavities": lambda rng: grid(rng, 3, 2, 18, [hollow_ball, ball(2.2), ball(6.5)]),
    "flat rings": lambda rng: cloud(rng, 2, 3, [circle, clump]),
    "rings": lambda rng: cloud(rng, 3, 2, [circle, sphere, clump]),
    "cages": lambda rng: cloud(rng, 3, 2, [sphere, circle, clump]),
}


def plant(folder, kind, *flags, count=40, ids=None):
    """Writes the samples, and returns their study with the planted centres of each."""
    folder.mkdir(exist_ok=True)
    rng = np.random.default_rng(1)
    rows, planted = [], []
    for number in range(count):
        data, centres = MAKERS[kind](rng)
        path = f"{number}.npy" if data.dtype == np.uint8 else f"{number}.txt"
        (np.save if data.dtype == np.uint8 else np.savetxt)(folder / path, data)
        planted.append(centres)
        rows.append(
            {
                "id": ids[number] if ids and number < len(ids) else f"s{number}",
                "path": path,
                "count": len(centres),
                "amount": "many" if len(centres) > 3 else "few",
                "grade": ["low", "mid", "top"][np.digitize(len(centres), [3, 6])],
                "noise": rng.normal(),
            }
        )
    write_sheet(folder / "samples.csv", rows)
    return Study(folder, ("--lambda-count", 30, "--stability", 4, *flags)), planted
