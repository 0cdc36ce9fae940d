"""Stars re-encoded as alerts of every feed. The packets are made up; only their layouts are the feeds'."""

import io
import json
import os
from typing import NamedTuple

import fastavro
import numpy as np

from pcad_stream.feeds.barycentre import to_telescope

os.environ["BABAMUL_NO_VERSION_CHECK"] = "1"  # Or importing its client would go online.
JD = 2_400_000.5
RUBIN_ID = 170028485706776685
SCHEMA_ID = 1100
_TYPES = {bool: "boolean", int: "long", float: "double", str: "string", bytes: "bytes"}


class Message(NamedTuple):
    key: bytes | None
    value: bytes


def _place(star):
    return {"ra": star.ra or 10.0, "dec": star.dec or 10.0}


def _observed(star, rows, is_tai):
    """Each point's time at the telescope, flux, error and reference flux, in nanojanskys."""
    rows, reference = list(rows), 10 ** (0.4 * (31.4 - float(np.median(star.mag)) - 0.0004))
    flux = 10 ** (0.4 * (31.4 - star.mag[rows].astype(float)))
    time = to_telescope(star.time[rows], *_place(star).values(), is_tai)
    error = flux * star.err[rows] * np.log(10) / 2.5
    return [(*point, reference) for point in zip(time.tolist(), flux.tolist(), error.tolist(), strict=True)]


def _magnitude(flux):
    return float(31.4 - 2.5 * np.log10(abs(flux)))


def ztf(star, rows, fid=1, **overrides):
    """An alert for the last of these points, with the others as its history."""
    seen = []
    for mjd, flux, error, reference in _observed(star, rows, is_tai=False):
        change = flux - reference
        point = {"jd": mjd + JD, "fid": fid, "isdiffpos": "t" if change > 0 else "f", "magpsf": _magnitude(change)}
        point |= {"sigmapsf": float(2.5 / np.log(10) * error / abs(change)), "magnr": _magnitude(reference)}
        seen.append(point | {"sigmagnr": 0.0, "distnr": 0.3} | _place(star) | overrides)
    history = [*seen[:-1], {"jd": 2450000.5, "fid": fid}]
    return {"objectId": f"ZTF-{star.id}", "candidate": seen[-1], "prv_candidates": history, "cutoutScience": b"x"}


def rubin(star, rows, band="g", **overrides):
    seen = []
    for mjd, flux, error, reference in _observed(star, rows, is_tai=True):
        point = {"diaObjectId": RUBIN_ID, "midpointMjdTai": mjd, "band": band, "timeWithdrawnMjdTai": np.nan}
        point |= {"scienceFlux": flux, "scienceFluxErr": error, "psfFlux": flux - reference, "psfFluxErr": error}
        seen.append(point | {"templateFlux": reference, "forced_PsfFlux_flag": False} | _place(star) | overrides)
    return {"diaSource": seen[-1], "prvDiaSources": seen[:-1:2], "prvDiaForcedSources": seen[1:-1:2]}


def schema_of(records, name="alert"):
    """Every value may be null, in Fink's order."""
    fields = []
    for field in dict.fromkeys(field for record in records for field in record):
        values = [record[field] for record in records if record.get(field) is not None]
        fields.append({"name": field, "type": _type_of(values, f"{name}_{field}")})
    return {"type": "record", "name": name, "fields": fields}


def _type_of(values, name):
    if not values:
        return "null"
    if isinstance(values[0], list):
        items = [item for value in values for item in value if item is not None]
        return [{"type": "array", "items": _type_of(items, name)}, "null"]
    if isinstance(values[0], dict):
        return [schema_of(values, name), "null"]
    return [*dict.fromkeys(_TYPES[type(value)] for value in values), "null"]


def container(*alerts, codec="null"):
    data = io.BytesIO()
    fastavro.writer(data, schema_of(alerts), alerts, codec=codec)
    return Message(None, data.getvalue())


def bare(alert, schema):
    data = io.BytesIO()
    fastavro.schemaless_writer(data, schema, alert)
    return data.getvalue()


def confluent(alert, schema, number=SCHEMA_ID):
    return Message(None, b"\0" + number.to_bytes(4) + bare(alert, schema))


def fink(alert, schema=None):
    schema = schema or schema_of([alert])
    return Message(json.dumps(schema).encode(), bare(alert, schema))


def lasair(alert):
    def renamed(source):
        return source and {"decl" if name == "dec" else name: value for name, value in source.items()}

    star = {name: renamed(alert["diaSource"])[name] for name in ("diaObjectId", "ra", "decl")}
    sources = [renamed(source) for source in (alert["diaSource"], *alert["prvDiaSources"])]
    whole = {"diaObject": star, "diaSourcesList": sources, "diaForcedSourcesList": alert["prvDiaForcedSources"]}
    return Message(None, json.dumps(star | {"UTC": "2026-01-01 00:00:00", "alert": whole}).encode())


def babamul_ztf(alert, zero_point=46.4):
    def light(seen):
        flux = 10 ** (0.4 * (zero_point - seen["magpsf"]))
        signed = flux if seen["isdiffpos"] in ("t", "1") else -flux
        error = float(flux * seen["sigmapsf"] * np.log(10) / 2.5)
        place = {name: seen[name] for name in ("jd", "ra", "dec")}
        return place | {"psfFlux": signed, "psfFluxErr": error, "band": "gri"[seen["fid"] - 1]}

    detection = alert["candidate"]
    candidate = detection | light(detection) | {"isdiffpos": detection["isdiffpos"] in ("t", "1")}
    history = [light(seen) for seen in (*alert["prv_candidates"], detection) if seen.get("magpsf")]
    return _babamul("ZtfCandidate", alert["objectId"], candidate, history, [])


def babamul_rubin(alert):
    def light(seen):
        jd = seen["midpointMjdTai"] + JD - 37 / 86400
        return {"jd": jd} | {name: seen[name] for name in ("psfFlux", "psfFluxErr", "band", "ra", "dec")}

    source, name = alert["diaSource"], str(alert["diaSource"]["diaObjectId"])
    history, forced = [*map(light, alert["prvDiaSources"]), light(source)], [*map(light, alert["prvDiaForcedSources"])]
    return _babamul(
        "LsstCandidate", name, {"reliability": 0.9} | source | light(source) | {"objectId": name}, history, forced
    )


def _babamul(model, name, candidate, history, forced):
    """The candidate has the fields that Babamul's client knows, and zero in the others that it requires."""
    from babamul import raw_models

    fields = getattr(raw_models, model).model_fields
    zeros = {field: 0 for field, info in fields.items() if info.is_required()}
    candidate = zeros | {field: value for field, value in candidate.items() if field in fields}
    alert = {"candid": 1, "objectId": name, "candidate": candidate, "prv_candidates": history, "fp_hists": forced}
    return container(alert)


def packet(star, rows, codec="null", **overrides):
    """As ZTF itself sends it."""
    return container(ztf(star, rows, **overrides), codec=codec).value


# From a feed and a survey to the message that it sends for some points of a star.
SENDERS = {
    ("survey", "ztf"): lambda star, rows: container(ztf(star, rows)),
    ("fink", "ztf"): lambda star, rows: fink(ztf(star, rows)),
    ("fink", "rubin"): lambda star, rows: fink(rubin(star, rows)),
    ("lasair", "rubin"): lambda star, rows: lasair(rubin(star, rows)),
    ("babamul", "ztf"): lambda star, rows: babamul_ztf(ztf(star, rows)),
    ("babamul", "rubin"): lambda star, rows: babamul_rubin(rubin(star, rows)),
}
