import json

import pytest

from pcad_stream import settings
from pcad_stream.feeds.alert import Misfit
from pcad_stream.feeds.recognise import FEEDS, chosen_layout
from pcad_stream.formats.curve_message import Malformed
from tests.support import alerts
from tests.support.decoding import good_points


@pytest.mark.parametrize("setting", FEEDS)
def test_another_feeds_message_is_refused_with_the_setting_to_change(stars, setting):
    raw = alerts.rubin(stars[0], range(3))
    messages = [(feed, send(stars[0], range(3))) for (feed, _), send in alerts.SENDERS.items()]
    for feed, message in [*messages, ("survey", alerts.confluent(raw, alerts.schema_of([raw])))]:
        if feed != setting:
            with pytest.raises(Misfit, match=f"PCAD_FEED is {setting}, but .* {feed}$"):
                good_points(setting, message)


@pytest.mark.parametrize("setting", FEEDS)
@pytest.mark.parametrize("junk", [b"", b"junk", b'{"id": "a"}', alerts.container({"a": 1}).value])
def test_junk_is_malformed_and_not_blamed_on_the_settings(setting, junk):
    with pytest.raises(Malformed, match="not an alert") as fault:
        good_points(setting, alerts.Message(None, junk))
    assert not isinstance(fault.value, Misfit)


@pytest.mark.parametrize("stream", ["lite", "plain"])
def test_lasairs_lesser_streams_are_refused_with_what_to_switch_on(stream):
    row = {"diaObjectId": 1, "UTC": "2026-01-01 00:00:00"}
    if stream == "lite":
        row["alert"] = {"diaSourcesList": [{"psfFlux": 1.0, "band": "i"}], "diaForcedSourcesList": []}
    with pytest.raises(Misfit, match=f"{stream} stream.*full alert"):
        good_points("lasair", alerts.Message(None, json.dumps(row).encode()))


@pytest.mark.parametrize(
    ("given", "survey"),
    [
        ({}, "ztf"),
        ({"source_topics": "lsst-alerts"}, "ztf"),
        ({"feed": "lasair"}, "rubin"),
        ({"feed": "fink", "source_topics": "fink_mine_ztf"}, "ztf"),
        ({"feed": "fink", "source_topics": "fink_mine_lsst"}, "rubin"),
        ({"feed": "fink", "source_topics": "mine", "survey": "rubin"}, "rubin"),
        ({"feed": "babamul", "source_topics": "babamul.ztf.lsst-match.stellar"}, "ztf"),
        ({"feed": "babamul", "source_topics": r"babamul\.lsst\..*"}, "rubin"),
    ],
)
def test_a_brokers_topic_tells_the_survey(given, survey):
    assert chosen_layout(settings.Ingest(**given)).survey.name == survey
