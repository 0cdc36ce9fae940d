import time
from dataclasses import replace

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.errors import Unavailable
from pcad_stream.formats.curve_message import encode
from pcad_stream.store.registry import Registry
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from pcad_stream.worker.scorer import Scorer, ScorerSettings
from tests.support.lyrae import observe, pulse


@pytest.fixture
def pipeline(client, model):
    """The real scorer and Redis, over the in-process log. Each call is a new worker."""
    Registry(client, "default").install(model, hold=False)
    log = MemoryLog()

    def work(*curves, group="g", transport=MemoryTransport, **worker):
        log.send([Outgoing("pcad.curves", None, encode(curve)) for curve in curves])
        rule, health = settings.Alerting(alert_rate=0.02), Health("default", 60)
        groups = (settings.Topics(), rule, settings.Worker(**worker), settings.Reservoir(), settings.Preparing())
        scorer = Scorer(client, health, ScorerSettings("default", *groups))
        Loop(transport(log, ["pcad.curves"], group), scorer, health, 100).turn()
        return len(log.topics["pcad.alerts"])

    return work


def test_a_star_is_quiet_during_its_cooldown_unless_clearly_stranger(pipeline, odd):
    assert pipeline(odd, odd) == 1
    assert pipeline(odd) == 1
    assert pipeline(replace(odd, id="{another}:* star")) == 2
    assert pipeline(replace(odd, time=1000 * odd.time, period=1000 * odd.period, mag=100 * odd.mag)) == 3


def test_the_cooldown_ends_and_can_be_off(pipeline, odd):
    assert pipeline(odd, odd, cooldown_seconds=0) == 2
    assert pipeline(odd, cooldown_seconds=0.05) == 3
    time.sleep(0.1)
    assert pipeline(odd) == 4


def test_the_cooldown_never_swallows_an_undelivered_alert(pipeline, odd):
    class Refusing(MemoryTransport):
        def deliver(self, outputs):
            assert outputs
            raise Unavailable("refused")

    with pytest.raises(Unavailable):
        pipeline(odd, transport=Refusing)
    assert pipeline() == 1


def test_a_change_passes_the_cooldown_once(pipeline):
    def star(until, signal):
        whole = observe(lambda t: signal(t) + 0.08 * np.sin(2 * np.pi * t / 0.4251))
        seen = whole.time < until
        return replace(whole, time=whole.time[seen], mag=whole.mag[seen], err=whole.err[seen])

    def fading(time):
        return pulse(time) + 0.4 * (time > 60850) + 2 * (time > 61250)

    never_stranger = {"cooldown_factor": 1e300}
    assert pipeline(star(60850, fading), **never_stranger) == 1
    assert pipeline(star(60960, fading), star(61130, fading), **never_stranger) == 2
    assert pipeline(star(61240, fading), **never_stranger) == 2
    assert pipeline(star(61400, fading), **never_stranger) == 3
