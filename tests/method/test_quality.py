"""The protocols of docs/quality.md, on real stars."""

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks import calibration, joint, periods, protocols
from benchmarks.data import Pool, catalina

pytestmark = pytest.mark.heavy
ALL = Pool("all")
_NOT_YET_MET = pytest.mark.xfail(strict=True, reason="docs/quality.md says why, under Where we lose")


def mean_of(name, draws=None):
    results = [protocols.run(name, ALL, seed) for seed in range(draws or protocols.PROTOCOLS[name].draws)]
    return {by: np.mean([result[by] for result in results]) for by in results[0]}


def test_binaries_among_rr_lyrae_rank_first(data):
    results = mean_of("Mix", draws=4)
    assert results["global_score"] >= 0.88
    assert results["shape_p_value"] >= 0.90
    assert results["p_value"] >= 0.85


@pytest.mark.parametrize(
    ("name", "period"),
    [("3021149025490", 0.467195), ("3021043048463", 3.4035)],
    ids=["RRab under many higher peaks", "binary of narrow eclipses"],
)
def test_a_star_that_is_strange_at_its_listed_period_is_judged_at_one_that_explains_it(data, name, period):
    [score] = pcad.score(pcad.reference(), [star for star in catalina().curves if star.id == name])
    assert score.period == pytest.approx(period, rel=1e-4)


@pytest.mark.long
def test_wrong_periods_are_corrected_and_right_ones_are_not(data):
    assert [target for target in periods.corrections([ALL]) if not target.met] == []


@pytest.mark.long
def test_wrong_periods_do_not_reach_the_top(data):
    results = mean_of("False leads: wrong periods", draws=1)
    assert results["p_value"] <= 0.05
    assert results["local_score"] <= 0.10  # They are corrected, and not merely overlooked.


@pytest.mark.long
def test_blazhko_stars_stand_out(data):
    assert mean_of("Blazhko", draws=2)["p_value"] >= 0.87


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("name", ["Novelty", pytest.param("Noise", marks=_NOT_YET_MET), "Wrong asymmetry"])
def test_a_protocol_meets_its_target(data, name):
    assert protocols.PROTOCOLS[name].least <= mean_of(name)["p_value"] <= protocols.PROTOCOLS[name].most


@pytest.fixture(scope="module")
def alert_rates(data):
    """By the stars' condition and the rate set: the rate seen over that."""
    rates = calibration.alert_rates([*calibration.CALIBRATED, *calibration.DEGRADED])
    return {
        (name, level): ratio for name in rates for level, ratio in zip(calibration.LEVELS, rates[name], strict=True)
    }


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("level", calibration.LEVELS)
@pytest.mark.parametrize("name", calibration.CALIBRATED)
def test_the_alert_rate_is_calibrated(alert_rates, name, level):
    assert 0.67 <= alert_rates[name, level] <= 1.5


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("level", calibration.LEVELS)
@pytest.mark.parametrize("name", calibration.DEGRADED)
def test_poor_sampling_does_not_raise_it(alert_rates, name, level):
    assert alert_rates[name, level] <= 1.5


def test_mirrored_rr_lyrae_stand_out_from_six_points_a_band(data):
    found, _, _ = joint.recall("Stripe 82, 6 a band", ALL, 0)
    assert found[0] >= 0.9
