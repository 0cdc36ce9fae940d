"""An alert's picture: its fold, and its points in time order."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pcad_stream.formats.records import Alert
from pcad_stream.notify.text import inert
from pcad_stream.plots import draw_points
from pcad_stream.reporting.band_overlay import bands_overlaid

_INK, _RED = "#1c2430", "#c8372d"
_WILD_POINTS = 4


def draw(alert: Alert, path: Path) -> None:
    points = alert.points
    phase, brightness = np.array(points.phase), np.array(bands_overlaid(alert))
    is_late = np.zeros(len(phase), bool)
    if points.time and alert.changed_at is not None:
        is_late = np.array(points.time) >= alert.changed_at
    colours = np.where(is_late, _RED, _INK)
    figure = Figure(figsize=(8, 3), layout="constrained")
    figure.suptitle(inert(alert.id).encode("ascii", "replace").decode(), fontsize=11)  # The font has no more.
    fold, *others = figure.subplots(1, 2 if points.time else 1, sharey=True, squeeze=False)[0]
    twice = points.band and points.band * 2
    draw_points(fold, np.append(phase, phase + 1), np.tile(brightness, 2), twice, np.tile(colours, 2))
    fold.set(xlabel="phase", ylabel=points.unit, xlim=(0, 2), ylim=_range(brightness, points.unit))
    if points.time and alert.second_period:
        smooth = np.interp(phase, np.arange(len(alert.curve)) / len(alert.curve), alert.curve, period=1)
        left = brightness - np.polyfit(smooth, brightness, 1)[0] * smooth
        second = np.array(points.time) / alert.second_period % 1
        draw_points(others[0], np.append(second, second + 1), np.tile(left, 2), twice)
        others[0].set(xlabel=f"what is left, at {alert.second_period:.5g} d", xlim=(0, 2))
    elif points.time:
        draw_points(others[0], points.time, brightness, points.band, colours)
        others[0].set(xlabel="time, days")
        others[0].ticklabel_format(axis="x", style="plain", useOffset=False)
        others[0].locator_params(axis="x", nbins=4)
        if alert.changed_at is not None:
            others[0].axvline(alert.changed_at, color=_RED, linewidth=1)
    figure.savefig(path, dpi=100)


def _range(brightness: np.ndarray, unit: str) -> tuple[float, float]:
    """Return the limits of the brightness axis. Brighter is up, and a few wild points do not set the scale."""
    ranked, spare = np.sort(brightness), min(_WILD_POINTS, len(brightness) // 8)
    low, high = ranked[spare], ranked[-1 - spare]
    margin = 0.2 * (high - low) or 1.0
    return (high + margin, low - margin) if unit == "mag" else (low - margin, high + margin)
