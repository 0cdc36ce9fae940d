"""What a site that discovers costs: the searches' CPU time, and the Redis that its objects take."""

from collections import deque
from itertools import islice

from benchmarks.compare import at_most, cpu, interleaved
from benchmarks.data import in_bands
from benchmarks.discovery import first_nights, history_of, quasars
from benchmarks.periods import lomb_scargle, searched
from benchmarks.table import show
from pcad_stream import settings
from pcad_stream.batch.run import valkey
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.feeds.simulated import alerts_of, simulated_field
from pcad_stream.ingest.bridge import Bridge
from pcad_stream.ingest.catalog_keeper import CatalogKeeper
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport


def measure(folder):
    field = in_bands("ztf_field").curves[::10]
    ours, theirs = (cpu(lambda f=f: deque(map(f, field), 0), len(field)) for f in (searched, lomb_scargle))
    yield at_most("`pcad search` on a ZTF field, against a bare periodogram", interleaved(ours, theirs), 0.02)
    variables = [first_nights(star, 200) for star in in_bands("ztf").curves[::8]]
    rows = [("ZTF's variables, to 200 nights", *_following(variables)), ("Rubin's quasars", *_following(quasars()))]
    show("Following an object", ("Objects", "Searches", "ms of CPU in all"), rows)
    show("Redis for an unlisted object in one band", ("Points", "Bytes"), [_redis_for(count) for count in (3000, None)])


def _following(stars):
    searches = sum(len(history_of(star)) for star in stars) / len(stars)
    return searches, cpu(lambda: deque(map(history_of, stars), 0), len(stars))() / 1000


def _redis_for(alerts):
    """The mean points and bytes of a simulated field's objects, after so many of its alerts."""
    log, health, config = MemoryLog(), Health("ztf", 60), settings.Ingest.model_construct(discover=True)
    log.send([Outgoing("alerts", *alert) for alert in islice(alerts_of(simulated_field()), alerts)])
    with valkey() as (client, _):
        bridge = Bridge(client, health, CatalogKeeper(None, 2), config, "dead", str.encode)
        loop = Loop(MemoryTransport(log, ["alerts"], "ingest"), bridge, health, 500)
        while loop.turn():
            pass
        histories = client.keys("*history:*")
        points = sum(map(client.strlen, histories)) // 16
        return points // len(histories), sum(client.memory_usage(key, 0) for key in client.scan_iter()) // len(
            histories
        )
