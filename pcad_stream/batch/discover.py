"""Discovery with no services: the real ingest and search, on embedded Valkey and an in-process log."""

from collections.abc import Iterable
from dataclasses import replace

from pcad_stream import settings
from pcad_stream.batch.run import drain, valkey
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.discovery.searcher import NAME, Searcher, SearcherSettings
from pcad_stream.formats import curve_message
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.method.periods.schedule import PERIOD_RANGE
from pcad_stream.method.points.curve import Curve
from pcad_stream.scoring.progress import Watcher
from pcad_stream.store.discoveries import Discoveries
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport

_ALERTS, _DEAD_LETTERS = "alerts", "dead-letters"
_AT_ONCE = 500


def discover(alerts: Iterable[tuple[bytes, bytes]], joint: bool, watcher: Watcher) -> list[Curve]:
    """Find periods in ZTF's alerts of band g, each given as its key and value.

    Returns the last curve of each confirmed star.
    """
    # Built from defaults alone: the environment may describe a real deployment.
    config, log = settings.Ingest.model_construct(discover=True, joint=joint, bands=["g"]), MemoryLog()
    with watcher.activity("Simulating alerts") as progress:
        log.send([Outgoing(_ALERTS, key, value) for key, value in progress.counting(alerts)])
    with valkey() as (client, _):
        ingesting, searching = Health(config.survey, float("inf")), Health(NAME, float("inf"))
        bridge = Bridge(client, ingesting, CatalogKeeper(None, config.match_radius), config, _DEAD_LETTERS, str.encode)
        searcher = Searcher(client, searching, SearcherSettings(config, {}, _DEAD_LETTERS, PERIOD_RANGE))
        drain(Loop(MemoryTransport(log, [_ALERTS], "ingest"), bridge, ingesting, _AT_ONCE), "Ingesting", watcher)
        requests = MemoryTransport(log, [config.searches_topic], NAME)
        drain(Loop(requests, searcher, searching, _AT_ONCE), "Searching (the first run also compiles)", watcher)
        periods = {star: found.confirmed for star, found in Discoveries(client, config.survey).confirmed()}
    curves = {
        curve.id: curve for curve in (curve_message.decode(sent.value) for sent in log.topics[config.topic_of("g")])
    }
    # Ingest ran ahead of the searches here, so no later alert has carried the refined periods to the curves.
    return [
        replace(curve, period=confirmed.period) for star, curve in curves.items() if (confirmed := periods.get(star))
    ]
