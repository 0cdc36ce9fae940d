"""What users have stored must open in every later release. Add a file for each new format version; change none."""

import struct
from pathlib import Path

import msgspec
import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.formats import curve_message, records, reservoir_entry
from pcad_stream.method.score import score
from pcad_stream.store.history import POINT, Histories, Key
from pcad_stream.store.registry import Registry

STORED = Path(__file__).with_name("stored")
ALERT = msgspec.json.decode((STORED / "alert-1.json").read_bytes(), type=records.Alert)


@pytest.mark.parametrize("name", ["curve-1.json", "curve-1.packed"])
def test_a_stored_model_gives_a_stored_curve_its_stored_score(name):
    [now] = pcad.score(pcad.load(STORED / "model-1.json"), [curve_message.decode((STORED / name).read_bytes())])
    assert (now.id, now.cluster, now.model_version) == (ALERT.id, ALERT.cluster, ALERT.model_version)
    assert (now.p_value, now.global_score) == pytest.approx((ALERT.p_value, ALERT.global_score), rel=1e-3)


def test_stored_redis_contents_open(client):
    client.hset("pcad:v1:{default}:models", ALERT.model_version, (STORED / "model-1.json").read_bytes())
    client.hset("pcad:v1:{default}:state", "current", ALERT.model_version)
    prepared, bands = reservoir_entry.decode([(STORED / "reservoir-entry-1.bin").read_bytes()], 32)
    assert score(Registry(client, "default").load(), prepared).p_value == pytest.approx([ALERT.p_value], rel=1e-3)
    assert bands == {"g"}
    client.set("pcad:v1:{ztf}:history:g:a", struct.pack("<BIIdff", 1, 7, 3, 60000.5, 15.25, 0.5))
    [history] = Histories(client, settings.Ingest()).add({Key("g", "a"): np.empty(0, POINT)}).values()
    assert (history.points.tolist(), history.added, history.emitted) == ([(60000.5, 15.25, 0.5)], 7, 3)
