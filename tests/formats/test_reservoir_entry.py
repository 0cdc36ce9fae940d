import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats import reservoir_entry


@pytest.mark.parametrize("bins", [128, 256])
def test_entries_keep_what_training_needs_and_damaged_ones_are_left_out(stars, bins):
    prepared = pcad.prepare(stars[:3])._prepared
    entries = [reservoir_entry.encode(prepared, row, 5, "g") for row in range(3)]
    decoded, bands = reservoir_entry.decode([*entries, b"", entries[0][:90], b"\2" + entries[0][1:]], bins)
    assert bands == {"g"}
    np.testing.assert_array_equal(decoded.noise, prepared.noise)
    np.testing.assert_allclose(decoded.shapes, prepared.shapes[:, :: 256 // bins] * np.sqrt(256 / bins), atol=0.01)
