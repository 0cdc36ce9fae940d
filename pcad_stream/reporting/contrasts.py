"""What is odd of a star for its kind."""

from collections.abc import Callable, Iterator
from statistics import fmean

from pcad_stream.formats.measurements import Contrast, Described
from pcad_stream.formats.records import Score
from pcad_stream.method.population.neighbours import USUAL_SHARE

_SURE = 2.0  # In sigmas.
_LIKE_PERIOD = 0.05  # A period is known far better than where a range of periods ends, so this share is its sigma.
_CLEAN = 1 / 7  # A fold with more scatter, beside its amplitude, may be at a wrong period and have any rise.
_SAID_WITH_A_VOWEL = "AEFHILMNORSX"


def contrasts_in(star: Described, ranges: dict[str, tuple[float, float]]) -> Iterator[Contrast]:
    """The star's fold lies outside these usual ranges. That is told only where its description bears it out."""
    fullest = max(star.bands, key=lambda band: band.n_points)
    amplitude = fmean(band.amplitude for band in star.bands), fmean(band.amplitude_error for band in star.bands)
    is_clean = star.scatter < _CLEAN * amplitude[0]
    measured = {
        "period": (star.ephemeris.period, _LIKE_PERIOD * star.ephemeris.period),
        "amplitude": amplitude if star.unit == "mag" else (None, None),
        "rise_time": (fullest.rise_time, fullest.rise_time_error) if is_clean else (None, None),
    }
    for measure, (low, high) in ranges.items() if star.is_periodic else ():
        value, error = measured[measure]
        if value is not None and error is not None and not low - _SURE * error <= value <= high + _SURE * error:
            yield Contrast(measure, value, low, high)


def contrast_in_words(contrast: Contrast, star: Score, quoted: Callable[[str], str] = str) -> str:
    """The star's class is a catalogue's text, and so is `quoted`."""
    measure, value, low, high = contrast.measure, contrast.value, contrast.low, contrast.high
    kind = f"{_article(star.star_type)} {quoted(star.star_type)}" if star.star_type else "a star of its form"
    of_its_period, most, is_high = f"For {kind} of {star.period or 0:.2g} d", f"{USUAL_SHARE:.0%}", value > high
    if not star.star_type:
        of_its_period = "For a star of its period and form"
    if measure == "period":
        way = "long" if is_high else "short"
        return f"For {kind} its period is {way}: {value:.3g} d, where {most} have {low:.3g} to {high:.3g}."
    if measure == "amplitude":
        way = "large" if is_high else "small"
        return f"{of_its_period} its amplitude is {way}: {value:.2f} mag, where {most} have {low:.2f} to {high:.2f}."
    if measure == "rise_time":
        way, usual = "slow" if is_high else "quick", f"{low:.2f} to {high:.2f}"
        return f"{of_its_period} its rise is {way}: {value:.2f} of the cycle, where {most} take {usual}."
    return ""


def _article(name: str) -> str:
    is_spelled_out = name[:2].isupper()
    return "an" if name[0].upper() in (_SAID_WITH_A_VOWEL if is_spelled_out else "AEIO") else "a"
