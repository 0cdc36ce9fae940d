from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.wild import KINDS
from pcad_stream.method.calibration.calibrate import Calibration
from pcad_stream.method.calibration.wild import Calibrator, tamed
from pcad_stream.simulate import simulate


def ordinary(count, seed=0):
    """A stand-in for strangeness, with a tail a little lighter than the calibration assumes."""
    return 2 * np.random.default_rng(seed).weibull(0.81, count)


@pytest.mark.parametrize("count", [10, 40, 100])
@pytest.mark.parametrize("wild", [lambda n: np.full(n, 1e9), lambda n: np.linspace(13, 34, n)], ids=["far", "near"])
def test_wild_values_do_not_own_the_tail(wild, count):
    unseen = ordinary(200_000, seed=99)
    calibrations = [Calibration.of(tamed(np.append(ordinary(5000, seed), wild(count)))) for seed in range(10)]
    rates = [(calibration.p_values(unseen, 0.1) < 0.002).mean() for calibration in calibrations]
    assert 0.67 < np.mean(rates) / 0.002 < 1.5


@pytest.mark.parametrize("sample", [ordinary(5000), np.append(ordinary(5000), np.full(300, 50)), np.zeros(500)])
def test_a_clean_sample_and_a_class_of_its_own_are_left_alone(sample):
    assert (tamed(sample) == np.sort(sample)[::-1]).all()


def test_a_poorer_view_loses_the_stars_that_were_wild_in_the_fullest_and_no_others():
    rows, fullest, poorer = np.arange(5000), ordinary(5000), ordinary(5000, seed=1)
    fullest[:100], poorer[:100], poorer[100:200] = 1e3, 1e3, np.linspace(30, 40, 100)
    calibrate = Calibrator(5000)
    calibrate(fullest, rows)
    assert calibrate(poorer, rows).p_values(np.array([35.0]), 0.1) == pytest.approx(0.01, rel=0.1)


def test_two_wild_stars_in_a_hundred_do_not_silence_a_model():
    stars, rng = [star for star in simulate(15_000, seed=11) if not star.meta["planted"]], np.random.default_rng(0)
    kinds = [kind for name, kind in KINDS.items() if name not in ("In millimagnitudes", "Timed in seconds")]
    wild = [kinds[n % len(kinds)](star, rng) for n, star in enumerate(stars[:100])]
    p_values = pcad.score(pcad.fit(wild + stars[100:5000]), stars[5000:]).p_value
    assert 0.67 < (p_values < 0.005).mean() / 0.005 < 1.5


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
