import threading

import numpy as np

from pcad_stream import settings
from pcad_stream.formats.epochs import POINT
from pcad_stream.store.history import Histories, Key


def test_two_writers_of_one_history_lose_no_points(client):
    def add(start):
        for n in range(start, 200, 2):
            Histories(client, "ztf", settings.Ingest()).add({Key("g", "a"): np.array([(n, 15, 0.1, 0)], POINT)})

    threads = [threading.Thread(target=add, args=[start]) for start in (0, 1)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    [history] = Histories(client, "ztf", settings.Ingest()).add({Key("g", "a"): np.empty(0, POINT)}).values()
    assert history.points["time"].tolist() == list(range(200))
