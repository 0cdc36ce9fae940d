"""What many stars do on one date is the instrument's doing."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from benchmarks.data import SURVEYS
from pcad_stream.method.current import NewPreparation
from pcad_stream.reporting.alert_text import event_for
from tests.support.events import DATE, shifted, with_a_tenth_shifted
from tests.support.lyrae import alerts_for, observe


@pytest.fixture(scope="module")
def after(stars):
    return pcad.fit(with_a_tenth_shifted(stars), k=4)


def events_in(stars):
    return NewPreparation().with_events_of(stars).events


def test_a_step_is_found_with_its_date_size_and_share(after):
    [event] = after.preparation.instrument_events()
    assert (event.end, event.start) == (None, pytest.approx(DATE, abs=5))
    assert (event.size, event.share) == pytest.approx((0.15, 0.1), abs=0.02)
    assert "of the stars faded by about 0.15 mag" in event_for(event)


@pytest.mark.parametrize("in_flux", [False, True])
def test_the_shifted_stars_are_quiet_and_a_real_fade_is_not(model, after, stars, in_flux):
    def scored(by, curves):
        in_units = [
            replace(c, mag=None, flux=10 ** (-0.4 * c.mag), err=0.92 * c.err * 10 ** (-0.4 * c.mag)) for c in curves
        ]
        return pcad.score(by, in_units if in_flux else curves).p_value

    moved = [shifted(star) for star in stars[1:300]]
    assert np.mean(scored(model, moved) < 0.01) > 0.5
    assert np.mean(scored(after, moved) < 0.01) < 0.03
    real = [shifted(observe(), 0.6), shifted(observe(), 0.3, date=DATE + 350)]
    assert (scored(after, real) < 0.01).all()


def test_an_alert_has_the_points_as_they_came(after, odd):
    [alert] = alerts_for(after, [shifted(odd)])
    assert sorted(alert.points.brightness) == pytest.approx(sorted(shifted(odd).mag), abs=1e-4)


def test_a_saved_model_keeps_it(after, stars, tmp_path):
    pcad.save(after, tmp_path / "model.json")
    moved = [shifted(star) for star in stars[:30]]
    assert list(pcad.score(pcad.load(tmp_path / "model.json"), moved)) == list(pcad.score(after, moved))


def test_a_step_of_the_whole_sky_is_found(stars):
    [event] = events_in([shifted(star, -0.1) for star in stars[:500]])
    assert (event.size, event.share) == pytest.approx((-0.1, 0.99), abs=0.02)


def test_a_stretch_is_found(stars):
    [event] = events_in(with_a_tenth_shifted(stars, size=0.3, until=DATE + 40))
    assert (event.start, event.end) == pytest.approx((DATE, DATE + 40), abs=10)


def test_a_step_in_noisy_stars_is_not_taken_for_a_stretch_of_one_season(data):
    stars = SURVEYS["EROS-2"]().curves[::3]
    date = np.quantile(np.concatenate([star.time for star in stars]), 0.85)
    [event] = [event for event in events_in(with_a_tenth_shifted(stars, date=date)) if abs(event.start - date) < 30]
    assert (event.end, event.size) == (None, pytest.approx(0.15, abs=0.02))


def test_large_steps_of_a_few_stars_on_the_same_date_do_not_widen_an_event(stars):
    of_instrument = [shifted(star) for star in stars[:60]]
    [event] = events_in(of_instrument + [shifted(star, 0.6) for star in stars[60:80]] + stars[80:])
    assert event.size == pytest.approx(0.15, abs=0.02)
    assert event.spread < 0.03


def test_steps_on_dates_of_their_own_are_no_event(stars):
    rng = np.random.default_rng(0)
    assert events_in([shifted(star, date=rng.uniform(60_100, 61_300)) for star in stars[:300]] + stars[300:]) == ()


def test_a_step_in_one_band_is_told_of_that_band_and_taken_out_of_it_alone(stars, tmp_path):
    def in_two_bands(star, size):
        bands = np.resize(["g", "r"], len(star.time))
        return replace(star, band=None, bands=bands, mag=star.mag + size * (bands == "r") * (star.time > DATE))

    moved = [in_two_bands(star, 0.1) for star in stars[:400]]
    pcad.save(pcad.fit(moved, k=2, correct_periods=False), tmp_path / "model.json")
    preparation = pcad.load(tmp_path / "model.json").preparation
    [event] = preparation.instrument_events()
    assert (event.band, event.size) == ("r", pytest.approx(0.1, abs=0.01))
    assert "0.10 mag in band r" in event_for(event)
    left = [
        levelled.mag - star.mag[-len(levelled.mag) :]
        for levelled, star in zip(preparation.as_described(moved), stars, strict=False)
    ]
    assert np.median([np.abs(levelled).max() for levelled in left]) < 0.015
