"""Stars re-encoded as ZTF alerts. The packets are made up; only their layout is ZTF's."""

import io

import fastavro
import numpy as np

_FIELDS = {"jd": "double", "fid": "int", "ra": "double", "dec": "double", "isdiffpos": "string"}
_FIELDS |= dict.fromkeys(("magpsf", "sigmapsf", "magnr", "sigmagnr", "distnr"), "float")
_CANDIDATE = {
    "type": "record",
    "name": "candidate",
    "fields": [{"name": n, "type": ["null", t]} for n, t in _FIELDS.items()],
}
SCHEMA = {
    "type": "record",
    "name": "ztf.alert",
    "fields": [
        {"name": "publisher", "type": "string"},
        {"name": "objectId", "type": "string"},
        {"name": "candidate", "type": _CANDIDATE},
        {"name": "prv_candidates", "type": ["null", {"type": "array", "items": "candidate"}]},
        {"name": "cutoutScience", "type": "bytes"},
    ],
}
_PARSED = fastavro.parse_schema(SCHEMA)


def packet(star, rows, fid=1, codec="null", **overrides):
    """An alert for the last of these points, with the others as its history."""
    reference = float(np.median(star.mag)) + 0.0004
    seen = []
    for row in rows:
        flux = 10 ** (-0.4 * float(star.mag[row]))
        change = flux - 10 ** (-0.4 * reference)
        measured = {"magpsf": -2.5 * np.log10(abs(change)), "sigmapsf": float(star.err[row]) * flux / abs(change)}
        measured |= {"isdiffpos": "t" if change > 0 else "f", "magnr": reference, "sigmagnr": 0.0, "distnr": 0.3}
        place = {"jd": star.time[row] + 2400000.5, "fid": fid, "ra": star.ra or 10.0, "dec": star.dec or 10.0}
        seen.append(measured | place | overrides)
    alert = {"publisher": "re-encoded for a test; not ZTF data", "objectId": f"ZTF-{star.id}", "cutoutScience": b"x"}
    history = [*seen[:-1], {"jd": 2450000.5, "fid": fid}]
    data = io.BytesIO()
    fastavro.writer(data, _PARSED, [alert | {"candidate": seen[-1], "prv_candidates": history}], codec=codec)
    return data.getvalue()
