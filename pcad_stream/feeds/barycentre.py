"""Converting MJD between the telescope's time and barycentric time (TDB). It is good to 0.1 s, and downloads nothing.

Light reaches the Earth up to 8 minutes early or late with the season, which would look like a wandering phase.
"""

import erfa
import numpy as np

from pcad_stream.method.numerics.arrays import Array

_TT_MINUS_TAI = erfa.TTMTAI / erfa.DAYSEC  # TDB keeps within 2 ms of TT.


def to_barycentre(mjd: Array, ra: float, dec: float, is_tai: bool) -> Array:
    """Convert MJD at the telescope, in TAI or else UTC, to barycentric MJD. `ra` and `dec` are in degrees."""
    return mjd + light_lead(mjd, ra, dec) + _TT_MINUS_TAI + (0 if is_tai else leap_days(mjd))


def to_telescope(barycentric: Array, ra: float, dec: float, is_tai: bool) -> Array:
    return 2 * barycentric - to_barycentre(barycentric, ra, dec, is_tai)


def light_lead(mjd: Array, ra: float, dec: float) -> Array:
    """Return how many days sooner the star's light reaches the Earth than the barycentre, at each time."""
    days, towards = np.round(mjd), erfa.s2c(np.radians(ra), np.radians(dec))
    distance, speed = (_EARTH.on(days).reshape(-1, 3) @ towards).reshape(-1, 2).T
    return (distance + speed * (mjd - days)) / erfa.DC


def leap_days(mjd: Array) -> Array:
    """Return TAI minus UTC at each time, in days."""
    # Unlike ERFA's wrappers, its plain ufuncs do not warn of years that leap seconds may yet change.
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(erfa.DJM0, mjd)
    return erfa.ufunc.dat(year, month, day, fraction)[0] / erfa.DAYSEC


class _Earth:
    """The Earth's barycentric position and velocity, which are worked out once for each day."""

    def __init__(self) -> None:
        self._known = np.array([np.inf]), np.zeros((1, 2, 3))  # The days are sorted, and the last is later than any.

    def on(self, days: Array) -> Array:
        """Return the position and velocity on each MJD, (days, 2, 3), in AU and AU a day."""
        known_days, states = self._known
        rows = known_days.searchsorted(days)
        if (is_new := known_days[rows] != days).any():
            new = np.unique(days[is_new])
            state, gaps = erfa.ufunc.epv00(erfa.DJM0, new)[1], known_days.searchsorted(new)
            known_days = np.insert(known_days, gaps, new)
            states = np.insert(states, gaps, np.stack([state["p"], state["v"]], axis=1), axis=0)
            self._known, rows = (known_days, states), known_days.searchsorted(days)
        return states.take(rows, axis=0)


_EARTH = _Earth()
