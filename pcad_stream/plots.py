"""Figures for a notebook, from plain arrays. Importing this needs matplotlib."""

import io
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from matplotlib.figure import Figure
except ModuleNotFoundError:
    raise ModuleNotFoundError("matplotlib is needed for plots: install pcad-stream with its `all` extra") from None

_INK, RED = "#1c2430", "#c8372d"
_BAND_COLOURS = dict(
    zip("ubgvrizy", "#7b3fb5 #1aa3c9 #1e8f4e #7a9a01 #c8372d #d98c0b #8a5a3c #1c2430".split(), strict=True)
)
_COLUMNS = 3


class FoldPanel(NamedTuple):
    """The data for one panel of `plot_folds`: a star's folded points, with its centroid."""

    title: str
    unit: str
    phase: Sequence[float]  # (points,), in cycles.
    brightness: Sequence[float]  # (points,), in `unit`.
    shape: Sequence[float]  # (bins,): the star's smooth shape, with brighter up.
    centroid: Sequence[float]  # (bins,), on the same scale as `shape`.
    bands: Sequence[str] | None = None  # The band of each point.


class Shown(Figure):
    """A figure that a notebook displays by itself."""

    def _repr_png_(self) -> bytes:
        """Render the figure for a notebook, which then shows it once and without pyplot."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def plot_centroids(centroids: NDArray[Any], weights: NDArray[Any], title: str) -> Figure:
    """Plot each of the (clusters, bins) centroids over two cycles. `weights` are their shares of the stars."""
    figure, panels = _grid(len(centroids), title)
    for number, (axes, shape, share) in enumerate(zip(panels, centroids, weights, strict=True)):
        axes.plot(*twice(np.arange(len(shape)) / len(shape), shape), color=RED)
        axes.set(xlim=(0, 2), yticks=[], xlabel="phase", ylabel="brighter →")
        axes.set_title(f"cluster {number}: {share:.1%} of the stars", fontsize=9)
    return figure


def plot_folds(folds: Sequence[FoldPanel], title: str) -> Figure:
    """Plot each star's points over two cycles, with its centroid scaled to their brightness."""
    figure, panels = _grid(len(folds), title)
    for axes, fold in zip(panels, folds, strict=True):
        grid = np.arange(len(fold.shape)) / len(fold.shape)
        scale, level = np.polyfit(np.interp(fold.phase, grid, fold.shape, period=1), fold.brightness, 1)
        draw_points(axes, *twice(fold.phase, fold.brightness), fold.bands and [*fold.bands] * 2)
        axes.plot(*twice(grid, level + scale * np.array(fold.centroid)), color=RED, linewidth=1)
        axes.set(xlim=(0, 2), xlabel="phase", ylabel=fold.unit)
        axes.yaxis.set_inverted(fold.unit == "mag")
        axes.set_title(fold.title, fontsize=9, parse_math=False)
    return figure


def draw_points(axes: Any, x: Any, y: Any, bands: Sequence[str] | None, colour: Any = _INK) -> None:
    """Scatter points in the colours of their bands, with a legend. Points that have no bands take `colour`."""
    if not bands:
        axes.scatter(x, y, s=5, color=colour, linewidths=0)
        return
    names, handles = sorted(set(bands)), []
    for number, name in enumerate(names):
        in_band = np.array(bands) == name
        colour = _BAND_COLOURS.get(name.lower(), f"C{number}")
        handles.append(axes.scatter(np.asarray(x)[in_band], np.asarray(y)[in_band], s=9, color=colour, linewidths=0))
    labels = [name.encode("ascii", "replace").decode() for name in names]  # The font lacks many other letters.
    legend = axes.legend(
        handles,
        labels,
        ncols=len(names),
        fontsize=7,
        handletextpad=-0.4,
        columnspacing=0,
        frameon=False,
        loc="upper right",
        borderaxespad=0,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _grid(count: int, title: str) -> tuple[Figure, list[Any]]:
    columns, rows = min(count, _COLUMNS), math.ceil(count / _COLUMNS)
    figure = Shown(figsize=(max(3.3 * columns, 6), 2.3 * rows + 0.3), layout="constrained")
    figure.suptitle(title, fontsize=11)
    return figure, [figure.add_subplot(rows, columns, n + 1) for n in range(count)]


def twice(phase: Any, values: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Repeat folded points one cycle later, so that a plot shows two cycles."""
    return np.append(phase, np.add(phase, 1)), np.tile(values, 2)
