"""A simulated star as ZTF alerts. Only their layout is ZTF's."""

import io

import fastavro

_REFERENCE = 21.0  # Fainter than the star ever is, so that every difference is positive.
_NUMBERS = ("jd", "ra", "dec", "magpsf", "sigmapsf", "magnr", "distnr")
_CANDIDATE = {
    "type": "record",
    "name": "candidate",
    "fields": [
        {"name": "fid", "type": "int"},
        {"name": "isdiffpos", "type": "string"},
        *({"name": name, "type": "double"} for name in _NUMBERS),
    ],
}
_SCHEMA = {
    "type": "record",
    "name": "simulated.alert",
    "fields": [
        {"name": "objectId", "type": "string"},
        {"name": "candidate", "type": _CANDIDATE},
        {"name": "prv_candidates", "type": {"type": "array", "items": "candidate"}},
    ],
}


def packet(star, rows):
    *earlier, newest = (_candidate(star, row) for row in rows)
    data = io.BytesIO()
    fastavro.writer(data, _SCHEMA, [{"objectId": star.id, "candidate": newest, "prv_candidates": earlier}])
    return data.getvalue()


def _candidate(star, row):
    return {
        "fid": 1,
        "isdiffpos": "t",
        "jd": star.time[row] + 2_400_000.5,
        "ra": 10.5,
        "dec": -20.25,
        "magpsf": star.mag[row],
        "sigmapsf": star.err[row],
        "magnr": _REFERENCE,
        "distnr": 0.3,
    }
