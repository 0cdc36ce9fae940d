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
    title: str
    unit: str
    phase: Sequence[float]
    brightness: Sequence[float]
    own: Sequence[float]  # Its smooth shape and its centroid's, brighter up, on one scale.
    centroid: Sequence[float]
    bands: Sequence[str] | None = None  # Of each point.


class Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it once, and pyplot is not needed."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


def plot_centroids(centroids: NDArray[Any], weights: NDArray[Any], title: str) -> Figure:
    figure, panels = _grid(len(centroids), title)
    for number, (axes, shape, share) in enumerate(zip(panels, centroids, weights, strict=True)):
        axes.plot(*twice(np.arange(len(shape)) / len(shape), shape), color=RED)
        axes.set(xlim=(0, 2), yticks=[], xlabel="phase", ylabel="brighter →")
        axes.set_title(f"cluster {number}: {share:.1%} of the stars", fontsize=9)
    return figure


def plot_folds(folds: Sequence[FoldPanel], title: str) -> Figure:
    figure, panels = _grid(len(folds), title)
    for axes, fold in zip(panels, folds, strict=True):
        grid = np.arange(len(fold.own)) / len(fold.own)
        scale, level = np.polyfit(np.interp(fold.phase, grid, fold.own, period=1), fold.brightness, 1)
        draw_points(axes, *twice(fold.phase, fold.brightness), fold.bands and [*fold.bands] * 2)
        axes.plot(*twice(grid, level + scale * np.array(fold.centroid)), color=RED, linewidth=1)
        axes.set(xlim=(0, 2), xlabel="phase", ylabel=fold.unit)
        axes.yaxis.set_inverted(fold.unit == "mag")
        axes.set_title(fold.title, fontsize=9, parse_math=False)
    return figure


def draw_points(axes: Any, across: Any, up: Any, bands: Sequence[str] | None, colour: Any = _INK) -> None:
    """`colour` is for points that have no bands."""
    if not bands:
        axes.scatter(across, up, s=5, color=colour, linewidths=0)
        return
    names, drawn = sorted(set(bands)), []
    for number, name in enumerate(names):
        own = np.array(bands) == name
        colour = _BAND_COLOURS.get(name.lower(), f"C{number}")
        drawn.append(axes.scatter(np.asarray(across)[own], np.asarray(up)[own], s=9, color=colour, linewidths=0))
    labels = [name.encode("ascii", "replace").decode() for name in names]  # The font has no more.
    legend = axes.legend(
        drawn,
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
    return np.append(phase, np.add(phase, 1)), np.tile(values, 2)
