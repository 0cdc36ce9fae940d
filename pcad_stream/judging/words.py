"""An alert in plain words, and where to look its star up: for the page and for notifications."""

import math
from urllib.parse import quote

from pcad_stream.formats.records import LIKE_MARKED, Alert, Score
from pcad_stream.method.points.event import Event

_REASONS = {
    "global_shape": "Its shape is unlike most of the population.",
    "local_shape": "Its shape is odd even beside its nearest centroid.",
    "context": "Its period or amplitude is unusual for this shape.",
    "between_bands": "Its bands disagree: in colour, in the ratio of their amplitudes, or by a lag.",
    "second_period": "It has a second period of {second_period:.5g} d.",
    "modulation": "Its mean, amplitude or phase varies more than in stars like it.",
    "dips": "It dips out of step with its period.",
    "outbursts": "It brightens out of step with its period.",
    "change": "It changed at time {changed_at:.1f}.",
    LIKE_MARKED: "It is much like the stars marked interesting.",
}
_HINTS = {"half_period": ("half", 0.5), "double_period": ("twice", 2.0)}


def reason_for(alert: Alert) -> str:
    """Our own words and numbers alone, whatever the alert holds."""
    numbers = {"second_period": alert.second_period or 0.0, "changed_at": alert.changed_at or 0.0}
    sentences = [_REASONS.get(why, "It has a reason that this version does not know.") for why in alert.why]
    reason = " ".join(dict.fromkeys(sentences)).format(**numbers)
    if alert.departures and any(why.endswith("_shape") for why in alert.why):
        largest = alert.departures[0]
        way = "brighter" if largest.size > 0 else "fainter"
        reason += f" It is {way} than the centroid at phases {largest.start:.2f} to {largest.end:.2f}."
    return reason


def hint_for(alert: Alert) -> str:
    if alert.hint not in _HINTS:
        return ""
    word, factor = _HINTS[alert.hint]
    period = f", {alert.period * factor:.5g} d," if alert.period else ""
    return f"At {word} the period{period} it would be ordinary."


def event_for(event: Event) -> str:
    when = f"At time {event.start:.1f}" if event.end is None else f"From time {event.start:.1f} to {event.end:.1f}"
    if abs(event.size) > event.spread:
        what = f"{'faded' if event.size > 0 else 'brightened'} by about {abs(event.size):.2f} mag"
    else:
        what = f"faded or brightened by about {math.hypot(event.size, event.spread):.2f} mag"
    return f"{when}, {event.share:.0%} of the stars {what}. That is put down to the instrument, and discounted."


def known_as(score: Score) -> str:
    """This is a catalogue's text."""
    if score.known_name and score.known_type:
        return f"{score.known_name} ({score.known_type})"
    return score.known_name or score.known_type or ""


def links_for(alert: Alert) -> dict[str, str]:
    if alert.ra is None or alert.dec is None:
        return {}
    place = quote(f"{alert.ra:.6f} {alert.dec:+.6f}")
    return {
        "SIMBAD": f"https://simbad.cds.unistra.fr/simbad/sim-coo?Coord={place}&Radius=5&Radius.unit=arcsec",
        "VSX": f"https://www.aavso.org/vsx/index.php?view=results.get&coords={place}&format=d&size=10&geom=r&unit=3",
        "SNAD": f"https://ztf.snad.space/search/{place}/5",
    }
