from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from pcad_stream.method.evidence.features import FINE, HARMONICS
from pcad_stream.method.paper.correlate import align
from tests.support import oracle


def test_compiled_preparation_equals_the_plain_one(stars):
    # As phases, since a curve with times may lose one bad night first.
    folded = [replace(star, phase=star.time * (1 / star.period)) for star in stars[:300]]
    np.testing.assert_allclose(pcad.prepare(folded).shapes, [oracle.prepare(s) for s in stars[:300]], atol=1e-5)


def test_compiled_features_and_density_equal_the_plain_ones(stars, model):
    prepared = pcad.prepare(stars[:200])._prepared
    features = model.describer(prepared)
    harmonics = np.fft.rfft(align(prepared.shapes, features.lag))[:, 1 : HARMONICS + 1] * np.sqrt(2 / 256)
    np.testing.assert_allclose(features.values[:, :FINE], np.hstack([harmonics.real, -harmonics.imag]), atol=1e-5)
    plain = [oracle.surprise(model.mixture, features, row) for row in range(200)]
    np.testing.assert_allclose(model.surprise[3](features), plain, atol=1e-6)
