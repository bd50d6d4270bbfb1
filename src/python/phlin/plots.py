"""Persistence diagrams and learned diagrams, drawn with matplotlib."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phlin.errors import InputError, SettingsError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Range = tuple[float, float]

_MARGIN = 0.05


def plot_pairs(
    birth: ArrayLike,
    death: ArrayLike,
    *,
    degree: int,
    ax: Axes | None = None,
    bins: int | tuple[int, int] | None = None,
    birth_range: Range | None = None,
    death_range: Range | None = None,
    colorbar: bool = True,
    **options: Any,
) -> Axes:
    """Draws the number of pairs in each cell of a mesh, on a logarithmic colour scale.

    Pairs with an infinite birth or death are triangles on the edge. If one range is given, it
    serves both axes. Further options, such as `cmap` and `vmax`, go to `Axes.pcolormesh`.
    """
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogFormatter, StrMethodFormatter

    births, deaths = np.asarray(birth, np.float64), np.asarray(death, np.float64)
    if births.ndim != 1 or births.shape != deaths.shape:
        raise InputError("birth and death must be two lists of the same length")
    whole_range, fitting_bins = _mesh_around(births, deaths)
    ranges = [given for given in (birth_range, death_range) if given is not None]
    if not all(-np.inf < low < high < np.inf for low, high in ranges):
        raise SettingsError("a range is two finite numbers, with the lower one first")
    if bins is None:
        bins = 64 if ranges else fitting_bins
    ranges = ranges or [whole_range]

    finite = np.isfinite(births) & np.isfinite(deaths)
    counts, birth_edges, death_edges = np.histogram2d(
        births[finite], deaths[finite], bins, [ranges[0], ranges[-1]]
    )
    ax = _axes(ax, f"degree {degree}", ranges[0], ranges[-1])
    if "norm" not in options:
        highest = options.pop("vmax", max(counts.max(), 10))
        options["norm"] = LogNorm(options.pop("vmin", 1), highest)
    options.setdefault("rasterized", True)
    mesh = ax.pcolormesh(birth_edges, death_edges, np.ma.masked_equal(counts.T, 0), **options)
    if colorbar and counts.any():
        bar = ax.figure.colorbar(mesh, ax=ax, label="pairs", format=StrMethodFormatter("{x:g}"))
        bar.ax.yaxis.set_minor_formatter(LogFormatter())
    if not finite.all():
        _mark_infinite(ax, births[~finite], deaths[~finite])
    if births.size == 0:
        ax.text(0.25, 0.75, "no pairs", transform=ax.transAxes, ha="center", color="0.4")
    return ax


def plot_weights(
    weights: NDArray[np.float64],
    birth_range: Range,
    death_range: Range,
    *,
    title: str,
    labels: Mapping[str, tuple[float, float]],
    ax: Axes | None = None,
    colorbar: bool = True,
    **options: Any,
) -> Axes:
    """Draws weights, indexed as [death][birth], and writes each label at its birth and death."""
    from matplotlib.patheffects import withStroke

    ax = _axes(ax, title, birth_range, death_range)
    if "norm" not in options:
        options.setdefault("vmax", np.abs(weights).max() or 1)
        options.setdefault("vmin", -options["vmax"])
    options.setdefault("cmap", "RdBu_r")
    options.setdefault("rasterized", True)
    birth_edges = np.linspace(*birth_range, weights.shape[1] + 1)
    death_edges = np.linspace(*death_range, weights.shape[0] + 1)
    mesh = ax.pcolormesh(birth_edges, death_edges, weights, **options)
    if colorbar:
        ax.figure.colorbar(mesh, ax=ax, label="weight")
    outline = [withStroke(linewidth=2.5, foreground="white")]
    for label, place in labels.items():
        ax.annotate(label, place, ha="center", va="center", weight="bold", path_effects=outline)
    return ax


def _axes(ax: Axes | None, title: str, birth_range: Range, death_range: Range) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(5, 4.2), layout="compressed").add_subplot()
    # A view or a class may have dollar signs in its name.
    ax.set_title(title, parse_math=False)
    ax.set(xlabel="birth", ylabel="death", xlim=birth_range, ylim=death_range, box_aspect=1)
    ax.plot(birth_range, birth_range, color="0.5", linewidth=0.8)
    return ax


def _mesh_around(births: NDArray[np.float64], deaths: NDArray[np.float64]) -> tuple[Range, int]:
    """A range that holds all finite values, and its number of cells."""
    values = np.concatenate([births[np.isfinite(births)], deaths[np.isfinite(deaths)]])
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    margin = _MARGIN * (high - low or abs(high) or 1)
    bins = int(np.clip(2 * np.sqrt(births.size), 40, 128))
    if high - low < 16 or np.any(values != np.round(values)):
        return (low - margin, high + margin), bins
    # Cells that span unequal counts of whole numbers would show as stripes.
    width = np.ceil((high - low) / bins)
    start = low - np.ceil(margin) - 0.5
    bins = int(np.ceil((high + margin - start) / width))
    return (start, start + bins * width), bins


def _mark_infinite(ax: Axes, births: NDArray[np.float64], deaths: NDArray[np.float64]) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    x = np.nan_to_num(births, neginf=left, posinf=right)
    y = np.nan_to_num(deaths, neginf=bottom, posinf=top)
    in_view = (left <= x) & (x <= right) & (bottom <= y) & (y <= top)
    for chosen, marker, label in (
        (deaths == np.inf, "^", "death ∞"),
        (deaths == -np.inf, "v", "death −∞"),
        (births == -np.inf, "<", "birth −∞"),
        (births == np.inf, ">", "birth ∞"),
    ):
        shown = chosen & in_view
        if shown.any():
            label = f"{label} ({shown.sum()})"
            ax.plot(x[shown], y[shown], marker, color="C3", clip_on=False, zorder=3, label=label)
    if in_view.any():
        # The side of the diagonal that holds no pairs.
        falling = np.any(deaths < births)
        ax.legend(loc="upper left" if falling else "lower right", handletextpad=0)
