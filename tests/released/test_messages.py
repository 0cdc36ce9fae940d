import pytest

from tests.released.compare import dropped
from tests.released.surface import generated
from tests.released.surface.schemas import narrowings, refused_input

RECORDS = ["score", "alert", "dead-letter"]


@pytest.mark.parametrize("message", ["curve", *RECORDS])
def test_a_message_that_was_valid_still_is(release, message):
    assert refused_input(release.read("fields.json")[message], generated.messages()[message]) == []


@pytest.mark.parametrize("record", RECORDS)
def test_a_subscriber_finds_every_field_with_the_type_that_it_had(release, record):
    released, now = release.read("fields.json")[record], generated.messages()[record]
    assert dropped(released, now) == []
    assert [f"{path}: {how}" for path in released for how in narrowings(now[path], released[path])] == []
    assert [path for path in released if released[path]["required"] and not now[path]["required"]] == []
