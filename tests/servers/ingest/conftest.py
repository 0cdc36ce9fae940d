from dataclasses import replace
from types import SimpleNamespace

import pytest

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.formats.curve_message import decode
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from tests.support.alerts import RUBIN_ID, Message


@pytest.fixture
def star(stars):
    return replace(stars[0], ra=120.0, dec=-30.0)


@pytest.fixture
def bridge(client, star, tmp_path):
    """The real bridge and Redis, over the in-process log. Each call is a new process, and returns its new curves."""
    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120.0001,-30,{star.period}\n{RUBIN_ID},,,{star.period}\n")
    log, health = MemoryLog(), Health("ztf", 60)

    def run(*messages, transport=MemoryTransport, band="g", batch_size=5000, keeper=None, **options):
        log.send([Outgoing("survey", *(sent if isinstance(sent, Message) else (None, sent))) for sent in messages])
        keeper = keeper or CatalogKeeper(tmp_path / "cat.csv", 2)
        handler = Bridge(client, health, keeper, settings.Ingest(**options), "dead", {}.get)
        before = len(log.topics[f"pcad.curves.{band}"])
        loop = Loop(transport(log, ["survey"], "g"), handler, health, batch_size)
        while loop.turn():
            pass
        return [decode(record.value) for record in log.topics[f"pcad.curves.{band}"][before:]]

    def metric(name, **labels):
        return health.metrics.registry.get_sample_value(name, {"population": "ztf", **labels})

    def count(outcome):
        return metric("pcad_ingest_packets_total", outcome=outcome)

    return SimpleNamespace(run=run, count=count, metric=metric, log=log)
