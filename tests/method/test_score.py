from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.simulate import simulate
from tests.support.shapes import likeness


@pytest.fixture(scope="module")
def unseen():
    return list(simulate(6000, seed=2))


def test_the_scores_are_the_papers(stars, model):
    prepared = pcad.prepare(stars[:20])
    for shape, score in zip(prepared.shapes, pcad.score(model, prepared), strict=True):
        r = np.array([likeness(shape, centroid) for centroid in model.centroids])
        assert (score.global_score, score.local_score) == pytest.approx((r @ model.weights, r.max()), abs=1e-5)
        assert score.cluster == r.argmax()


def test_the_shift_lays_the_points_on_the_centroid(stars, model):
    for star, score in zip(stars[:20], pcad.score(model, stars[:20]), strict=True):
        bins = ((star.time / star.period + score.shift) % 1 * 256).astype(int)
        assert np.corrcoef(-star.mag, model.centroids[score.cluster][bins])[0, 1] > 0.6


def test_a_score_does_not_depend_on_its_batch(stars, model):
    assert [pcad.score(model, [star])[0] for star in stars[:150]] == list(pcad.score(model, stars[:150]))


def test_a_saved_model_scores_the_same(stars, model, model_path):
    assert list(pcad.score(pcad.load(model_path), stars)) == list(pcad.score(model, stars))


def test_the_models_own_preparation_is_used(stars, model):
    assert list(pcad.score(model, pcad.prepare(stars[:9], bins=64))) == list(pcad.score(model, stars[:9]))


def test_the_top_lists_hold_the_lowest_scores_overall_and_by_cluster(stars, model):
    scores = pcad.score(model, stars)
    assert [s.global_score for s in scores.top(5, by="global_score")] == sorted(scores.global_score)[:5]
    for cluster, top in scores.top_per_cluster(3).items():
        assert [s.local_score for s in top] == sorted(s.local_score for s in scores if s.cluster == cluster)[:3]


@pytest.mark.parametrize(
    "change",
    [
        lambda star: star,
        lambda star: replace(star, err=None),
        lambda star: replace(star, phase=star.time / star.period, time=None, period=None),
        lambda star: replace(star, flux=star.mag.mean() - star.mag, mag=None),
    ],
    ids=["whole", "no errors", "no period", "no amplitude"],
)
def test_the_rate_set_is_the_rate_seen(unseen, model, change):
    p_value = pcad.score(model, map(change, unseen)).p_value
    for rate in (0.01, 0.1, 0.5):
        assert 0.6 < (p_value < rate).mean() / rate < 1.6


def test_planted_oddities_rank_at_the_top(unseen, model):
    planted = {star.id for star in unseen if star.meta["planted"]}
    assert len(planted & {score.id for score in pcad.score(model, unseen).top(48)}) >= 0.85 * len(planted)


def test_a_star_is_picked_by_its_id_and_has_its_reasons_and_its_likes(stars, model, odd):
    scores = pcad.score(model, [*stars[:120], replace(odd, id="twin")])
    assert scores[odd.id] == pcad.score(model, odd)[0]
    assert (scores[odd.id].why, scores[0].why) == (["local_shape"], [])
    assert pcad.similar(scores, odd.id, 2)[0].id == "twin"
    assert len(scores.plot("twin").axes) == len(scores.plot(scores[3]).axes) == 6
    with pytest.raises(KeyError, match="no curve has the id 'nobody'"):
        scores["nobody"]


def test_bands_are_not_mixed_in_silence(stars):
    with pytest.warns(UserWarning, match="bands g, r. Use `joint=True`"):
        pcad.fit([replace(star, band="gr"[n % 2]) for n, star in enumerate(stars[:40])], k=1)
