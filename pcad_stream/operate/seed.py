"""Starting the histories from archive files, since an alert holds only the recent past."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from pcad_stream.archives.options import Reading
from pcad_stream.batching import batches
from pcad_stream.catalogs.catalog import Catalog
from pcad_stream.feeds.alert import Survey
from pcad_stream.feeds.barycentre import leap_days, light_lead, to_telescope
from pcad_stream.formats.epochs import POINT
from pcad_stream.ingest.naming import Names, Position
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import points_in
from pcad_stream.store.history import Histories, Key
from pcad_stream.tables.names import plain
from pcad_stream.units import JD_AT_MJD_ZERO

_HELIOCENTRIC = ("hjd", "hmjd")  # In UTC. The Sun is within five light seconds of the barycentre.
_BARYCENTRIC = ("bjd", "bjdtdb", "bmjd", "bmjdtdb")
_TAI = ("midpointmjdtai", "mjdtai")


class _Seed(NamedTuple):
    band: str
    row: int
    position: Position
    points: Array


class _Unusable(Exception):
    """Its text says what the curve lacks."""


def seed(
    histories: Histories,
    catalog: Catalog,
    names: Names,
    survey: Survey,
    bands: Collection[str],
    readings: Iterable[Reading],
) -> Counter[str]:
    """Returns how many curves met each fate."""
    fates: Counter[str] = Counter()
    for batch in batches(readings, lambda reading: points_in(reading.curve)):
        seeds = []
        for reading in batch:
            try:
                seeds.append(_seed_of(reading, catalog, survey, bands))
            except _Unusable as fate:
                fates[str(fate)] += 1
                continue
            fates["seeded"] += 1
        stars, points = names.of({own.row: own.position for own in seeds}), dict[Key, Array]()
        for own in seeds:
            key = Key(own.band, stars[own.row])
            points[key] = np.concatenate([points.get(key, own.points[:0]), own.points])
        histories.add(points)
    return fates


def _seed_of(reading: Reading, catalog: Catalog, survey: Survey, bands: Collection[str]) -> _Seed:
    curve = reading.curve
    band = curve.band or (next(iter(bands)) if len(bands) == 1 else "")
    row = catalog.match(curve.id, curve.ra, curve.dec)
    if row is None or band not in bands:
        raise _Unusable("not in the catalogue" if row is None else "of no followed band")
    points = np.empty(0, POINT)
    if curve.time is not None and curve.mag is not None:
        points = np.zeros(len(curve.time), POINT)
        points["time"] = np.where(curve.time > 2_400_000, curve.time - JD_AT_MJD_ZERO, curve.time)
        points["mag"], points["err"] = curve.mag, np.nan if curve.err is None else curve.err
        points = points[(points["time"] > 15_000) & (points["time"] < 1e6) & np.isfinite(points["mag"])]
    if not len(points):
        raise _Unusable("without magnitudes at MJD or JD times")
    ra, dec = (catalog.ra[row], catalog.dec[row]) if curve.ra is None or curve.dec is None else (curve.ra, curve.dec)
    column = plain(reading.columns["time"].rpartition(".")[2])
    points["time"] = _at_the_telescope(points["time"], column, ra, dec, survey.is_tai)
    return _Seed(band, row, (float(ra), float(dec)), points)


def _at_the_telescope(mjd: Array, column: str, ra: float, dec: float, in_tai: bool) -> Array:
    """As the survey's alerts would date these points."""
    if column in _HELIOCENTRIC + _BARYCENTRIC and np.isnan(ra + dec):
        raise _Unusable("with heliocentric or barycentric times, but no position")
    if column in _BARYCENTRIC:
        return to_telescope(mjd, ra, dec, in_tai)
    if column in _HELIOCENTRIC:
        mjd = mjd - light_lead(mjd, ra, dec)
    return mjd + (in_tai - (column in _TAI)) * leap_days(mjd)
