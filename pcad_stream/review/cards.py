"""What the page is told of one star."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import msgspec
import numpy as np

from pcad_stream.formats.mark import Portrait
from pcad_stream.formats.records import Alert, Score, seconds_of, timestamp
from pcad_stream.method.describe.description import description_of
from pcad_stream.method.explain import fold
from pcad_stream.method.points.curve import Curve
from pcad_stream.reporting.alert_text import (
    hint_for,
    kind_for,
    known_as,
    links_for,
    model_note,
    reason_for,
    why_unscored,
)
from pcad_stream.reporting.band_overlay import bands_overlaid
from pcad_stream.reporting.description_record import record_of
from pcad_stream.scoring.explaining import lines_of
from pcad_stream.scoring.families import KnownTypes
from pcad_stream.scoring.verdicts import points_of

Card = dict[str, Any]


class BriefAlert(NamedTuple):
    """The time, the p-value and the reason of one of a star's alerts."""

    alerted_at: str
    p_value: float | None
    reason: str

    @staticmethod
    def of(alert: Alert) -> "BriefAlert":
        return BriefAlert(alert.alerted_at or "", alert.p_value, reason_for(alert))


def meta_as_text(meta: Any) -> str:
    """Return a star's `meta` as JSON, or "" if it has none. The page gets it as text, which keeps 64-bit numbers."""
    return "" if meta is None else msgspec.json.encode(meta).decode()


def card_of(alert: Alert, alerted: bool, group: int | None, known_types: KnownTypes) -> Card:
    """Return the card of a scored star. `group` is its place among the page's clusters."""
    star = msgspec.to_builtins(alert)
    del star["description"]  # The page shows it in words.
    modes = alert.description.modes if alert.description else ()
    star["modulation_period"] = next((mode.period for mode in modes if mode.kind == "modulation"), None)
    star["points"]["brightness"] = bands_overlaid(alert)
    star["meta"] = meta_as_text(alert.meta) or None
    words = {
        "reason": reason_for(alert) or _ordinary(alert),
        "advice": hint_for(alert),
        "known": known_as(alert),
        "resembles": (resembled := known_types.resembled_by(alert)) and "{1} are {0}".format(*resembled),
        "kind": kind_for(alert),
        "remark": kind_for(alert, names_class=False),
        "judge": model_note(alert.model_version),
        "links": links_for(alert),
        "labels": list(_labels_in(alert.meta)),
        "night": night_of(alert.alerted_at),
    }
    shapes = {name: np.round(getattr(alert, name), 3).tolist() for name in ("curve", "centroid")}
    return star | words | shapes | {"alerted": alerted, "group": group, "portrait": _portrait_of(alert), "earlier": []}


def bare_card(score: Score, reason: str | None = None, curve: Curve | None = None) -> Card:
    """Return the card of a star with no score, which plots the `curve` if one is given."""
    words = {"reason": reason or why_unscored(score), "known": known_as(score), "links": links_for(score)}
    lacking = dict.fromkeys(("portrait", "hint", "alerted_at", "second_period", "changed_at", "advice", "remark"))
    drawn = {"points": curve and _unscored_points(curve), "labels": list(_labels_in(curve and curve.meta))}
    return msgspec.to_builtins(score) | words | lacking | drawn | {"why": [], "alerted": False, "earlier": []}


def night_of(alerted_at: str | None) -> str | None:
    """Return the date on which an alert's night began.

    A night runs from noon to noon in UTC, as the notifier's does by default.
    """
    seconds = seconds_of(alerted_at)
    return timestamp(seconds - 12 * 3600)[:10] if seconds > 0 else None


def _ordinary(score: Score) -> str:
    return f"It does not stand out: {min(score.p_value or 0, 0.99):.0%} of the stars look at least this strange."


def _labels_in(meta: Any, path: str = "") -> Iterator[tuple[str, str]]:
    """Yield a curve's `meta` as pairs of a heading and a text."""
    if isinstance(meta, dict):
        for name, value in meta.items():
            yield from _labels_in(value, f"{path} {name}".strip())
    elif isinstance(meta, list) and any(isinstance(item, dict | list) for item in meta):
        yield from _labels_in(dict(enumerate(meta, 1)), path)
    elif meta is not None:
        yield path or "meta", ", ".join(map(str, meta)) if isinstance(meta, list) else str(meta)


def _unscored_points(curve: Curve) -> dict[str, Any] | None:
    """Return the points to plot, with each band moved to the median of all.

    With no period, the page uses their times.
    """
    curve = replace(curve, period=curve.period or 1.0)
    if not len(fold(curve)[0]):
        return None
    points = points_of(curve, 0)
    level, bands = np.array(points.brightness), np.array(points.band or [""] * len(points.phase))
    offsets = {band: np.median(level[bands == band]) - np.median(level) for band in set(bands)}
    return msgspec.to_builtins(points) | {"brightness": (level - [offsets[band] for band in bands]).tolist()}


def earlier_than(alerted_at: str | None, alerts: Iterable[BriefAlert]) -> list[dict[str, Any]]:
    """Return the alerts that were raised before this time, latest first. With no time, return them all."""
    earlier = [alert for alert in alerts if alerted_at is None or alert.alerted_at < alerted_at]
    earlier.sort(key=lambda alert: alert.alerted_at)
    return [alert._asdict() for alert in reversed(earlier)]


def curve_of(alert: Alert) -> Curve:
    """Return as much of the star's curve as its alert holds: at most 500 points, with no errors."""
    points = alert.points
    curve = Curve(alert.id, period=alert.period, band=alert.band, ra=alert.ra, dec=alert.dec, meta=alert.meta)
    curve.time, curve.phase = (np.array(points.time), None) if points.time else (None, np.array(points.phase))
    curve.bands = np.array(points.band) if points.band else None
    setattr(curve, "mag" if points.unit == "mag" else "flux", np.array(points.brightness))
    return curve


def measurements_of(alert: Alert) -> list[tuple[str, str]]:
    """Return the lines of `pcad explain` for an alert's star, each with its heading."""
    if alert.description:
        return list(lines_of(alert.description, alert.given_period or alert.period))
    try:
        star = record_of(description_of(curve_of(alert)))
    except ValueError as fault:
        return [("", f"It cannot be measured: {fault}")]
    source = f"the {len(alert.points.phase):,} points in the alert, which has no errors"
    return [*lines_of(star, alert.period), ("measured from", source)]


def _portrait_of(alert: Alert) -> str | None:
    try:
        return Portrait.of_alert(alert).as_text()
    except ValueError:
        return None
