import struct

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.formats import reservoir_entry
from pcad_stream.formats.epochs import POINT
from pcad_stream.store.history import Histories, Key
from pcad_stream.store.registry import Registry
from tests.released.test_format_1 import ALERT, STORED


def test_stored_redis_contents_open(client):
    client.hset("pcad:v1:{default}:models", ALERT.model_version, (STORED / "model-1.json").read_bytes())
    client.hset("pcad:v1:{default}:state", "current", ALERT.model_version)
    model = Registry(client, "default").load()
    curves, prepared = reservoir_entry.decode([(STORED / "reservoir-entry-1.bin").read_bytes()], model.preparation)
    assert model.engine.score(prepared).p_value == pytest.approx([ALERT.p_value], rel=1e-3)
    assert {curve.band for curve in curves} == {"g"}
    client.set("pcad:v1:{ztf}:history:g:a", struct.pack("<BIIdff", 1, 7, 3, 60000.5, 15.25, 0.5))
    [history] = Histories(client, "ztf", settings.Ingest()).add({Key("g", "a"): np.empty(0, POINT)}).values()
    assert (history.points.tolist(), history.added, history.emitted) == ([(60000.5, 15.25, 0.5, 0)], 7, 3)
