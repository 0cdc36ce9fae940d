"""An alert in plain words, with links to look its star up, for the review page and for notifications."""

import math
from collections.abc import Callable, Iterable
from urllib.parse import quote

from pcad_stream.formats.discovery import UNLISTED
from pcad_stream.formats.measurements import Described, Measurements
from pcad_stream.formats.records import LIKE_MARKED, OF_REFERENCE, Alert, Score
from pcad_stream.method.points.event import Event
from pcad_stream.method.population.new_kind import NewKind
from pcad_stream.reporting.contrasts import contrast_in_words
from pcad_stream.reporting.remarks import (
    NOT_PERIODIC,
    change_in_words,
    modes_in_words,
    modulation_in_words,
    orbit_in_words,
    when_in_words,
    with_error,
)

_REASONS = {
    "global_shape": "Its shape is unlike most of the population.",
    "local_shape": "Its shape is odd even beside the nearest usual one.",
    "context": "Its period or amplitude is unusual for this shape.",
    "between_bands": "Its bands disagree: in colour, in the ratio of their amplitudes, or by a lag.",
    "second_period": "It has a second period of {period:.5g} d{ratio}.",
    "modulation": "Its mean, amplitude or phase varies more than in stars like it.",
    "dips": "It dips out of step with its period.",
    "outbursts": "It brightens out of step with its period.",
    "change": "It changed {when}.",
    LIKE_MARKED: "It is much like the stars marked interesting.",
}
_UNSCORED = {
    "too_few_points": "it has too few usable points",
    "flat": "it does not vary at this period, beyond its noise",
    "phase_gaps": "its points miss most phases",
    "no_period": "it has no period",
    "absurd_magnitudes": "its magnitudes are absurd, and may be in another unit",
    "absurd_times": "its times are absurd, and may be in another unit",
    "other_band": "the model is of other bands",
    "several_bands": "it has several bands, and the model judges one",
    "no_model": "its band has too few stars to train on",
}
BY_REFERENCE = "Judged by the reference model, against Catalina's stars and not this survey's own."
_MOST_NAMED = 8
_FAR_OFF = 6.0  # In sigmas.
_HINTS = {"half_period": ("half", 0.5), "double_period": ("twice", 2.0)}


def reason_for(alert: Alert) -> str:
    """Return sentences that say why a star alerted. They hold only our own words and numbers, never a user's text."""
    sentences = [sentence for why in alert.why for sentence in _sentences(why, alert)]
    reason = " ".join(dict.fromkeys(sentences))
    if alert.departures and any(why.endswith("_shape") for why in alert.why):
        largest = alert.departures[0]
        way = "brighter" if largest.size > 0 else "fainter"
        reason += f" It is {way} than the nearest usual shape at phases {largest.start:.2f} to {largest.end:.2f}."
    return reason


def in_general_words(reasons: Iterable[str]) -> str:
    """Return a sentence for each of these values of `why` whose wording needs no measurement."""
    return " ".join(_REASONS[why] for why in reasons if "{" not in _REASONS.get(why, "{"))


def _sentences(why: str, alert: Alert) -> list[str]:
    """Word one reason of an alert. An alert from an old release has no description, so its own fields are used."""
    star = alert.description
    if why == "change" and alert.change:
        return [change_in_words(alert.change, star, "mag" if alert.points.unit == "mag" or alert.amplitude else "flux")]
    if star is None or why not in _REASONS:
        ratio = f", a ratio of {alert.period_ratio:.3f}" if alert.period_ratio else ""
        numbers = {"period": alert.second_period or 0.0, "ratio": ratio, "when": when_in_words(alert.changed_at or 0.0)}
        return [_REASONS.get(why, "It has a reason that this version does not know.").format(**numbers)]
    doubts = [] if star.is_periodic else [NOT_PERIODIC]
    if why == "second_period":
        return [*doubts, *modes_in_words(star)]
    if why == "modulation":
        scatter = f"Its points scatter about its fold by {star.scatter:.2g} {star.unit}, in no pattern that was found."
        return [*doubts, *_better_period(alert, star), *modulation_in_words(star)] or [scatter]
    orbit = list(orbit_in_words(star)) if why.endswith("_shape") else []
    return [*doubts, *([] if why == "change" else [_REASONS[why]]), *orbit]


def _better_period(alert: Alert, star: Described) -> list[str]:
    """Name the fitted period if it is far from the alert's, since an old model may use one that is slightly off."""
    period, error = star.ephemeris.period, star.ephemeris.period_error
    is_off = alert.period and abs(period - alert.period) > _FAR_OFF * error and not star.period_change
    return [f"It folds better at {with_error(period, error)} d."] if is_off and star.is_periodic else []


def why_unscored(score: Score) -> str:
    return f"It has no score: {_UNSCORED.get(score.reason or '', 'this version does not know why')}."


def hint_for(alert: Alert) -> str:
    """Return a sentence if the star would be ordinary at half or twice its period, or else an empty string."""
    if alert.hint not in _HINTS:
        return ""
    word, factor = _HINTS[alert.hint]
    period = f", {alert.period * factor:.5g} d," if alert.period else ""
    return f"At {word} the period{period} it would be ordinary."


def event_for(event: Event, quoted: Callable[[str], str] = str) -> str:
    """Describe an event of the instrument. Its band is a user's text, so it is passed through `quoted`."""
    when = f"At time {event.start:.1f}" if event.end is None else f"From time {event.start:.1f} to {event.end:.1f}"
    if abs(event.size) > event.spread:
        what = f"{'faded' if event.size > 0 else 'brightened'} by about {abs(event.size):.2f} mag"
    else:
        what = f"faded or brightened by about {math.hypot(event.size, event.spread):.2f} mag"
    what += f" in band {quoted(event.band)}" if event.band else ""
    return f"{when}, {event.share:.0%} of the stars {what}. That is put down to the instrument, and discounted."


def new_kind_for(kind: NewKind, quoted: Callable[[str], str] = str) -> str:
    """Describe a new kind of star. The stars' ids are users' text, so they are passed through `quoted`."""
    periods = ", with periods of {:.3g} to {:.3g} d".format(*kind.periods) if kind.periods else ""
    named = ", ".join(map(quoted, kind.ids[:_MOST_NAMED])) + " and others" * (len(kind.ids) > _MOST_NAMED)
    family = ", ".join(map(quoted, kind.family.split(", ", 3)))
    return f"{len(kind.ids)} stars are alike, and like no others ({family}{periods}). They may be a new kind: {named}."


def kind_for(alert: Alert, quoted: Callable[[str], str] = str, names_class: bool = True) -> str:
    """Describe a star's class, and what is odd about it for its kind.

    The class is a catalogue's text, so it is passed through `quoted`.
    """
    sentences = ["It is in no catalogue of this site's, and was discovered here."] if is_in_no_catalogue(alert) else []
    sentences += [f"Classed as {classed_as(alert, quoted)}."] if alert.star_type and names_class else []
    sentences += [contrast_in_words(contrast, alert, quoted) for contrast in alert.contrasts]
    return " ".join(filter(None, sentences))


def is_in_no_catalogue(score: Score) -> bool:
    """Return whether a star is in neither ingest's catalogue of periods nor the catalogue of --known."""
    is_unlisted = isinstance(score, Alert) and isinstance(score.meta, dict) and score.meta.get(UNLISTED) is True
    return is_unlisted and not known_as(score)


def classed_as(score: Score | Measurements, quoted: Callable[[str], str] = str) -> str:
    """Return a star's class with its probability. No class is certain, so that is never rounded up to one."""
    return f"{quoted(score.star_type or '')} (probability {min(score.star_type_probability or 0, 0.99):.2f})"


def model_note(version: str | None) -> str:
    """Return a caution if the version is that of a reference model, or else an empty string."""
    return BY_REFERENCE if (version or "").startswith(OF_REFERENCE) else ""


def known_as(score: Score) -> str:
    """Return a star's catalogued name and type. They are a catalogue's text, and are not escaped."""
    if score.known_name and score.known_type:
        return f"{score.known_name} ({score.known_type})"
    return score.known_name or score.known_type or ""


def links_for(alert: Score) -> dict[str, str]:
    """Return links that look up the star's position, by the name of the service. There are none without a position."""
    if alert.ra is None or alert.dec is None:
        return {}
    place = quote(f"{alert.ra:.6f} {alert.dec:+.6f}")
    return {
        "SIMBAD": f"https://simbad.cds.unistra.fr/simbad/sim-coo?Coord={place}&Radius=5&Radius.unit=arcsec",
        "VSX": f"https://www.aavso.org/vsx/index.php?view=results.get&coords={place}&format=d&size=10&geom=r&unit=3",
        "SNAD": f"https://ztf.snad.space/search/{place}/5",
    }
