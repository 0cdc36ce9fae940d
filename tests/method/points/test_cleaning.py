from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from pcad_stream.method.points.cleaning import REPEATED, SENTINEL, cleaned, repeats
from pcad_stream.method.points.curve import bands_of, with_points


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3), st.integers(14, 15)), max_size=30))
def test_a_repeat_is_a_row_that_came_before(rows):
    curve, time, mag = np.reshape(rows, (-1, 3)).astype(int).T
    assert repeats(curve, time * 1.0, mag * 1.0, None).tolist() == [row in rows[:n] for n, row in enumerate(rows)]


def test_rows_sent_twice_score_as_if_sent_once(model, stars):
    twice = [with_points(star, np.tile(np.arange(len(star.time)), 2)) for star in stars[:8]]
    assert list(pcad.score(model, twice)) == list(pcad.score(model, stars[:8]))


def test_a_band_of_sentinels_is_gone_and_bands_do_not_repeat_each_other(stars):
    star = with_points(stars[0], np.tile(np.arange(40), 4))
    star = replace(star, band=None, bands=np.repeat(list("ggri"), 40), mag=np.append(star.mag[:120], [99.0] * 40))
    [kept], dropped = cleaned([star])
    assert (bands_of(kept), len(kept.time), dropped) == (["g", "r"], 80, {SENTINEL: 40, REPEATED: 40})


def test_a_flux_of_99_and_an_even_cycle_are_kept():
    curves = [pcad.Curve("a", phase=[0.1, 0.2], flux=[99.0, 100.0]), pcad.Curve("b", values=[99.0, 99.0, 0.0])]
    assert cleaned(curves) == (curves, {})


def test_minus_99_is_a_flux_only_among_whole_numbers_that_reach_it():
    fluxes = [-99, -80, 3, 50], [-99, 1, 3, 50], [-99, -80.5, 3, 50]
    kept, _ = cleaned([pcad.Curve("a", phase=[0.1, 0.2, 0.3, 0.4], flux=flux) for flux in fluxes])
    assert [len(curve.flux) for curve in kept] == [4, 3, 3]
