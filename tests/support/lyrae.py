"""One simulated RR Lyrae star, to which anything can be done."""

import numpy as np

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.scoring.verdicts import judge

PERIOD = 0.5712345


def pulse(time):
    """Magnitudes about the mean."""
    phase = time / PERIOD % 1
    rising, falling = np.cos(np.pi * phase / 0.16), np.cos(np.pi * np.clip((phase - 0.16) / 0.84, 0, 1) ** 0.8)
    return 0.425 * np.where(phase < 0.16, rising, -falling)


def observe(signal=pulse, period=PERIOD, points=240, each_night=1, seed=0):
    rng = np.random.default_rng(seed)
    nights = points // each_night
    dusk = 60000 + 365 * rng.integers(0, 4, nights) + rng.integers(0, 240, nights) + rng.uniform(0, 0.3, nights)
    time = np.sort(np.add.outer(dusk, 0.007 * np.arange(each_night)).ravel())
    mag = 15 + signal(time) + rng.normal(0, 0.015, len(time))
    return pcad.Curve("lyra", time=time, mag=mag, err=np.full(len(time), 0.015), period=period)


def alerts_for(model, curves, **rule):
    rule = settings.Alerting(**{"alert_rate": 0.02, **rule})
    verdicts = judge(model, curves)
    rows = verdicts.alerting(rule)
    return verdicts.alerts(rows, ["id"] * len(rows), rule, "default")
