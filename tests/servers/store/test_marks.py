import pytest

from pcad_stream.formats.mark import Mark, encode
from pcad_stream.live_site.import_marks import merged
from pcad_stream.store.marks import MarkStore

MARKS = "pcad:v1:{default}:marks"


def known(name, note="", **fields):
    return Mark(id=name, mark="known", note=note, **fields)


def notes(store):
    return {mark.id: mark.note for mark in store.current()}


@pytest.fixture
def store(client):
    return MarkStore(client, "default")


@pytest.mark.parametrize("is_written_meanwhile", [False, True])
def test_marks_that_an_older_snapshot_lacks_are_given_back(store, client, redis_server, is_written_meanwhile):
    store.put([known("edited", "old"), known("removed")])
    client.save()
    store.put([known("edited", "new"), known("added")])
    store.update((None, "removed"), lambda _: None)
    store.current()
    redis_server.kill()
    redis_server.start()
    other = MarkStore(client, "default")
    assert notes(other) == {"edited": "old", "removed": ""}
    if is_written_meanwhile:
        other.put([known("added", "later still")])
    expected = {"edited": "new", "added": "later still" * is_written_meanwhile}
    assert notes(store) == notes(other) == notes(MarkStore(client, "default")) == expected


def test_marks_that_an_older_release_writes_or_removes_are_followed(store, client):
    store.put([known("a"), known("b")])
    store.current()
    client.hdel(MARKS, '[null,"a"]')
    client.hset(MARKS, '[null,"c"]', encode(known("c")))
    client.set(MARKS + ":revision", "0123abcd")
    MarkStore(client, "default").put([known("d")])
    assert sorted(notes(store)) == ["b", "c", "d"]


def test_a_reader_fetches_only_the_marks_that_changed(store, client):
    store.put([known(str(n)) for n in range(2000)])
    assert len(store.take_changes()) == 2000
    MarkStore(client, "default").update((None, "7"), lambda _: None)
    sent = client.info("stats")["total_net_output_bytes"]
    store.update((None, "8"), lambda _: known("8", "new"))
    assert store.take_changes() == {(None, "7"): None, (None, "8"): known("8", "new")}
    assert client.info("stats")["total_net_output_bytes"] - sent < 10_000


def test_an_old_export_does_not_replace_a_later_edit():
    early, late = "2026-01-01T00:00:00+00:00", "2026-02-01T00:00:00+00:00"
    given = [known("stale", "old", marked_at=early), known("edited", "new", marked_at=late), known("undated", "new")]
    marks, stale = merged(given, [known(mark.id, "stored", marked_at=late) for mark in given])
    assert ([(mark.id, mark.note) for mark in marks], stale) == ([("edited", "new"), ("undated", "new")], given[:1])
