"""A simulated field as ZTF's alerts. It has no periods, and many of its objects are quasars or constant stars."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import fastavro
import numpy as np

from pcad_stream.feeds.barycentre import to_telescope
from pcad_stream.method.points.curve import Curve
from pcad_stream.simulate import simulate, simulate_aperiodic
from pcad_stream.units import JD_AT_MJD_ZERO, MAGNITUDES_A_FRACTION

TOPIC = "ztf_00000000_programid1"  # Ingest reads it by default, and no real night has this name.
_ORDINARY, _PLANTED, _APERIODIC = 390, 6, 300
_DAYS_AN_ALERT = 30  # A real object has an alert for each point. Here a month's points share one alert.
_NUMBERS = [{"name": name, "type": "double"} for name in "jd fid ra dec magpsf sigmapsf magnr sigmagnr distnr".split()]
_POINT = {"type": "record", "name": "point", "fields": [*_NUMBERS, {"name": "isdiffpos", "type": "string"}]}
_FIELDS = {"objectId": "string", "candidate": _POINT, "prv_candidates": {"type": "array", "items": "point"}}
_ALERT = {"type": "record", "name": "alert", "fields": [{"name": name, "type": kind} for name, kind in _FIELDS.items()]}
_SCHEMA = fastavro.parse_schema(_ALERT)


def simulated_field(seed: int = 0) -> list[Curve]:
    """Return curves like those of `simulate`, but each with a position, and a `period` that is the true one or None."""
    stars = list(simulate(1200, seed))
    ordinary = (star for star in stars if not star.meta["planted"] and "true_period" not in star.meta)
    planted = (star for star in stars if star.meta["planted"])
    field = [*islice(ordinary, _ORDINARY), *islice(planted, _PLANTED), *simulate_aperiodic(_APERIODIC, seed)]
    positions = np.random.default_rng(seed).uniform([250, 30], [257, 37], (len(field), 2)).round(6).tolist()
    return [replace(star, ra=ra, dec=dec) for star, (ra, dec) in zip(field, positions, strict=True)]


def alerts_of(field: Sequence[Curve]) -> Iterator[tuple[bytes, bytes]]:
    """Yield the key and value of each of the field's alerts, month by month."""
    months: dict[int, list[tuple[str, list[dict[str, Any]]]]] = {}
    for star in field:
        points, month_of = _points_of(star), (star.time // _DAYS_AN_ALERT).astype(int)
        for month in np.unique(month_of).tolist():
            months.setdefault(month, []).append((star.id, [points[row] for row in np.flatnonzero(month_of == month)]))
    for month in sorted(months):
        for name, (*earlier, last) in months[month]:
            packet = io.BytesIO()
            fastavro.writer(packet, _SCHEMA, [{"objectId": name, "candidate": last, "prv_candidates": earlier}])
            yield name.encode(), packet.getvalue()


def _points_of(star: Curve) -> list[dict[str, Any]]:
    """Return the star's points as ZTF gives them, as changes from its flux in a reference image."""
    assert star.ra is not None and star.dec is not None
    reference = float(np.median(star.mag)) + 1e-4  # The offset keeps any point from equalling the reference.
    flux = 10 ** (-0.4 * star.mag)
    change = flux - 10 ** (-0.4 * reference)
    columns = {
        "jd": to_telescope(star.time, star.ra, star.dec, is_tai=False) + JD_AT_MJD_ZERO,
        "magpsf": -MAGNITUDES_A_FRACTION * np.log(np.abs(change)),
        "sigmapsf": star.err * flux / np.abs(change),
        "isdiffpos": np.where(change > 0, "t", "f"),
    }
    shared = {"fid": 1, "ra": star.ra, "dec": star.dec, "magnr": reference, "sigmagnr": 0, "distnr": 0.1}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [shared | dict(zip(columns, row, strict=True)) for row in rows]
