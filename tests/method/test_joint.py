"""One answer a star, from all its bands."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks import bands
from pcad_stream.method.periods.search import search
from pcad_stream.simulate import BANDS
from tests.support.lyrae import alerts_for

CHANGED_AT = 61180


@pytest.fixture(scope="module")
def lyrae(joint_stars):
    """The best measured."""
    stars = [star for star in joint_stars if star.meta["kind"].startswith("RR Lyrae,") and len(star.time) > 80]
    return sorted(stars, key=lambda star: np.median(star.err))[:12]


def p_values(model, stars):
    return pcad.score(model, stars).p_value


def test_four_points_a_band_are_enough_to_train_on_and_to_score(joint_stars):
    rng = np.random.default_rng(0)
    stars = [bands.thinned(star, rng, 4) for star in joint_stars]
    scores = pcad.score(pcad.fit(stars[300:], k=3), stars[:300])
    assert np.isfinite(scores.p_value).mean() > 0.95
    assert np.mean(scores.p_value < 0.02) < 0.06
    assert sum(score.given_period is not None for score in scores) <= 3


def test_bands_that_are_out_of_step_are_strange(joint_model, lyrae):
    late = [replace(star, time=star.time + 0.15 * star.period * np.isin(star.bands, ["i", "z", "y"])) for star in lyrae]
    assert np.median(p_values(joint_model, lyrae)) > 0.2
    assert np.median(p_values(joint_model, late)) < 0.01


def test_a_star_that_varies_most_in_the_red_is_strange_between_its_bands(joint_model, joint_stars):
    [star] = [star for star in joint_stars if "most in the red" in star.meta["kind"]]
    [alert] = alerts_for(joint_model, [star])
    assert alert.p_value < 0.01
    assert "between_bands" in alert.why


def test_an_odd_shape_that_all_bands_share_is_no_disagreement(joint_model, joint_stars):
    [alert] = alerts_for(joint_model, [star for star in joint_stars if "slow rise" in star.meta["kind"]])
    assert alert.why[0] == "local_shape"


def test_a_change_has_one_date_and_is_doubtful_if_only_one_band_shows_it(joint_model, lyrae):
    def faded(names):
        return [replace(s, mag=s.mag + 0.3 * (s.time > CHANGED_AT) * np.isin(s.bands, names)) for s in lyrae]

    in_all, in_one = (pcad.score(joint_model, faded(names)) for names in (list(BANDS), ["r"]))
    assert np.median(in_all.time_p_value) < 0.005
    assert np.median(in_one.time_p_value) > 10 * np.median(in_all.time_p_value)
    dates = [alert.changed_at for alert in alerts_for(joint_model, faded(list(BANDS))) if alert.changed_at]
    assert len(dates) >= 9
    assert np.median(np.abs(np.array(dates) - CHANGED_AT)) < 30


def test_a_wrong_period_is_corrected_once_for_all_bands(joint_model, lyrae):
    scores = pcad.score(joint_model, [replace(star, period=2 * star.period) for star in lyrae])
    assert (
        np.mean([score.period == pytest.approx(s.period, 1e-4) for score, s in zip(scores, lyrae, strict=True)]) > 0.8
    )


def test_the_order_of_points_the_zero_point_and_the_epoch_do_not_matter(joint_model, lyrae):
    rng = np.random.default_rng(0)
    moved = [replace(star, mag=star.mag + 3, time=star.time + 1000 * star.period) for star in lyrae]
    shuffled = [bands.keep(star, rng.permutation(len(star.time))) for star in moved]
    np.testing.assert_allclose(p_values(joint_model, shuffled), p_values(joint_model, lyrae), atol=0.05)


def test_a_band_that_the_model_never_saw_is_left_out_and_told(joint_model, lyrae):
    star = lyrae[0]
    renamed = replace(star, bands=np.where(star.bands == "u", "J", star.bands))
    with pytest.warns(UserWarning, match="left out: J"):
        partly, wholly = pcad.score(joint_model, [renamed, replace(star, bands=np.full(len(star.time), "J"))])
    assert partly.p_value == pytest.approx(p_values(joint_model, [bands.keep(star, star.bands != "u")])[0])
    assert sorted(partly.bands) == sorted("grizy")
    assert (wholly.status, wholly.reason) == ("unscored", "other_band")


def test_a_model_of_one_band_does_not_score_mixed_bands_as_one(model, lyrae):
    [score] = pcad.score(model, lyrae[:1])
    assert (score.status, score.reason) == ("unscored", "several_bands")


def in_linear_flux(star):
    flux = 10 ** (-0.4 * (star.mag - 20))
    means = {band: flux[star.bands == band].mean() for band in set(star.bands)}
    return replace(star, mag=None, flux=flux - [means[band] for band in star.bands], err=star.err * flux / 1.086)


@pytest.mark.parametrize(
    "form",
    [
        lambda star: replace(star, err=None),
        lambda star: replace(star, time=None, phase=star.time / star.period % 1),
        lambda star: replace(star, time=None, period=None, phase=star.time / star.period % 1),
        lambda star: replace(star, mag=None, flux=10 ** (-0.4 * star.mag), err=star.err * 10 ** (-0.4 * star.mag)),
        in_linear_flux,
    ],
)
def test_every_form_of_curve_can_be_trained_on_and_scored(joint_stars, form):
    stars = [form(star) for star in joint_stars]
    scores = p_values(pcad.fit(stars[:300], k=2, correct_periods=False), stars[400:])
    assert np.isfinite(scores).mean() > 0.95
    assert 0.03 < np.mean(scores < 0.1) < 0.2


def test_a_period_is_found_from_six_points_a_band_and_noise_is_given_none(joint_model, lyrae):
    rng = np.random.default_rng(0)
    few = [bands.thinned(star, rng, 6) for star in lyrae[:6]]
    found = [search(star, (0.2, 2), joint_model.engine).period or np.nan for star in few]
    assert np.isclose(found, [star.period for star in few], rtol=0.01).sum() >= 5
    assert [search(replace(s, mag=rng.normal(20, 0.05, len(s.mag))), (0.2, 2)).period for s in few] == [None] * 6
