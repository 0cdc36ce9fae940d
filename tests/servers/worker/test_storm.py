"""Far too many stars alert; or one star comes far too often."""

from dataclasses import replace

import pytest

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.errors import Unavailable
from pcad_stream.formats.curve_message import encode
from pcad_stream.simulate import simulate
from pcad_stream.store.registry import Registry
from pcad_stream.transport.memory import MemoryTransport
from stack.site import until
from tests.support.pipeline import Pipeline

RULE = settings.Alerting()


@pytest.fixture(scope="module")
def fields():
    """Binaries, and then a field of pulsators."""
    stars = [star for star in simulate(3000, seed=5) if not star.meta["planted"]]
    return [[star for star in stars if ("binary" in star.meta["kind"]) == is_first] for is_first in (True, False)]


@pytest.fixture
def pipeline(client, model):
    Registry(client, "default").install(model, hold=False)
    return Pipeline(client)


def copies(star, count):
    """Far too large, and faded too, so that they are stranger than the model's own planted stars."""
    mag = 10 * star.mag + 5 * (star.time > star.time[-40])
    return [replace(star, id=str(n), mag=mag) for n in range(count)]


@pytest.mark.long
def test_a_storm_is_bounded_brings_training_forward_and_loses_no_star(site, fields):
    binaries, pulsators = fields
    site.send(map(encode, binaries))
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") == len(binaries))
    site.run("pcad-trainer", "--once", "--k", 4)
    site.send(map(encode, pulsators))
    until(lambda: worker.metric("pcad_curves_total") == len(binaries) + len(pulsators))
    strange = {score["id"] for score in site.read(site.scores) if score["p_value"] < RULE.alert_rate}
    alerted, held = {alert["id"] for alert in site.read(site.alerts)}, site.read(site.dead)
    assert len(alerted) < 80 < 500 < len(strange) == len(alerted) + len(held)
    assert {letter["cause"] for letter in held} == {"held_back"}
    assert (worker.metric("pcad_alerts_held_back_total"), worker.metric("pcad_dead_letters_total")) == (len(held), 0)

    site.start("pcad-trainer", k=6)  # The hour has not passed, and the reservoir has not doubled.
    until(lambda: len(worker.events("model_loaded")) == 2)
    site.run("pcad", "dead-letters", "resend", "--cause", "held_back")
    until(lambda: worker.metric("pcad_curves_total") == len(binaries) + len(pulsators) + len(held))
    version = worker.events("model_loaded")[1]["version"]
    again = [score for score in site.read(site.scores) if score["model_version"] == version]
    assert {score["id"] for score in again} == strange - alerted
    assert len(site.read(site.dead)) == len(held)
    assert len(site.read(site.alerts)) - len(alerted) == sum(score["p_value"] < RULE.alert_rate for score in again) < 20


@pytest.mark.parametrize("batch_size", [1, 7, 1000])
def test_the_bound_holds_for_any_batch_and_the_strangest_get_through(pipeline, odd, batch_size):
    stars = [replace(star, mag=star.mag * (0.5 + n / 400)) for n, star in enumerate(copies(odd, 200))]
    sent = pipeline.start(rule=RULE, batch_size=batch_size).feed(stars)
    assert 10 <= sent <= 60
    assert sent + len(pipeline.read("pcad.dead-letters")) == 200
    if batch_size == 1000:
        assert min(int(alert["id"]) for alert in pipeline.read("pcad.alerts")) > 150


def test_a_batch_that_is_read_again_is_weighed_once(pipeline, odd):
    class RefusingOnce(MemoryTransport):
        refused = False

        def deliver(self, outputs):
            if not self.refused:
                self.refused = True
                self.rewind()
                raise Unavailable("refused")
            super().deliver(outputs)

    with pytest.raises(Unavailable):
        pipeline.start(RefusingOnce, RULE).feed(copies(odd, 100))
    assert pipeline.feed([]) == 10


def test_a_held_star_has_no_cooldown_and_holding_can_be_off(pipeline, odd):
    assert pipeline.start(rule=RULE).feed(copies(odd, 100)) == 10
    assert pipeline.start(rule=RULE, hold_storms=False).feed(copies(odd, 100)) == 100


def test_what_a_threshold_asks_for_is_never_held(pipeline, stars):
    assert pipeline.start(rule=settings.Alerting(local_threshold=1)).feed(stars[:200]) == 200


@pytest.mark.parametrize("cooldown_seconds", [0, 3600])
def test_one_star_is_neither_a_storm_nor_drift(pipeline, stars, odd, model, cooldown_seconds):
    pipeline.start(batch_size=10, cooldown_seconds=cooldown_seconds).feed([odd] * 200 + stars[:50])
    assert pipeline.read("pcad.dead-letters") == []
    assert Registry(pipeline.client, "default").state().surprised == ""
    assert pipeline.metric("pcad_curves_total", outcome="scored") == 250
    assert pipeline.metric("pcad_p_values_total", below="1") == 51
    assert (
        pipeline.metric("pcad_p_values_total", below="0.1") == 1 + (pcad.score(model, stars[:50]).p_value < 0.1).sum()
    )
