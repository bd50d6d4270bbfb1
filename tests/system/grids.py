"""Diagrams of arrays, with nothing left for phlin to guess."""

import warnings

import phlin

AXES = "xyzw"  # x is NumPy's last
METRICS = ("manhattan", "euclidean", "chebyshev")


def diagram(values, filtration="sublevel", top=False, periodic="", through="", **settings):
    """Every degree up to the dimension. `periodic` is a string of axes."""
    # Many of the grids are odd on purpose.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", phlin.PhlinWarning)
        return phlin.diagram(
            values,
            content="image",
            filtration=filtration,
            construction="top" if top else "vertex",
            periodic=[axis for axis in AXES[: values.ndim] if axis in periodic] or None,
            through=through or None,
            degrees=range(values.ndim + 1),
            **{"threads": 1, "phase": 1 if filtration == "distance" else None} | settings,
        )
