from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from tests.support.shapes import GRID, TEMPLATES, likeness, observe, shape_of

RNG = np.random.default_rng(0)
PHASE = np.sort(RNG.random(300))
SINE = np.sin(2 * np.pi * PHASE) + RNG.normal(0, 0.02, 300)


@pytest.mark.parametrize("template", TEMPLATES)
def test_the_true_shape_is_recovered_with_brighter_up(template):
    shape = shape_of(observe(template, np.random.default_rng(1), points=400))
    assert likeness(shape, template(GRID)) > 0.99
    assert (shape.mean(), np.linalg.norm(shape)) == pytest.approx((0, 1), abs=1e-5)


def test_flux_and_magnitudes_of_one_star_score_alike(stars, model):
    flux = 10 ** (-0.4 * (stars[0].mag - 25))
    as_flux = replace(stars[0], mag=None, flux=flux, err=stars[0].err * flux / 1.0857362)
    first, second = pcad.score(model, [stars[0], as_flux])
    assert second.p_value == pytest.approx(first.p_value, rel=1e-3)


def test_difference_flux_keeps_its_orientation():
    assert likeness(shape_of(pcad.Curve("a", phase=PHASE, flux=TEMPLATES[1](PHASE))), TEMPLATES[1](GRID)) > 0.99


@pytest.mark.parametrize("spikes", [{50: 5}, {0: -5}, {299: 5}, {50: 3, 52: 3}, {100: -4, 101: -4, 102: -4}])
def test_spikes_and_flashes_are_removed(spikes):
    mag = SINE.copy()
    mag[list(spikes)] += list(spikes.values())
    assert likeness(shape_of(pcad.Curve("a", phase=PHASE, mag=mag)), TEMPLATES[0](GRID)) > 0.998


@pytest.mark.parametrize("dip", [[1, 1], [0.4, 1, 0.5], [1, 1, 1, 1]])
@pytest.mark.parametrize("start", [100, 199])
def test_an_eclipse_seen_in_a_few_points_is_kept(dip, start):
    mag = np.random.default_rng(0).normal(0, 0.01, 200)
    mag[(start + np.arange(len(dip))) % 200] += dip
    shape = shape_of(pcad.Curve("a", phase=np.arange(200) / 200, mag=mag))
    assert shape.min() < -0.35
    assert (shape < shape.min() / 2).sum() <= 8


def test_a_point_with_a_large_error_counts_for_little():
    mag, err = SINE.copy(), np.full(300, 0.02)
    mag[100:140:2] += 1
    mag[101:140:4] += 1
    err[mag != SINE] = 1
    weighed, plain = (shape_of(pcad.Curve("a", phase=PHASE, mag=mag, err=e)) for e in (err, None))
    assert likeness(weighed, TEMPLATES[0](GRID)) > 0.995 > likeness(plain, TEMPLATES[0](GRID))


def test_null_and_nan_points_are_dropped():
    mag = [None, np.nan, np.inf, 1.0, *SINE]
    with_holes = pcad.Curve("a", phase=[0.1, 0.2, 0.3, np.nan, *PHASE], mag=mag)
    np.testing.assert_array_equal(shape_of(with_holes), shape_of(pcad.Curve("a", phase=PHASE, mag=SINE)))


@pytest.mark.parametrize("count", [40, 256, 1000])
def test_values_are_only_resampled_and_normalised(count):
    shape = shape_of(pcad.Curve("a", values=7 + 3 * np.sin(2 * np.pi * np.arange(count) / count)))
    np.testing.assert_allclose(shape, np.sin(2 * np.pi * GRID) / np.sqrt(128), atol=5e-4)


def test_points_piled_on_a_few_phases_are_sorted_too():
    phase = np.repeat(np.arange(40) / 40, 100)
    mag = np.sin(2 * np.pi * phase) + RNG.normal(0, 0.05, 4000)
    order = RNG.permutation(4000)
    shape = shape_of(pcad.Curve("a", phase=phase, mag=mag))
    np.testing.assert_array_equal(shape, shape_of(pcad.Curve("a", phase=phase[order], mag=mag[order])))
    assert likeness(shape, TEMPLATES[0](GRID)) > 0.99


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"phase": PHASE[::30], "mag": SINE[::30]}, "too_few_points"),
        ({"phase": [], "mag": []}, "too_few_points"),
        ({"values": [1, 2, 3]}, "too_few_points"),
        ({"phase": PHASE, "mag": np.full(300, 15.1)}, "flat"),
        ({"phase": PHASE, "mag": np.random.default_rng(3).normal(15, 0.1, 300)}, "flat"),
        ({"values": np.full(64, 0.1)}, "flat"),
        ({"phase": PHASE * 0.45, "mag": SINE}, "phase_gaps"),
        ({"time": PHASE, "mag": SINE}, "no_period"),
    ],
)
def test_a_curve_that_cannot_be_judged_is_unscored(model, fields, reason):
    [score] = pcad.score(model, [pcad.Curve("a", **fields)])
    assert (score.status, score.reason, score.p_value, score.cluster) == ("unscored", reason, None, None)


def test_a_malformed_curve_is_named():
    with pytest.raises(ValueError, match="curve 'a': phase has 2 points but mag has 1"):
        pcad.prepare([pcad.Curve("a", phase=[0, 0.5], mag=[1])])


@given(star=st.integers(0, 200), turn=st.floats(-3, 3), offset=st.floats(-50, 50), seed=st.integers(0, 99))
def test_scores_ignore_phase_order_and_offset(stars, model, star, turn, offset, seed):
    curve = replace(stars[star], phase=stars[star].time / stars[star].period)
    order = np.random.default_rng(seed).permutation(len(curve.mag))
    phase = (curve.time / curve.period + turn)[order]
    moved = pcad.Curve("b", phase=phase, mag=curve.mag[order] + offset, err=curve.err[order], period=curve.period)
    before, after = pcad.score(model, [curve, moved])
    assert (after.global_score, after.local_score) == pytest.approx((before.global_score, before.local_score), abs=1e-5)
    assert (after.p_value, after.cluster) == (pytest.approx(before.p_value, rel=1e-2), before.cluster)
    assert (after.shift + turn - before.shift + 0.5) % 1 == pytest.approx(0.5, abs=0.005)


@given(star=st.integers(0, 200), scale=st.floats(1e-3, 1e3), in_flux=st.booleans())
def test_the_papers_scores_ignore_scale(stars, model, star, scale, in_flux):
    curve, wave = stars[star], stars[star].mag - stars[star].mag.mean()
    scaled = replace(curve, mag=None, flux=-wave * scale) if in_flux else replace(curve, mag=wave * min(scale, 3))
    before, after = pcad.score(model, [curve, scaled])
    assert (after.global_score, after.local_score) == pytest.approx((before.global_score, before.local_score), abs=1e-5)
