"""A star's history that keeps each point's field."""

import numpy as np

from pcad_stream import settings
from pcad_stream.formats.epochs import POINT
from pcad_stream.store.history import Histories, Key
from tests.released import redis_contents
from tests.released.releases import those_with


@those_with("history-with-fields.json")
def test_a_released_history_opens_with_every_point_and_its_field(release, client):
    recorded, key = release.read("history-with-fields.json"), Key("g", "two fields")
    redis_contents.restore(client, recorded["redis"])
    history = Histories(client, "ztf", settings.Ingest()).add({key: np.empty(0, POINT)})[key]
    assert list(map(list, history.points.tolist())) == recorded["points"]
