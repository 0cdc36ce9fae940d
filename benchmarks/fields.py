"""Alerts of stars that come to be seen in a second field, whose zero point differs. The field is simulated."""

from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from benchmarks.data import Pool, asas, catalina, ogle
from benchmarks.table import show
from benchmarks.targets import RATE_OF_FEW, Target

_OFFSET, _RATE, _STARS = 0.05, 0.01, 1100
_SHARES = {"half of the late points": 0.5, "all the late points": 1.0}


def with_a_second_field():
    rows, targets = [], []
    for name, catalogue in (("OGLE", ogle()), ("Catalina", catalina()), ("ASAS", asas())):
        rng = np.random.default_rng(0)
        model = pcad.fit(Pool("tuning").draw_within(catalogue, rng, 2000))
        stars = Pool("held out").draw_within(catalogue, rng, _STARS)
        usual = _rate(model, stars)
        targets.append(Target(f"Rate with one field, {name}", usual, 1, allowance=RATE_OF_FEW))
        for case, share in _SHARES.items():
            seen, mended = zip(*(_in_two_fields(star, share, rng) for star in stars), strict=True)
            rows.append((name, case, usual, _rate(model, seen), after := _rate(model, mended)))
            targets.append(Target(f"Rate with levelled fields, {name}, {case}", after, 1, allowance=RATE_OF_FEW))
            targets.append(Target(f"Second field, {name}, {case}", after / usual, 1, most=1.5, allowance=RATE_OF_FEW))
    show("Alert rate over the rate set", ("Survey", "It takes", "One field", "Two", "Two, levelled"), rows)
    return targets


def _in_two_fields(star, share, rng):
    """As it is seen, and as ingest sends it."""
    is_late = star.time > np.quantile(star.time, rng.uniform(0.5, 0.9))
    field = is_late & (rng.random(len(star.time)) < share)
    mag = star.mag + rng.choice([-_OFFSET, _OFFSET]) * field
    return replace(star, mag=mag), replace(star, mag=mag, segments=field)


def _rate(model, stars):
    return float(np.mean(pcad.score(model, stars).p_value < _RATE)) / _RATE
