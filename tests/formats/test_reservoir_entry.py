import random
from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import reservoir_entry
from pcad_stream.method.current import NewPreparation
from pcad_stream.scoring.verdicts import judge
from tests.support.fuzz import mutate
from tests.support.lyrae import observe


def entries_of(curves):
    prepared = pcad.prepare(curves)._prepared
    return [reservoir_entry.encode(curve, prepared, row, 5) for row, curve in enumerate(curves)], prepared


def as_phases(star):
    return replace(star, phase=star.time / star.period, time=None, band="g")


@pytest.mark.parametrize("bins", [128, 256])
def test_entries_keep_what_training_needs_and_damaged_ones_are_left_out(stars, bins):
    entries, prepared = entries_of([as_phases(star) for star in stars[:3]])
    curves, decoded = reservoir_entry.decode(
        [*entries, b"", entries[0][:90], b"\3" + entries[0][1:]], NewPreparation(bins)
    )
    assert {curve.band for curve in curves} == {"g"}
    np.testing.assert_array_equal(decoded.noise, prepared.noise)
    np.testing.assert_allclose(decoded.shapes, prepared.shapes[:, :: 256 // bins] * np.sqrt(256 / bins), atol=0.01)


def test_a_star_with_times_scores_from_its_entry_as_from_its_curve(stars, model):
    in_flux = replace(stars[0], mag=None, flux=1e-9 * 10 ** (-0.4 * stars[0].mag), err=None)
    curves = [*stars[:100], in_flux]
    entries, _ = entries_of(curves)
    stored = judge(model, *reservoir_entry.decode(entries, model.preparation)).scored
    assert np.median(np.abs(np.log(stored.p_value / pcad.score(model, curves).p_value))) < 0.02
    assert np.isfinite(stored.time_p_value).all()
    assert len(entries[0]) < 8 * len(stars[0].time) + 80


def test_a_long_curve_keeps_its_own_measures_in_a_bounded_entry():
    [entry], prepared = entries_of([observe(points=20_000)])
    [curve], decoded = reservoir_entry.decode([entry], NewPreparation())
    assert len(entry) < 10_000
    assert len(curve.time) == 1000
    np.testing.assert_array_equal(decoded.timing, prepared.timing)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_no_damage_to_an_entry_stops_the_scoring(stars, model):
    entries, _ = entries_of([stars[0], as_phases(stars[1]), observe(points=1100)])
    rng = random.Random(0)
    curves, prepared = reservoir_entry.decode([mutate(entry, rng) for entry in entries * 100], model.preparation)
    assert 0 < len(curves) < 300
    assert (judge(model, curves, prepared).scored.p_value > 0).all()
