from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda star: {"mag": 1000 * star.mag}, "absurd_magnitudes"),
        (lambda star: {"mag": 1000 * (star.mag - star.mag.mean())}, "absurd_magnitudes"),
        (lambda star: {"mag": star.mag + 15_000}, "absurd_magnitudes"),
        (lambda star: {"time": 86_400 * star.time}, "absurd_times"),
        (lambda star: {"time": None, "phase": star.time / star.period, "period": 50_000.0}, "absurd_times"),
        (lambda star: {"mag": np.append(-9999, star.mag[1:]), "time": np.append(1e9, star.time[1:])}, None),
        (lambda star: {"mag": None, "err": None, "flux": 1e12 * 10 ** (-0.4 * star.mag)}, None),
    ],
)
def test_a_curve_in_other_units_is_unscored_and_says_so(model, stars, change, reason):
    empty = pcad.Curve("empty", time=[], mag=[], period=1.0)
    scores = pcad.score(model, [empty, stars[0], replace(stars[1], **change(stars[1])), empty, stars[2], empty])
    assert [score.reason for score in scores] == [
        "too_few_points",
        None,
        reason,
        "too_few_points",
        None,
        "too_few_points",
    ]
