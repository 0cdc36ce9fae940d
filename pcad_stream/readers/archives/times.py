"""The scale of a curve's times: where they are measured, and from which day they are counted."""

import re
from typing import NamedTuple

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.units import JD_AT_MJD_ZERO

BARYCENTRE = "BJD_TDB"
AT_THE_TELESCOPE = ("JD", "JD_TAI")
_EARLIEST, _LATEST = 2_415_000, 2_500_000  # Outside these Julian dates, a column's name does not fit its values.
_ZEROS = {"mjd": JD_AT_MJD_ZERO, "btjd": 2_457_000.0, "bkjd": 2_454_833.0}
_TCB_RATE, _TCB_START = 1.550519768e-8, 2_443_144.5  # TCB gains so much on TDB, since that Julian date.
# The first that fits counts, so times that may have been corrected are never corrected again.
_KINDS = {
    "BJD_TCB": "tcb",
    BARYCENTRE: "b[tk]jd|jd.*tdb",
    "BJD": "bm?jd|jd.*bary|bary.*jd",
    "HJD": "hm?jd|jd.*hel|hel.*jd",
    "JD_TAI": "jd.?tai",
    "JD": "jd|julian",
}
# What an archive's own columns do not say. The pipelines of Kepler and TESS give their zero in the column's unit.
_OF_ARCHIVES = {
    **dict.fromkeys(("kepler-tess", "lightkurve", "qlp", "tglc", "eleanor", "k2sff", "tasoc", "cdips"), BARYCENTRE),
    **dict.fromkeys(("ogle", "asas-3"), "HJD - 2450000"),
    **dict.fromkeys(("asas-sn", "dasch", "superwasp"), "HJD"),
    **dict.fromkeys(("pan-starrs", "rubin"), "MJD_TAI"),
    "gaia": "BJD_TCB - 2455197.5",
    "hat": "JD - 2400000",
    "hipparcos": "BJD - 2440000",
    "zubercal": BARYCENTRE,
}


class Scale(NamedTuple):
    kind: str | None  # A key of `_KINDS`, if it is known.
    zero: float | None  # The Julian date of time 0, if it is known.

    @property
    def name(self) -> str | None:
        """The scale in the field's usual words, which `scale_of` reads back."""
        if not self.zero:
            return f"reduced {self.kind}" if self.kind and self.zero is None else self.kind
        if self.zero == JD_AT_MJD_ZERO and self.kind in AT_THE_TELESCOPE:
            return f"M{self.kind}"
        return f"{self.kind or 'time'} - {self.zero:.10g}"


def scale_of(words: str | None, time: Array, archive: str | None = None) -> Scale:
    """Return the scale that `words` name: a column's name and unit, or a `time_scale`.

    The times must bear its zero out.
    """
    words = f"{words or ''};{_OF_ARCHIVES.get(archive or '', '')}".lower().replace("j.d.", "jd")
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, words)), None)
    time = time[np.isfinite(time)]
    typical = np.median(time) if len(time) else np.nan
    named = [zero for name, zero in _ZEROS.items() if name in words]
    written = [float(zero) for zero in re.findall(r"-\s*(24\d{5}(?:\.\d+)?|[45]\d{4}(?:\.\d+)?)(?!\d)", words)]
    zeros = [
        0.0,
        *(zero if zero > 1e6 else zero + JD_AT_MJD_ZERO * (JD_AT_MJD_ZERO in named) for zero in written),
        *named,
    ]
    return Scale(kind, next((zero for zero in zeros if _EARLIEST < zero + typical < _LATEST), None))


def days_to_barycentre(kind: str, jd: Array, ra: float, dec: float) -> Array:
    """Return the days that make times of this kind BJD_TDB. Only those at the telescope need the position."""
    from pcad_stream.feeds.barycentre import light_lead, to_barycentre  # It needs pyerfa.

    mjd = jd - JD_AT_MJD_ZERO
    if kind in (*AT_THE_TELESCOPE, "HJD"):
        # An HJD lacks only the step from UTC, since the Sun is within five light seconds of the barycentre.
        return to_barycentre(mjd, ra, dec, kind == "JD_TAI") - mjd - (kind == "HJD") * light_lead(mjd, ra, dec)
    return (kind == "BJD_TCB") * _TCB_RATE * (_TCB_START - jd)
