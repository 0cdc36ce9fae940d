"""What many marks cost a worker: the first arrival of marked stars, each of which writes its portrait."""

import time
from contextlib import ExitStack

import pcad_stream as pcad
from benchmarks.compare import times_the_time
from benchmarks.data import catalina
from benchmarks.table import show
from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.formats.curve_message import encode
from pcad_stream.formats.mark import Mark
from pcad_stream.scoring.marks import portrait_in
from pcad_stream.scoring.verdicts import judge
from pcad_stream.store.connection import connect
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.registry import Registry
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings
from stack.redis import RedisServer

_COUNTS, _STARS, _BATCH = (2_000, 100_000), 500, 50


def measure(folder):
    model, stars = pcad.load(folder / "model.json"), catalina().curves[:_STARS]
    with ExitStack() as running:
        server = RedisServer(folder / "marks")
        server.start()
        running.callback(server.kill)
        few, many = (_seconds(connect(settings.Redis(url=server.url)), model, stars, count) for count in _COUNTS)
    show("A marked star's first arrival", ("Marks", "CPU ms"), zip(_COUNTS, (1000 * few, 1000 * many), strict=True))
    return [times_the_time("With 100,000 marks, against 2,000", many / few, 1.5)]


def _seconds(client, model, stars, count):
    name, portrait = f"marks-{count}", portrait_in(judge(model, stars[:1]), 0)
    Registry(client, name).install(model, hold=False)
    others = [Mark(id=f"other {n}", mark="known", portrait=portrait) for n in range(count)]
    MarkStore(client, name).put([*others, *(Mark(id=star.id, mark="known") for star in stars)])
    groups = (settings.Topics(), settings.Alerting(), settings.Worker(), settings.Reservoir(), settings.Preparing())
    health, log = Health(name, 60), MemoryLog()
    scorer = Scorer(client, health, ScorerSettings(name, *groups))
    loop = Loop(MemoryTransport(log, ["in"], "g"), scorer, health, _BATCH)
    log.send([Outgoing("in", None, encode(star)) for star in stars])
    loop.turn()  # It loads the marks once.
    started = time.process_time()
    while loop.turn():
        pass
    return (time.process_time() - started) / (len(stars) - _BATCH)
