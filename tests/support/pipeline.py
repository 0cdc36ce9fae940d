"""The real scorer and Redis, over the in-process log."""

import json

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.formats.curve_message import encode
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings


class Pipeline:
    def __init__(self, client):
        self.client, self.log = client, MemoryLog()

    def start(self, transport=MemoryTransport, rule=None, batch_size=100, **worker):
        """A new worker takes over."""
        self.health, rule = Health("default", 60), rule or settings.Alerting(alert_rate=0.02)
        worker = settings.Worker(model_refresh_seconds=1e-9, **worker)
        groups = (settings.Topics(), rule, worker, settings.Reservoir(), settings.Preparing())
        self.scorer = Scorer(self.client, self.health, ScorerSettings("default", *groups))
        self._loop = Loop(transport(self.log, ["pcad.curves"], "g"), self.scorer, self.health, batch_size)
        return self

    def feed(self, curves):
        """Returns how many alerts there have been in all."""
        self.log.send([Outgoing("pcad.curves", None, encode(curve)) for curve in curves])
        while self._loop.turn():
            pass
        return len(self.log.topics["pcad.alerts"])

    def read(self, topic):
        return [json.loads(record.value) for record in self.log.topics[topic]]

    def metric(self, name, **labels):
        return self.health.metrics.registry.get_sample_value(name, {"population": "default", **labels})
