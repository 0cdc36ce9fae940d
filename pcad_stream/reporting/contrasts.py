"""Finding and wording the measures in which a star is unusual for its kind."""

from collections.abc import Callable, Iterator
from statistics import fmean

from pcad_stream.formats.measurements import Contrast, Described
from pcad_stream.formats.records import Score
from pcad_stream.method.population.neighbours import USUAL_SHARE

_SURE = 2.0  # In sigmas.
_LIKE_PERIOD = 0.05  # A period is known far better than where a range of periods ends, so this share is its sigma.
_CLEAN = 1 / 7  # With more scatter than this share of its amplitude, a fold's period and rise time may be wrong.
_SAID_WITH_A_VOWEL = "AEFHILMNORSX"  # The names of these letters begin with a vowel sound, as in "an RRab".


def contrasts_in(star: Described, ranges: dict[str, tuple[float, float]]) -> Iterator[Contrast]:
    """Yield a contrast for each usual range that the star's fold missed, if its description bears that out."""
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
    """Return a sentence for a contrast. The star's class is a catalogue's text, so it is passed through `quoted`."""
    measure, value, low, high = contrast.measure, contrast.value, contrast.low, contrast.high
    kind = f"{_article(star.star_type)} {quoted(star.star_type)}" if star.star_type else "a star of its form"
    opening, usual_share, is_high = f"For {kind} of {star.period or 0:.2g} d", f"{USUAL_SHARE:.0%}", value > high
    if not star.star_type:
        opening = "For a star of its period and form"
    if measure == "period":
        way = "long" if is_high else "short"
        return f"For {kind} its period is {way}: {value:.3g} d, where {usual_share} have {low:.3g} to {high:.3g}."
    if measure == "amplitude":
        way = "large" if is_high else "small"
        return f"{opening} its amplitude is {way}: {value:.2f} mag, where {usual_share} have {low:.2f} to {high:.2f}."
    if measure == "rise_time":
        way, usual = "slow" if is_high else "quick", f"{low:.2f} to {high:.2f}"
        return f"{opening} its rise is {way}: {value:.2f} of the cycle, where {usual_share} take {usual}."
    return ""


def _article(name: str) -> str:
    is_spelled_out = name[:2].isupper()
    return "an" if name[0].upper() in (_SAID_WITH_A_VOWEL if is_spelled_out else "AEIO") else "a"
