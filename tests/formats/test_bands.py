"""Stars of several bands, in each stored format."""

import json

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import curve_message, reservoir_entry


def test_a_message_keeps_each_points_band_and_says_that_it_is_newer(joint_stars, messages):
    message = curve_message.encode(joint_stars[0])
    assert list(curve_message.decode(message).bands) == list(joint_stars[0].bands)
    assert [json.loads(each).get("schema_version", 1) for each in (messages[0], message)] == [1, 2]


@pytest.mark.parametrize("fault", [{"bands": ["g"]}, {"band": "g"}, {"bands": "g"}])
def test_bands_that_do_not_suit_the_points_are_refused_by_name(joint_stars, fault):
    message = json.loads(curve_message.encode(joint_stars[0])) | fault
    with pytest.raises(Exception, match="bands"):
        curve_message.decode(json.dumps(message).encode())


def test_a_model_scores_the_same_once_it_is_saved(joint_model, joint_model_path, joint_stars):
    loaded = pcad.load(joint_model_path)
    assert loaded.version == joint_model.version
    before, after = (pcad.score(model, joint_stars[:100]).p_value for model in (joint_model, loaded))
    np.testing.assert_array_equal(before, after)


def test_a_reservoir_entry_keeps_what_training_needs(joint_model, joint_stars):
    stars, preparation = joint_stars[:50], joint_model.preparation
    prepared = preparation.prepare(stars)
    entries = [reservoir_entry.encode(star, prepared, row, 1) for row, star in enumerate(stars)]
    curves, stored = reservoir_entry.decode(entries, preparation)
    assert [sorted(curve.bands) for curve in curves] == [sorted(star.bands) for star in stars]
    after, before = (joint_model.engine.score(each).p_value for each in (stored, prepared))
    np.testing.assert_allclose(after, before, rtol=0.2)
    # Rounding may carry one star's worst night across the limit at which it is dropped.
    assert np.sum(np.abs(after - before) > 0.05) <= 1
