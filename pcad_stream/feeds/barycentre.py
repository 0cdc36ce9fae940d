"""Between the time at the telescope and barycentric time (TDB), as MJD. It is good to 0.1 s, and downloads nothing.

Light reaches the Earth up to 8 minutes early or late with the season, which would look like a wandering phase.
"""

import erfa
import numpy as np

from pcad_stream.method.numerics.arrays import Array

_TT_MINUS_TAI = erfa.TTMTAI / erfa.DAYSEC  # TDB keeps within 2 ms of TT.


def to_barycentre(mjd: Array, ra: float, dec: float, is_tai: bool) -> Array:
    return mjd + light_lead(mjd, ra, dec) + _TT_MINUS_TAI + (0 if is_tai else leap_days(mjd))


def to_telescope(barycentric: Array, ra: float, dec: float, is_tai: bool) -> Array:
    return 2 * barycentric - to_barycentre(barycentric, ra, dec, is_tai)


def light_lead(mjd: Array, ra: float, dec: float) -> Array:
    """How many days sooner the star's light reaches the Earth than the barycentre."""
    days, towards = np.round(mjd), erfa.s2c(np.radians(ra), np.radians(dec))
    distance, speed = (_EARTH.on(days).reshape(-1, 3) @ towards).reshape(-1, 2).T
    return (distance + speed * (mjd - days)) / erfa.DC


def leap_days(mjd: Array) -> Array:
    """TAI minus UTC. Unlike the wrappers, the plain functions do not warn of years that leap seconds may yet change."""
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(erfa.DJM0, mjd)
    return erfa.ufunc.dat(year, month, day, fraction)[0] / erfa.DAYSEC


class _Earth:
    """Its barycentric position and velocity, in AU and days. Each day's is worked out once."""

    def __init__(self) -> None:
        self._known = np.array([np.inf]), np.zeros((1, 2, 3))  # In order of days, the last being later than any.

    def on(self, days: Array) -> Array:
        known, states = self._known
        places = known.searchsorted(days)
        if (is_new := known[places] != days).any():
            new = np.unique(days[is_new])
            state, gaps = erfa.ufunc.epv00(erfa.DJM0, new)[1], known.searchsorted(new)
            known = np.insert(known, gaps, new)
            states = np.insert(states, gaps, np.stack([state["p"], state["v"]], axis=1), axis=0)
            self._known, places = (known, states), known.searchsorted(days)
        return states.take(places, axis=0)


_EARTH = _Earth()
