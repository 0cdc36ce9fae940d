import time
from dataclasses import replace

import numpy as np
import pytest

from pcad_stream.errors import Unavailable
from pcad_stream.method.points.curve import with_points
from pcad_stream.store.registry import Registry
from pcad_stream.transport.memory import MemoryTransport
from tests.support.lyrae import observe, pulse
from tests.support.pipeline import Pipeline


@pytest.fixture
def pipeline(client, model):
    """Each call is a new worker."""
    Registry(client, "default").install(model, hold=False)
    line = Pipeline(client)
    return lambda *curves, **options: line.start(**options).feed(curves)


def test_a_star_is_quiet_during_its_cooldown_unless_clearly_stranger(pipeline, odd):
    assert pipeline(odd, odd) == 1
    assert pipeline(odd) == 1
    assert pipeline(replace(odd, id="{another}:* star")) == 2
    slow_too = replace(odd, time=1000 * odd.time, period=1000 * odd.period)
    assert pipeline(slow_too, cooldown_factor=100) == 2
    assert pipeline(slow_too, cooldown_factor=2) == 3


def test_a_star_alerts_again_only_for_news_unless_the_site_has_a_cooldown(pipeline, client):
    def beating(size, faded_by=0.0):
        return observe(lambda t: pulse(t) + size * np.sin(2 * np.pi * t / 0.35) + faded_by * (t > 61150))

    assert pipeline(beating(0.1)) == 1
    client.delete(*client.keys("*:alerted:*"))  # As after a week.
    assert pipeline(beating(0.1), beating(0.3)) == 1
    assert pipeline(beating(0.1, faded_by=0.5)) == 2
    client.delete(*client.keys("*:alerted:*"))
    assert pipeline(beating(0.1), beating(0.1, faded_by=0.5)) == 2
    assert pipeline(beating(0.1), cooldown_seconds=7 * 86_400) == 3


def test_each_band_of_a_star_has_its_own_cooldown(pipeline, odd):
    bands = [replace(odd, band=band) for band in ("g", "r", None, "null")]
    assert pipeline(*bands[:2]) == 2
    assert pipeline(*bands) == 4
    assert pipeline(replace(odd, band="a:b", id="c"), replace(odd, band="a", id="b:c")) == 6


def test_a_rollback_ends_the_cooldowns_of_the_model_that_it_withdraws(pipeline, client, odd, other_model):
    registry, (earlier, later, format_1) = Registry(client, "default"), (replace(odd, id=name) for name in "abc")
    client.set("pcad:v1:{default}:cooldown:pcad.alerts:c", "1e-300 abc")
    assert pipeline(earlier, format_1) == 1
    registry.install(other_model, hold=False)
    assert pipeline(earlier, later, cooldown_factor=1e300) == 2
    registry.rollback(None)
    assert pipeline(earlier, cooldown_factor=1e300) == 2
    assert pipeline(later, format_1, cooldown_factor=1e300) == 4
    assert pipeline(later, format_1, cooldown_factor=1e300) == 4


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


def test_a_change_is_told_once_however_long_after_its_cooldown_and_a_new_one_is_told(pipeline, client):
    def star(until):
        whole = observe(lambda t: pulse(t) + 0.5 * (t > 60850) + 2 * (t > 61250))
        return with_points(whole, whole.time < until)

    assert pipeline(star(60960), cooldown_seconds=0.05) == 1
    time.sleep(0.1)
    assert pipeline(star(61130), star(61240), cooldown_factor=1) == 1
    assert pipeline(star(61400)) == 2
