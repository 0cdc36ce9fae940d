import json
from dataclasses import replace

import jsonschema
import pytest

from docs.generate import DOCS, pages
from pcad_stream import settings
from pcad_stream.daemon.dead_letters import decode_all
from pcad_stream.formats import curve_message, records
from pcad_stream.scoring.verdicts import judge
from pcad_stream.transport.memory import Record


def validate(name, message):
    jsonschema.validate(json.loads(message), json.loads((DOCS / "schemas" / f"{name}.json").read_text()))


def test_generated_pages_are_fresh():
    assert [path.name for path, text in pages().items() if path.read_text() != text] == [], "run `make docs`"


def test_real_records_match_their_schemas(model, stars):
    verdicts = judge(model, [stars[0], replace(stars[1], period=None)])
    validate("curve", curve_message.encode(stars[0]))
    for score in verdicts.records():
        validate("score", records.encode(score))
    validate("alert", records.encode(verdicts.alerts([0], ["a"], settings.Alerting(), "default")[0]))
    validate("dead-letter", records.encode(decode_all([Record("t", 0, 0, 0, None, b"x")], curve_message.decode)[2][0]))
    with pytest.raises(jsonschema.ValidationError):
        validate("curve", '{"id": "a"}')
