"""Which curves alert, and what an alert says."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import records
from tests.support.lyrae import alerts_for


@pytest.fixture(scope="module")
def literal_model(stars):
    return pcad.fit(stars, k=4, correct_periods=False)


@pytest.fixture(scope="module")
def lyrae(stars, model):
    """An ordinary, well-observed RR Lyrae star."""
    kin = [s for s in stars if s.meta["kind"] == "RR Lyrae, fundamental" and len(s.mag) > 250 and s.mag.mean() < 15.5]
    return kin[pcad.score(model, kin).p_value.argmax()]


def with_many_humps(star):
    turns = 2 * np.pi * star.time / star.period
    return replace(star, mag=15 + 0.3 * np.sin(5 * turns) + 0.3 * np.sin(6 * turns))


def test_an_ordinary_star_does_not_alert(model, lyrae):
    assert alerts_for(model, [lyrae]) == []


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda star: replace(star, time=-star.time), "local_shape"),
        (lambda star: replace(star, time=star.time * 1000, period=star.period * 1000), "context"),
        (lambda star: replace(star, mag=star.mag / 40, err=star.err / 40), "context"),
        (with_many_humps, "global_shape"),
    ],
)
def test_an_alert_says_why(model, lyrae, change, why):
    [alert] = alerts_for(model, [change(lyrae)])
    assert alert.why[0] == why


def test_an_alert_says_at_which_phases_its_fold_departs_and_can_be_plotted(model, lyrae):
    [usual] = pcad.score(model, [lyrae])
    phase = (lyrae.time / lyrae.period + usual.shift) % 1
    [alert] = alerts_for(model, [replace(lyrae, mag=lyrae.mag + 0.5 * (abs(phase - 0.6) < 0.03), meta={"a": 1})])
    dip = alert.departures[0]
    assert dip.start < 0.6 + alert.shift - usual.shift < dip.end < dip.start + 0.1
    assert dip.size < -0.2
    assert np.dot(alert.curve, alert.centroid) == pytest.approx(alert.local_score, abs=1e-4)
    on_curve = np.array(alert.curve)[(np.array(alert.points.phase) * 256).astype(int) % 256]
    assert np.corrcoef(on_curve, alert.points.brightness)[0, 1] < -0.9
    assert (alert.meta, alert.hint) == ({"a": 1}, None)


def test_twice_the_true_period_is_hinted_and_still_alerts(literal_model, lyrae):
    [alert] = alerts_for(literal_model, [replace(lyrae, period=2 * lyrae.period)])
    assert alert.hint == "half_period"


def test_half_the_true_period_is_hinted(literal_model):
    time = np.random.default_rng(0).uniform(0, 500, 300)
    eclipses = sum(
        0.6 * np.exp(-0.5 * (((time / 2 + turn) % 1 - 0.5) / 0.033) ** 2) * d for turn, d in ((0, 1), (0.5, 0.8))
    )
    mag = 15 + eclipses + np.random.default_rng(1).normal(0, 0.04, 300)
    [alert] = alerts_for(literal_model, [pcad.Curve("a", time=time, mag=mag, period=1.0)])
    assert alert.hint == "double_period"


def test_noise_lowers_the_signal_to_noise(model, lyrae):
    noises = np.random.default_rng(0).normal(0, 0.15, (21, len(lyrae.mag)))
    clean, *rough = alerts_for(
        model, [lyrae, *(replace(lyrae, mag=lyrae.mag + noisy) for noisy in noises)], alert_rate=1
    )
    snr, shape_p_value, p_value = np.median(
        [(noisy.snr, noisy.shape_p_value, noisy.p_value) for noisy in rough], axis=0
    )
    assert clean.snr > 3 * snr
    assert shape_p_value > 0.05
    assert p_value > 0.02  # Its stated errors no longer explain its scatter, which counts for a little.


@pytest.mark.parametrize(("threshold", "why"), [("global", "global_shape"), ("local", "local_shape")])
def test_a_threshold_on_a_score_alerts_the_stars_below_it_and_names_the_reason(model, stars, threshold, why):
    scores = getattr(pcad.score(model, stars), f"{threshold}_score")
    alerts = alerts_for(model, stars, alert_rate=0, **{f"{threshold}_threshold": np.sort(scores)[7]})
    assert [alert.why for alert in alerts] == [[why]] * 7


@pytest.mark.parametrize("unit", [1e-315, 1e-305, 1e-30, 1e90])
def test_an_alerts_points_survive_any_unit_and_a_wild_point(model, lyrae, unit):
    flux = unit * 10 ** (-0.4 * (lyrae.mag - 15))
    flux[0] *= 1e8
    [alert] = alerts_for(model, [replace(lyrae, mag=None, err=None, flux=flux)], alert_rate=1)
    assert np.sort(records.decode(records.encode(alert), records.Alert).points.brightness) == pytest.approx(
        np.sort(flux), rel=1e-4, abs=0
    )


def test_a_stored_alert_with_null_among_its_points_is_read_without_them(model, lyrae):
    [alert] = alerts_for(model, [lyrae], alert_rate=1)
    alert.points.brightness[0] = float("nan")
    points = records.decode(records.encode(alert), records.Alert).points
    assert (points.phase, points.time) == (alert.points.phase[1:], alert.points.time[1:])
