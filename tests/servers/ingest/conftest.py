from dataclasses import replace
from types import SimpleNamespace

import pytest

from pcad_stream import settings
from pcad_stream.archives.catalog import Catalog
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.formats.curve_message import decode
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport


@pytest.fixture
def star(stars):
    return replace(stars[0], ra=120.0, dec=-30.0)


@pytest.fixture
def bridge(client, star, tmp_path):
    """The real bridge and Redis, over the in-process log. Each call is a new process, and returns its new curves."""
    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120.0001,-30,{star.period}\n170028485706776685,,,0.5\n")
    log, health = MemoryLog(), Health("ztf", 60)

    def run(*messages, transport=MemoryTransport, band="g", **options):
        log.send([Outgoing("survey", None, message) for message in messages])
        handler = Bridge(client, health, Catalog(tmp_path / "cat.csv", {}, 2), settings.Ingest(**options), "dead")
        before = len(log.topics[f"pcad.curves.{band}"])
        Loop(transport(log, ["survey"], "g"), handler, health, 5000).turn()
        return [decode(record.value) for record in log.topics[f"pcad.curves.{band}"][before:]]

    def count(outcome):
        return health.metrics.registry.get_sample_value(
            "pcad_ingest_packets_total", {"population": "ztf", "outcome": outcome}
        )

    return SimpleNamespace(run=run, count=count, log=log)
