"""Photometry from two sources is two segments."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import curve_message
from pcad_stream.method.describe.levelling import levelled
from tests.support.lyrae import observe

STAR = observe(points=150)
SECOND = {"later": np.arange(150) >= 100, "among the first": np.arange(150) % 3 == 0}


@pytest.mark.parametrize("offset", [0.05, -0.85])
@pytest.mark.parametrize("is_second", SECOND.values(), ids=SECOND)
@pytest.mark.parametrize("form", ["times", "phases", "flux"])
def test_a_second_source_is_brought_to_the_level_of_the_first(form, is_second, offset):
    star = replace(STAR, mag=STAR.mag + offset * is_second, segments=is_second.astype(int))
    if form == "phases":
        star = replace(star, time=None, phase=star.time / star.period % 1)
    if form == "flux":
        star = replace(star, mag=None, flux=10 ** (-0.4 * star.mag), err=None)
    level = levelled(curve_message.decode(curve_message.encode(star)))
    np.testing.assert_allclose(-2.5 * np.log10(level.flux) if form == "flux" else level.mag, STAR.mag, atol=0.012)


def test_an_offset_raises_no_alert_but_a_fade_within_a_segment_does(model):
    is_second = np.arange(150) >= 60
    star = replace(STAR, mag=STAR.mag + 0.3 * is_second)
    parted = replace(star, segments=is_second)
    faded = replace(parted, mag=star.mag + 0.4 * (np.arange(150) >= 120))
    assert (pcad.score(model, [star, parted, faded]).p_value < 0.01).tolist() == [True, False, True]
    assert pcad.explain(faded, model).change.size == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(("segments", "cause"), [([1, 2], "segments has 2 points"), (range(150), "limit is 64")])
def test_a_message_with_absurd_segments_is_refused(segments, cause):
    with pytest.raises(curve_message.Malformed, match=cause):
        curve_message.decode(curve_message.encode(replace(STAR, segments=segments)))
