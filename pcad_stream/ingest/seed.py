"""Starting the histories from archive files, since an alert holds only the recent past."""

from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from pcad_stream.archives.catalog import Catalog
from pcad_stream.archives.names import plain
from pcad_stream.archives.options import Reading
from pcad_stream.batching import batches
from pcad_stream.method.arrays import Array
from pcad_stream.method.curve import points_in
from pcad_stream.store.history import POINT, Histories, Key

_AU_IN_DAYS = 499.005 / 86400
_AT_THE_SUN = ("hjd", "hmjd", "bjd", "bjdtdb", "bmjd")


def seed(histories: Histories, catalog: Catalog, bands: Collection[str], readings: Iterable[Reading]) -> Counter[str]:
    """Returns how many curves met each fate."""
    fates: Counter[str] = Counter()
    for batch in batches(readings, lambda reading: points_in(reading.curve)):
        points: dict[Key, Array] = {}
        for reading in batch:
            curve, band = reading.curve, reading.curve.band or (next(iter(bands)) if len(bands) == 1 else "")
            row = catalog.match(curve.id, curve.ra, curve.dec)
            if row is None or band not in bands:
                fates["not in the catalogue" if row is None else "of no followed band"] += 1
            elif (found := _points(reading, catalog.ra[row], catalog.dec[row])) is None:
                fates["without magnitudes at MJD or JD times"] += 1
            else:
                key = Key(band, catalog.name(row))
                points[key] = np.concatenate([points.get(key, found[:0]), found])
                fates["seeded"] += 1
        histories.add(points)
    return fates


def _points(reading: Reading, ra: float, dec: float) -> Array | None:
    curve = reading.curve
    if curve.time is None or curve.mag is None:
        return None
    points = np.empty(len(curve.time), POINT)
    points["time"] = np.where(curve.time > 2_400_000, curve.time - 2_400_000.5, curve.time)
    points["mag"], points["err"] = curve.mag, np.nan if curve.err is None else curve.err
    points = points[(points["time"] > 15_000) & (points["time"] < 1e6) & np.isfinite(points["mag"])]
    ra, dec = (ra, dec) if curve.ra is None or curve.dec is None else (curve.ra, curve.dec)
    if plain(reading.columns["time"].rpartition(".")[2]) in _AT_THE_SUN and np.isfinite(ra + dec):
        points["time"] -= heliocentric_lead(points["time"], ra, dec)  # Alerts give the time at the telescope.
    return points if len(points) else None


def heliocentric_lead(mjd: Array, ra: float, dec: float) -> Array:
    """HJD minus JD, in days, from the Sun's low-precision position: good to a few seconds."""
    days = mjd - 51544.5
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.46 + 0.9856092 * days + 1.915 * np.sin(anomaly))
    distance, tilt = 1.00014 - 0.01671 * np.cos(anomaly), np.radians(23.439)
    alpha, delta = np.radians(ra), np.radians(dec)
    across = np.sin(tilt) * np.sin(delta) + np.cos(tilt) * np.cos(delta) * np.sin(alpha)
    return -_AU_IN_DAYS * distance * (np.cos(longitude) * np.cos(delta) * np.cos(alpha) + np.sin(longitude) * across)
