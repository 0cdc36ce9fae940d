"""One star's figure for a paper, from plain arrays. Importing this needs matplotlib."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pcad_stream.plots import RED, Shown, draw_points, twice

_OVERSAMPLING, _MOST_FREQUENCIES, _DRAWN = 4, 2**21, 4000


class Panels(NamedTuple):
    """The data that one star's figure draws."""

    title: str
    unit: str
    time: NDArray[Any]  # (points,), in days.
    phase: NDArray[Any]  # (points,), in cycles from the epoch.
    level: NDArray[Any]  # (points,): the brightness, in `unit`.
    residual: NDArray[Any]  # (points,), in `unit`.
    weight: NDArray[Any]  # (points,): proportional to the inverse variance.
    bands: Sequence[str] | None  # The band of each point, or None if there is only one.
    fits: NDArray[Any]  # (bands, phases): the fitted curve over one cycle, in `unit`.
    times: NDArray[Any]  # (stretches,): the time of each stretch of nights, in days.
    lags: NDArray[Any]  # (2, stretches): observed minus calculated times and their errors, in days.
    amplitudes: NDArray[Any]  # (2, stretches): amplitudes and their errors, in `unit`.
    is_secondary: NDArray[Any]  # (stretches,): whether each is timed by a binary's secondary eclipses.
    period: float
    highest_frequency: float  # The end of the residuals' spectrum, in cycles a day.
    second_period: float | None
    changed_at: float | None


def plot_star(star: Panels) -> Shown:
    """Draw six panels: the fold, the points in time, O-C, the amplitude, and the residuals' spectrum and fold."""
    figure = Shown(figsize=(10, 8.5))
    figure.set_layout_engine("constrained", w_pad=0.12)
    figure.suptitle(star.title, fontsize=12, parse_math=False)
    fold, in_time, lags, amplitudes, spectrum, refold = figure.subplots(3, 2).ravel()
    doubled = star.bands and [*star.bands] * 2
    draw_points(fold, *twice(star.phase, star.level), doubled)
    for fit in star.fits:
        fold.plot(*twice(np.linspace(0, 1, len(fit)), fit), color=RED if star.bands is None else "0.4", linewidth=1)
    fold.set(xlim=(0, 2), xlabel="phase", ylabel=star.unit)
    draw_points(in_time, star.time, star.level, star.bands)
    in_time.set(ylabel=star.unit)
    for axes, (values, errors), name in (
        (lags, star.lags, "O \N{MINUS SIGN} C (d)"),
        (amplitudes, star.amplitudes, f"amplitude ({star.unit})"),
    ):
        for rows, face, label in (~star.is_secondary, "0.15", "primary"), (star.is_secondary, "white", "secondary"):
            style = {"color": "0.15", "markerfacecolor": face, "markersize": 4, "linewidth": 0.8, "label": label}
            axes.errorbar(star.times[rows], values[rows], errors[rows], fmt="o", **style)
        axes.set(ylabel=name, xlim=in_time.get_xlim())
        if not len(star.times):
            axes.set_yticks([])
            axes.text(0.5, 0.7, "No stretch of nights is measured well enough", transform=axes.transAxes, ha="center")
    if star.is_secondary.any():
        lags.legend(fontsize=8)
    lags.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    amplitudes.set_ylim(0, 1.15 * amplitudes.get_ylim()[1])
    for axes in (in_time, lags, amplitudes):
        axes.set(xlabel="time (d)")
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.locator_params(axis="x", nbins=5)
        if star.changed_at is not None:
            axes.axvline(star.changed_at, color=RED, linestyle="--", linewidth=0.8)

    frequency, height = _spectrum(star)
    spectrum.plot(frequency, height, color="0.15", linewidth=0.6)
    spectrum.set(
        xlim=(0, frequency[-1]),
        ylim=(0, 1.15 * height.max() or 1),
        xlabel="frequency (1/d)",
        ylabel=f"residual amplitude ({star.unit})",
    )
    period = star.second_period or star.period
    if star.second_period:
        spectrum.axvline(1 / period, color=RED, linewidth=3, alpha=0.25, zorder=0)
    phase = (star.time - star.time[0]) / period % 1 if star.second_period else star.phase
    draw_points(refold, *twice(phase, star.residual), doubled)
    refold.set(xlim=(0, 2), xlabel=f"phase at {period:.6g} d", ylabel=f"residual ({star.unit})")
    for axes in (fold, in_time, refold):
        axes.margins(y=0.12)  # This leaves room for the legend.
        axes.yaxis.set_inverted(star.unit == "mag")
    return figure


def plot_phase(star: Panels, subtitle: str) -> Shown:
    """Draw only the folded points, over two cycles from the epoch."""
    figure = Shown(figsize=(8, 5), layout="constrained")
    axes = figure.subplots()
    axes.set_title(f"{star.title}\n{subtitle}", fontsize=11, parse_math=False)
    draw_points(axes, *twice(star.phase, star.level), star.bands and [*star.bands] * 2)
    axes.set(xlim=(0, 2), xlabel="phase", ylabel="magnitude")
    axes.invert_yaxis()
    return figure


def _spectrum(star: Panels) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return frequencies and the residuals' peak-to-peak amplitude at each, by an FFT of the points on a fine grid.

    The spectrum is thinned for drawing. Each value kept is the highest among its neighbours, so no peak is lost.
    """
    highest, elapsed = star.highest_frequency, star.time - star.time[0]
    step = 1 / (8 * highest)
    size = int(min(_OVERSAMPLING * elapsed[-1] / step + 1024, 8 * _MOST_FREQUENCIES))
    terms = star.weight * (star.residual - np.average(star.residual, weights=star.weight)) / star.weight.sum()
    height = 4 * np.abs(np.fft.rfft(np.bincount(np.rint(elapsed / step).astype(int) % size, terms, size)))[: size // 8]
    starts = np.unique(np.linspace(0, len(height) - 1, _DRAWN).astype(int))
    return starts / (size * step), np.maximum.reduceat(height, starts)
