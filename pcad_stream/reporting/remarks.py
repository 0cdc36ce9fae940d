"""A star's description in sentences. They hold only our own words and its numbers, never text from the record."""

import math
from collections.abc import Iterator

from pcad_stream.formats.measurements import Change, Described, Mode, date_of
from pcad_stream.method.describe.mode_kinds import MINOR_GAIN
from pcad_stream.method.describe.modes import DOUBLET_RATIO
from pcad_stream.method.describe.terms import MOST_MODES

_SECONDS_A_DAY, _DAYS_A_YEAR = 86_400, 365.25
_SURE = 4.0  # In sigmas.
_SIDE_PEAK = 0.005  # A weaker mode within this share of a stronger one's period modulates it.
_SURE_OF_A_CHANGE, _SURE_OF_A_MODE = 4.0, 7.0  # These are log odds. Below them a sentence is hedged.
_LEAST_ECCENTRICITY = 0.02
_LEAST_OF_AMPLITUDE, _LEAST_OF_PHASE = 0.04, 0.01  # A smaller wander is not worth a sentence.


def remarks_on(star: Described) -> list[str]:
    """Return a sentence for each unusual thing in a star's description."""
    remarks = [] if star.is_periodic else [NOT_PERIODIC]
    remarks += [change_in_words(star.change, star)] if star.change else []
    remarks += [*modes_in_words(star), *modulation_in_words(star), *orbit_in_words(star)]
    return remarks + [
        f"A wave of {mode.period:.5g} d keeps time with the day, the year or the Moon, so it may not be the star's."
        for mode in _of_kind(star, "sampling")[:1]
    ]


NOT_PERIODIC = "Noise and slow wander fit its points as well as this period does."


def change_in_words(change: Change, star: Described | None, unit: str = "mag") -> str:
    """Return a sentence for a sudden change. `unit` is used if `star` is None, as in an old release's alert."""
    sentence = _change(change, star, unit)
    is_unsure = change.log_odds is not None and change.log_odds < _SURE_OF_A_CHANGE
    return f"Perhaps i{sentence[1:]}" if is_unsure else sentence


def _change(change: Change, star: Described | None, unit: str) -> str:
    size, when, period_change = change.size, when_in_words(change.time), star and star.period_change
    if change.what == "mean":
        return f"It {'faded' if size > 0 else 'brightened'} by {abs(size):.2g} {star.unit if star else unit} {when}."
    if change.what == "amplitude":
        became = f"became {size:.2f} times what it was" if size >= 0.01 else "fell to almost nothing"
        return f"Its amplitude at this period {became} {when}."
    if change.what == "phase":
        became = f"{abs(size):.2f} cycles {'late' if size > 0 else 'early'}"
        if star and star.wander.phase > abs(size) / _SURE:
            return f"Its phase wanders, and became about {became} {when.replace('at time', 'near time')}."
        return f"It became {became} {when}."
    by = _duration(period_change.size) if period_change else f"{100 * abs(size - 1):.2g}%"
    how = f", either steadily or {when}" if period_change and period_change.kind != "sudden" else f" {when}"
    return f"Its period {'grew' if size > 1 else 'shrank'} by {by}{how.replace(' at time', ' near time')}."


def when_in_words(time: float) -> str:
    return f"at time {time:.1f}" + (f" ({date})" if (date := date_of(time)) else "")


def modes_in_words(star: Described) -> Iterator[str]:
    """Yield a sentence for each further mode of the star. One close to a stronger mode is worded as its modulation."""
    period, ordinals, worded = star.ephemeris.period, iter(("second", "third", "fourth", "fifth")), list[float]()
    sure = max([_SURE_OF_A_MODE, *(MINOR_GAIN * mode.log_odds for mode in star.modes)])
    for mode in _of_kind(star, "mode")[:MOST_MODES]:
        if beside := [stronger for stronger in worded if 0 < abs(stronger - mode.period) < _SIDE_PEAK * stronger]:
            beat = beside[0] * mode.period / abs(beside[0] - mode.period)
            yield f"The period of {beside[0]:.5g} d is modulated every {_rounded(beat, 3):g} d."
            continue
        worded.append(mode.period)
        longer, shorter = max(period, mode.period, 1e-300), min(period, mode.period)
        ratio = f"{shorter / longer:.3g}"
        if DOUBLET_RATIO * longer < shorter < longer:
            ratio += f", which beats with the first every {longer * shorter / (longer - shorter):.3g} d"
        doubt = f"; its sampling cannot tell that from an alias of {mode.alias:.5g} d" if mode.alias else ""
        verb = "has" if mode.log_odds > sure else "may have"
        yield f"It {verb} a {next(ordinals)} period of {mode.period:.5g} d, a ratio of {ratio}{doubt}."


def modulation_in_words(star: Described) -> Iterator[str]:
    """Yield a sentence for each way in which a star's cycles differ, other than by a step or a mode."""
    if (period_change := star.period_change) and period_change.kind == "steady":
        way = "grows" if period_change.size > 0 else "shrinks"
        yield f"Its period {way} by {_duration(period_change.rate * _DAYS_A_YEAR)} a year."
    for mode in _of_kind(star, "modulation"):
        yield f"Its amplitude or phase is modulated every {mode.period:.4g} d."
    for mode in _of_kind(star, "alternation")[:1]:
        period = star.ephemeris.period
        is_of_two = abs(math.remainder(2 * period / mode.period, 1)) < 1 / 6
        cycles, words = (2, "alternate cycles differ") if is_of_two else (3, "cycles repeat in threes")
        yield f"Its {words}, so its whole period may be {cycles * period:.6g} d."
    if star.trend:
        way = "fades" if star.trend > 0 else "brightens"
        yield f"It {way} steadily, by {abs(star.trend) * _DAYS_A_YEAR:.2g} {star.unit} a year."
    if star.amplitude_trend:
        way = "grows" if star.amplitude_trend > 0 else "shrinks"
        percent = _rounded(100 * abs(star.amplitude_trend) * _DAYS_A_YEAR, 2)
        yield f"Its amplitude {way} steadily, by {percent:g}% of its middle value a year."
    wanders = {
        f"its mean by about {star.wander.mean:.2g} {star.unit}": star.wander.mean > star.scatter / 2,
        f"its amplitude by about {star.wander.amplitude:.0%}": star.wander.amplitude > _LEAST_OF_AMPLITUDE,
        f"its phase by about {star.wander.phase:.2g} cycles": star.wander.phase > _LEAST_OF_PHASE,
    }
    if parts := [words for words, is_notable in wanders.items() if is_notable]:
        yield f"It wanders slowly: {', '.join(parts)}."


def orbit_in_words(star: Described) -> Iterator[str]:
    """Yield sentences on a binary's eccentricity and apsidal motion, where they are significant."""
    eccentricity = star.eccentricity or 0
    if len(star.eclipses) > 1 and eccentricity > max(_SURE * (star.eccentricity_error or 0), _LEAST_ECCENTRICITY):
        phase = star.eclipses[1].phase
        yield f"Its secondary eclipse is at phase {phase:.3f}, so its eccentricity is at least {eccentricity:.2f}."
    if drift := star.apsidal_drift:
        way = "longer" if drift > 0 else "shorter"
        yield f"The secondary's period is {_duration(drift)} {way} than the primary's, as if the orbit turned."


def with_error(value: float, error: float) -> str:
    """Format a value and its error, with enough decimals to show two digits of the error."""
    digits = min(max(1 - math.floor(math.log10(min(max(error, 1e-12), 1e12))), 0), 12)
    return f"{value:.{digits}f} +/- {error:.{digits}f}"


def _of_kind(star: Described, kind: str) -> list[Mode]:
    return [mode for mode in star.modes if mode.kind == kind]


def _rounded(value: float, digits: int) -> float:
    """Round to so many significant digits. Formatting with that precision would print 120 as 1.2e+02."""
    return float(f"{value:.{digits}g}")


def _duration(days: float) -> str:
    seconds = _rounded(abs(days) * _SECONDS_A_DAY, 2)
    return f"{seconds:g} s" if seconds < 1000 else f"{abs(days):.2g} d"
