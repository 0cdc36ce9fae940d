"""Starting the histories from archive files, since an alert holds only the recent past."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from pcad_stream.batching import batches
from pcad_stream.feeds import rubin
from pcad_stream.feeds.alert import Survey
from pcad_stream.feeds.barycentre import leap_days, to_telescope
from pcad_stream.formats.epochs import ARCHIVED, POINT
from pcad_stream.ingest.naming import Names, Position
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import points_in
from pcad_stream.readers.archives.known.rubin import ONLY_A_CHANGE, RUBIN
from pcad_stream.readers.archives.options import Reading
from pcad_stream.readers.archives.times import AT_THE_TELESCOPE, days_to_barycentre, scale_of
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.store.history import Histories, Key
from pcad_stream.units import JD_AT_MJD_ZERO


class _Seed(NamedTuple):
    band: str
    row: int
    position: Position
    points: Array


class _Unusable(Exception):
    """A curve cannot seed a history. The text says what it lacks."""


def seed(
    histories: Histories,
    catalog: Catalog,
    names: Names,
    survey: Survey,
    bands: Collection[str],
    readings: Iterable[Reading],
) -> Counter[str]:
    """Add the curves' points to the histories, and return how many curves were seeded, or left out for each cause."""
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
        stars, points = names.of({start.row: start.position for start in seeds}), dict[Key, Array]()
        for start in seeds:
            key = Key(start.band, stars[start.row])
            points[key] = np.concatenate([points.get(key, start.points[:0]), start.points])
        histories.add(points)
    return fates


def _seed_of(reading: Reading, catalog: Catalog, survey: Survey, bands: Collection[str]) -> _Seed:
    curve = reading.curve
    band = curve.band or (next(iter(bands)) if len(bands) == 1 else "")
    row = catalog.match(curve.id, curve.ra, curve.dec)
    if row is None or band not in bands:
        raise _Unusable("not in the catalogue" if row is None else "of no followed band")
    points = np.empty(0, POINT)
    if curve.time is not None and (measured := _magnitudes(reading)):
        scale = scale_of(curve.time_scale, time := np.asarray(curve.time, float))
        points = np.zeros(len(time), POINT)
        points["time"] = time if scale.zero is None else time + (scale.zero - JD_AT_MJD_ZERO)
        points["mag"], points["err"], points["source"] = *measured, _sources(reading)
        points = points[(points["time"] > 15_000) & (points["time"] < 1e6) & np.isfinite(points["mag"])]
    if not len(points):
        raise _Unusable("without magnitudes at MJD or JD times")
    ra, dec = (catalog.ra[row], catalog.dec[row]) if curve.ra is None or curve.dec is None else (curve.ra, curve.dec)
    points["time"] = _at_the_telescope(points["time"], scale.kind or "JD", ra, dec, survey.is_tai)
    return _Seed(band, row, (float(ra), float(dec)), points)


def _magnitudes(reading: Reading) -> tuple[Array, Array] | None:
    """Return each point's magnitude and error, or None.

    Of fluxes, only Rubin's are known to be the whole star's, in nJy.
    """
    curve = reading.curve
    err = np.full(points_in(curve), np.nan) if curve.err is None else np.asarray(curve.err, float)
    if curve.mag is not None:
        return curve.mag, err
    if reading.archive != RUBIN.name or ONLY_A_CHANGE in reading.doubts:
        return None
    seen = rubin.measured(np.zeros(len(err)), curve.time, np.asarray(curve.flux, float), err)
    return seen["mag"], seen["err"]


def _sources(reading: Reading) -> Array | int:
    """Return each point's source.

    Saved alerts know theirs. An archive is a source apart, and so is each ZTF field in it.
    """
    segments = reading.curve.segments
    if segments is None or (reading.archive or "").endswith("packets"):
        return ARCHIVED if segments is None else segments
    labels, label_of_point = np.unique(np.asarray(segments, str), return_inverse=True)
    fields = [re.fullmatch(r"(?i).*field(?:_?id)? (\d{1,4})", label) for label in labels.tolist()]
    return np.array([ARCHIVED | (int(field[1]) if field else 0) for field in fields], int)[label_of_point]


def _at_the_telescope(mjd: Array, kind: str, ra: float, dec: float, in_tai: bool) -> Array:
    """Convert MJDs to the scale on which the survey's alerts would date them. `kind` is that of their `Scale`."""
    if kind in AT_THE_TELESCOPE:
        return mjd + (in_tai - (kind == "JD_TAI")) * leap_days(mjd)
    if np.isnan(ra + dec):
        raise _Unusable("with heliocentric or barycentric times, but no position")
    return to_telescope(mjd + days_to_barycentre(kind, mjd + JD_AT_MJD_ZERO, ra, dec), ra, dec, in_tai)
