"""A strange star's family, and a list in which no family has it all."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from tests.support.lyrae import PERIOD, observe, pulse
from tests.support.marks import of_kind

DOUBLE_MODE = "second period, ratio 0.745, as in double-mode RR Lyrae"


def beating(ratio, size=0.15, **options):
    return observe(lambda t: pulse(t) + size * np.sin(2 * np.pi * t / PERIOD / ratio), each_night=2, **options)


@pytest.mark.parametrize(
    ("star", "family", "ratio"),
    [
        (beating(0.745), DOUBLE_MODE, 0.745),
        (beating(0.95), "close doublet", 0.95),
        (beating(0.61), "second period, ratio near 0.6", 0.61),
        (observe(lambda t: pulse(t + (t > 61150) * PERIOD / 3)), "phase jump", None),
        (observe(lambda t: pulse(t) + 0.6 * (t > 61150)), "step in brightness", None),
    ],
)
def test_it_is_named_from_the_evidence(model, star, family, ratio):
    [score] = pcad.score(model, [star]).top(1)
    assert (score.family, score.period_ratio) == (family, pytest.approx(ratio, abs=0.002))


def test_an_eccentric_binary_is_named_and_gets_no_hint_and_an_ordinary_star_has_no_family(model, stars):
    eccentric, ordinary = pcad.score(model, [*of_kind(stars, "eccentric binary"), observe()]).top(2)
    assert (eccentric.family, eccentric.hint, ordinary.family) == ("eccentric eclipses", None, None)


def test_a_populous_family_leaves_room_and_its_best_still_reach_the_top(stars):
    crowd = [replace(beating(0.745, 0.04 + seed / 400, seed=seed, points=200), id=f"d{seed}") for seed in range(60)]
    everyone = [*stars, *crowd, replace(beating(0.95), id="doublet")]
    top = pcad.score(pcad.fit(everyone, k=4), everyone).top(15)
    members = [score for score in top if score.family == DOUBLE_MODE and score.p_value < 0.01]
    assert 1 <= len(members) <= len(top) / 3
    assert members[0].family_share == pytest.approx(60 / len(everyone), rel=0.3)
    assert "doublet" in [score.id for score in top]
