"""Fuzzing of the model loader."""

import hashlib
import random
from dataclasses import replace

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from pcad_stream.formats import model_file
from tests.support.fuzz import anything, mutate, rounds
from tests.support.soundness import assert_sound

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def resealed(body):
    checksum = hashlib.sha256(body).hexdigest().encode()
    return b'{"format":"pcad-model","format_version":4,"sha256":"%s","model":%s}' % (checksum, body)


@rounds
def test_a_fuzzed_model_is_refused_or_scores_soundly(stars, rounds):
    """Mostly with a correct checksum, so that the damage reaches the checks behind it."""
    rng, loaded = random.Random(0), 0
    whole = pcad.fit(pcad.prepare(stars[:40], bins=32), k=2).document
    body = whole[whole.index(b'"model":') + 8 : -2]
    for n in range(rounds):
        try:
            model = model_file.decode(resealed(mutate(body, rng)) if n % 5 else mutate(whole, rng))
        except model_file.BadModel:
            continue
        loaded += 1
        assert_sound(model, stars[n % 100])
    assert 0 < loaded < rounds


@given(data=st.binary(max_size=50) | anything.map(msgspec.msgpack.encode))
def test_bytes_that_are_not_a_model_are_refused(data):
    with pytest.raises(model_file.BadModel):
        model_file.decode(data)


def test_a_model_carries_its_tuning(model, stars):
    def retuned(**changes):
        preparation = replace(model.preparation, tuning=model.engine.tuning._replace(**changes))
        return model_file.seal(replace(model.engine, preparation=preparation), model.bands)

    loaded = model_file.decode(retuned(scatter_weight=2.5).document)
    assert loaded.engine.tuning.scatter_weight == 2.5
    assert list(pcad.score(loaded, stars[:20]).p_value) != list(pcad.score(model, stars[:20]).p_value)
    with pytest.raises(model_file.BadModel, match="max_width"):
        model_file.decode(retuned(max_width=0.5).document)
