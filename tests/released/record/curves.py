"""Simulated curve messages: of every kind and encoding, and varied enough to reach each tuned number of scoring."""

import json
from dataclasses import replace

import numpy as np

from pcad_stream import Curve
from pcad_stream.formats.curve_message import encode
from pcad_stream.simulate import simulate

_POINTS = 80


def population(count, seed):
    return [encode(replace(star, band="g")) for star in simulate(count, seed)]


def json_messages():
    curves = [*_each_class(), *_each_kind(), *_wrong_periods(), *_hard_photometry(), *_unscorable()]
    return [*map(encode, curves), *_from_other_producers()]


def other_messages():
    """Those that cannot be lines of a file of curves."""
    binary = [
        encode(replace(curve, id=f"{curve.id}, {encoding}"), encoding)
        for encoding in ("msgpack", "packed")
        for curve in _each_kind()
    ]
    malformed = [
        b"\xffnot a curve",
        b'{"id": "unequal lengths", "phase": [0.1, 0.2], "mag": [15.0]}',
        b'{"id": "%s", "values": [1, 2]}' % (b"long" * 100),
        b'{"id": "from the future", "schema_version": 1000, "values": [1, 2]}',
    ]
    return binary + malformed


def star(kind, name, points=_POINTS, **fields):
    """The first simulated star of this kind."""
    found = next(star for star in simulate(1500, seed=7) if star.meta["kind"] == kind)
    thinned = _keep(found, np.linspace(0, len(found.time) - 1, points).astype(int))
    return replace(thinned, **{"id": name, "band": "g", **fields})


def _keep(curve, rows):
    return replace(curve, time=curve.time[rows], mag=curve.mag[rows], err=curve.err[rows])


def _each_class():
    kinds = {star.meta["kind"] for star in simulate(1500, seed=7)}
    return [star(kind, kind, ra=10.5, dec=-20.25) for kind in sorted(kinds)]


def _each_kind():
    """With each context: a period, an amplitude, both or neither."""
    base = star("RR Lyrae, fundamental", "", points=50)
    phase, flux = (base.time / base.period % 1).round(5), (10 ** (-0.4 * (base.mag - 22))).round(2)
    flux_err = (flux * base.err).round(2)
    return [
        replace(base, id="time and mag", period_source="catalog"),
        replace(base, id="no errors", err=None, band=None, meta=None),
        replace(base, id="flux", mag=None, flux=flux, err=flux_err),
        replace(base, id="difference flux", mag=None, flux=(flux - flux.mean()).round(2), err=flux_err),
        replace(base, id="phase", time=None, phase=phase, period=None),
        replace(base, id="phase and period", time=None, phase=phase),
        Curve("values", values=-base.mag[np.argsort(phase)]),
    ]


def _wrong_periods():
    for kind, factor in (
        ("RR Lyrae, overtone", 2),
        ("Cepheid", 3),
        ("contact binary", 0.5),
        ("detached binary", 0.5),
        ("RR Lyrae, fundamental", 1.00005),
    ):
        curve = star(kind, f"{kind} at {factor} periods", points=90)
        yield replace(curve, period=curve.period * factor)


def _hard_photometry():
    yield _pulse("noisy", noise=0.25)
    yield _pulse("nearly flat", noise=0.55)
    yield _pulse("precise", noise=0.0005, points=300)
    yield _pulse("sparse", points=17)
    yield _pulse("a wide gap", cover=0.51)
    yield _pulse("large amplitude", amplitude=3)
    yield _pulse("small amplitude", amplitude=0.02, noise=0.002)
    yield _pulse("long period", period=400.0)
    uneven = _pulse("uneven errors")
    uneven.err[::7], uneven.err[3::7] = 0.0001, 0.3
    yield uneven
    # Graded heights and slopes, so that some fall on each side of every threshold.
    spikes = _pulse("spikes", points=300)
    spikes.mag[5::10] += np.linspace(0.04, 0.2, 30).round(3)
    yield spikes
    leaning = _pulse("spikes with leaning neighbours", points=300)
    for row, height, lean in zip(range(5, 300, 10), np.tile([0.3, 0.9], 15), np.linspace(0.02, 0.2, 30), strict=True):
        leaning.mag[row - 1 : row + 2] += np.round([lean, height, lean], 3)
    yield leaning
    tall = _pulse("tall spikes with leaning neighbours", points=200, noise=0.005)
    for row, lean in zip(range(20, 200, 40), (0.18, 0.2, 0.22, 0.24, 0.26), strict=True):
        tall.mag[row - 1 : row + 2] += [lean, 1.7, lean]
    yield tall
    for name, points in (("bad nights", 300), ("bad nights, sparse", 70)):
        nights = _pulse(name, points=points)
        rows = range(5, points - 3, 12)
        for row, height in zip(rows, np.linspace(0.08, 0.5, len(rows)), strict=True):
            nights.mag[row : row + 2] -= round(height, 3)
        yield nights


def _pulse(name, points=_POINTS, noise=0.02, amplitude=0.5, period=0.4, cover=1.0):
    rng = np.random.default_rng(list(name.encode()))
    phase = np.sort(rng.uniform(0, cover, points)).round(4)
    wave = np.sin(2 * np.pi * phase) + 0.25 * np.sin(4 * np.pi * phase)
    mag = (15 - amplitude / 2 * wave + rng.normal(0, noise, points)).round(4)
    return Curve(name, phase=phase, mag=mag, err=np.full(points, noise), period=period, meta={"simulated": True})


def _unscorable():
    yield _pulse("too few points", points=14)
    yield _pulse("too wide a gap", cover=0.51)
    yield _pulse("constant", points=30, amplitude=0, noise=0)
    yield _pulse("only noise", amplitude=0)
    yield star("Cepheid", "no period", points=30, period=None, period_source="none")


def _from_other_producers():
    curve = json.loads(encode(_pulse("nulls and NaN", points=40)))
    del curve["schema_version"]
    yield json.dumps(curve | {"mag": [None, float("nan"), *curve["mag"][2:]]}).encode()
    yield json.dumps(curve | {"id": 2**60 + 1, "a field of the producer's own": [1]}).encode()
