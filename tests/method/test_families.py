"""A strange star's family, and its twins."""

from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import model_file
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
def test_a_family_is_named_from_the_evidence(model, star, family, ratio):
    [score] = pcad.score(model, [star]).top(1)
    assert (score.family, score.period_ratio) == (family, pytest.approx(ratio, abs=0.002))


def test_an_eccentric_binary_is_named_and_gets_no_hint_and_an_ordinary_star_has_no_family(model, stars):
    eccentric, ordinary = pcad.score(model, [*of_kind(stars, "eccentric binary"), observe()]).top(2)
    assert (eccentric.family, eccentric.hint, ordinary.family) == ("eccentric eclipses", None, None)


@pytest.fixture(scope="module")
def crowded(stars):
    """With sixty double-mode stars, eight of a new kind, and one of its own kind."""
    crowd = [replace(beating(0.745, 0.04 + seed / 400, seed=seed, points=200), id=f"d{seed}") for seed in range(60)]
    handful = [replace(beating(0.61, seed=seed), id=f"new {seed}") for seed in range(8)]
    everyone = [*stars, *crowd, *handful, replace(beating(0.95), id="doublet")]
    model = pcad.fit(everyone, k=4)
    return model, pcad.score(model, everyone)


def test_a_star_with_few_twins_comes_before_a_stronger_one_with_many(crowded):
    _, scores = crowded
    assert (scores["doublet"].twins, scores["new 0"].twins) == (0, 7)
    assert scores["d50"].twins == pytest.approx(59, abs=8)
    assert scores["d50"].family_share == scores["d50"].twins / len(scores)
    assert scores["doublet"].p_value < scores["new 0"].p_value < scores["d50"].p_value < scores["d5"].p_value < 0.1


def test_a_handful_of_twins_is_a_new_kind_and_a_crowd_is_not(crowded):
    model, _ = crowded
    [kind] = [kind for kind in model_file.decode(model.document).engine.new_kinds if "period," in kind.family]
    assert (kind.family, sorted(kind.ids)) == ("second period, ratio near 0.6", [f"new {seed}" for seed in range(8)])
    assert kind.periods == pytest.approx((PERIOD, PERIOD), rel=1e-3)


def test_a_larger_fade_is_never_less_strange(model):
    fades = [observe(lambda t, size=size: pulse(t) + size * (t > 61150)) for size in (0.05, 0.1, 0.2, 0.4, 0.8)]
    assert (np.diff(pcad.score(model, fades).p_value) <= 0).all()
