import time
from dataclasses import replace

from pcad_stream.formats.curve_message import encode
from stack.site import until


def test_an_alert_storm_and_a_run_of_dead_letters_are_loud(trained_site, messages, odd):
    site = trained_site
    site.send([*messages, b"one bad message"])
    worker = site.worker(alert_rate=0.01)
    until(lambda: worker.metric("pcad_curves_total") == 1501)
    time.sleep(1.5)
    assert worker.metric("pcad_surge") == 0
    for kind, flood in (
        ("alert_storm", [encode(replace(odd, id=str(n))) for n in range(100)]),
        ("dead_letter_run", [b"<curve/>"] * 100),
    ):
        site.send(flood)
        until(lambda kind=kind: worker.metric("pcad_surge", kind=kind))
        assert [event["level"] for event in worker.events(kind)] == ["error"]
