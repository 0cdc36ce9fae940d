from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from tests.support.shapes import TEMPLATES, observe, planted


def test_a_fixed_k_is_kept_and_the_seed_decides_the_model(stars):
    first, again, other = (pcad.fit(stars[:400], k=6, seed=seed) for seed in (1, 1, 2))
    assert len(first.centroids) == 6
    assert first.version == again.version != other.version


def test_weights_come_from_all_stars_and_not_the_sample():
    model = pcad.fit(planted(1, 700) + planted(2, 300), k=2, sample_size=100)
    np.testing.assert_allclose(model.weights, [0.85, 0.15])


@pytest.mark.parametrize("k", [None, 3])
def test_a_handful_of_outliers_gets_no_centroid_and_ranks_first(k):
    rng = np.random.default_rng(0)
    stars = planted(2, 600) + [observe(TEMPLATES[4], rng, name="odd") for _ in range(15)]
    scores = pcad.score(pcad.fit(stars, k=k), stars)
    assert [score.id for score in scores.top(15, by="local_score")] == ["odd"] * 15
    assert [score.id for score in scores.top(15, by="shape_p_value")] == ["odd"] * 15
    by_p_value = [score.id for score in scores.top(21)]  # They are a populous family, so they share the top seven.
    assert "odd" in by_p_value[:3]
    assert by_p_value.count("odd") >= 14


def test_identical_stars_still_give_a_model_that_scores():
    stars = planted(1, 1) * 60
    scores = pcad.score(pcad.fit(stars), stars[:1] + planted(2, 2)[1:])
    assert scores.p_value[1] < 0.01 < scores.p_value[0]


def test_extreme_periods_and_amplitudes_still_give_a_model_that_loads(tmp_path):
    sizes = np.tile([1e-80, 1, 1e80], 30)
    stars = [
        replace(star, period=size**3, mag=star.mag * size) for star, size in zip(planted(2, 90), sizes, strict=True)
    ]
    pcad.save(pcad.fit(stars), tmp_path / "model")
    assert np.isfinite(pcad.score(pcad.load(tmp_path / "model"), stars).p_value).tolist() == (sizes <= 1).tolist()


@pytest.mark.parametrize(("count", "options", "cause"), [(10, {}, "too few stars"), (40, {"k": 20}, "k must be")])
def test_an_impossible_fit_says_why(count, options, cause):
    with pytest.raises(ValueError, match=cause):
        pcad.fit(planted(2, count), **options)
