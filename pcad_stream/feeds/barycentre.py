"""Between the time at the telescope and barycentric time (TDB), as MJD. It is good to 0.1 s, and downloads nothing.

Light reaches the Earth up to 8 minutes early or late with the season, which would look like a wandering phase.
"""

from functools import lru_cache

import erfa
import numpy as np

from pcad_stream.method.arrays import Array

_TT_MINUS_TAI = erfa.TTMTAI / erfa.DAYSEC  # TDB keeps within 2 ms of TT.


def to_barycentre(mjd: Array, ra: float, dec: float, is_tai: bool) -> Array:
    return mjd + light_lead(mjd, ra, dec) + _TT_MINUS_TAI + (0 if is_tai else leap_days(mjd))


def to_telescope(barycentric: Array, ra: float, dec: float, is_tai: bool) -> Array:
    return 2 * barycentric - to_barycentre(barycentric, ra, dec, is_tai)


def light_lead(mjd: Array, ra: float, dec: float) -> Array:
    """How many days sooner the star's light reaches the Earth than the barycentre."""
    days, of_point = np.unique(np.round(mjd), return_inverse=True)
    earth = np.array([_earth(day) for day in days.tolist()]).reshape(-1, 2, 3)
    distance, speed = (earth @ erfa.s2c(np.radians(ra), np.radians(dec)))[of_point].T
    return (distance + speed * (mjd - days[of_point])) / erfa.DC


def leap_days(mjd: Array) -> Array:
    """TAI minus UTC. Unlike the wrappers, the plain functions do not warn of years that leap seconds may yet change."""
    year, month, day, fraction, _ = erfa.ufunc.jd2cal(erfa.DJM0, mjd)
    return erfa.ufunc.dat(year, month, day, fraction)[0] / erfa.DAYSEC


@lru_cache(2**15)
def _earth(day: float) -> tuple[float, ...]:
    """Its barycentric position and velocity, in AU and days."""
    state = erfa.ufunc.epv00(erfa.DJM0, day)[1]
    return (*state["p"], *state["v"])
