"""A star keeps its history and its name, however the catalogue is edited."""

import threading

import pytest

from pcad_stream.ingest import catalog_keeper
from stack.site import until
from tests.support.alerts import packet

PLACED, NAMED = "ra,dec,period\n120,-30,{}\n", "id,ra,dec,period\nV1,120,-30,{}\n"
MOVED = "ra,dec,period\n120,-30.00001,{}\n"
BY_POSITION = "J120.00000-30.00000"


@pytest.fixture
def write(bridge, star, tmp_path):
    return lambda text: (tmp_path / "cat.csv").write_text(text.replace("{}", str(star.period)))


def forget_places(client):
    """As earlier releases left Redis."""
    client.delete(*client.keys("*place*"), *client.keys("*:cell"))


@pytest.mark.parametrize("is_of_an_earlier_release", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "name"),
    [
        (PLACED, MOVED, BY_POSITION),
        (PLACED, NAMED, BY_POSITION),
        (NAMED, MOVED, "V1"),
        (NAMED, "id,ra,dec,period\nV1,10,10,{}\nV2,120,-30,{}\n", "V1"),
        (NAMED, "id,ra,dec,period\nV2,120,-30.0003,{}\nV1,120,-30,{}\n", "V1"),
    ],
)
def test_a_star_keeps_its_name_and_history_when_the_catalogue_is_edited(
    bridge, star, write, client, before, after, name, is_of_an_earlier_release
):
    write(before)
    bridge.run(packet(star, range(40)))
    if is_of_an_earlier_release:
        forget_places(client)
        if before == NAMED:  # Only the unedited catalogue knows where that star is.
            bridge.run(packet(star, range(40), ra=120.0001))
    write(after)
    [curve] = bridge.run(packet(star, range(40, 45)))
    assert (curve.id, len(curve.time)) == (name, 45)


def test_a_neighbour_and_a_star_that_was_given_a_used_id_get_histories_of_their_own(bridge, star, write):
    write(NAMED)
    bridge.run(packet(star, range(40)))
    write("id,ra,dec,period\nV9,120,-30,{}\nV2,120,-30.0004,{}\nV1,10,10,{}\n")
    curves = bridge.run(packet(star, range(40, 80), dec=-30.0004), packet(star, range(40, 80), ra=10.0, dec=10.0))
    assert [(curve.id, len(curve.time)) for curve in curves] == [("V2", 40), ("J010.00000+10.00000", 40)]
    assert curves[1].meta["catalog_id"] == "V1"


def test_a_history_that_an_earlier_release_orphaned_is_taken_up(bridge, star, write, client):
    write(PLACED)
    bridge.run(packet(star, range(20)))
    forget_places(client)
    client.set("pcad:v1:{ztf}:places:version", 2)
    write(MOVED)
    assert bridge.run(packet(star, range(20, 40))) == []
    forget_places(client)
    [curve] = bridge.run(packet(star, [40]))
    assert len(curve.time) == 41


def test_an_edited_catalogue_is_picked_up_and_a_bad_one_is_refused(bridge, star, write, tmp_path, monkeypatch):
    monkeypatch.setattr(catalog_keeper, "CHECK_SECONDS", 0)
    keeper = catalog_keeper.CatalogKeeper(tmp_path / "cat.csv", 2)
    edits = ("id,ra,dec,period\nV1,120,-30,0.25\n", "id,ra,dec\nV1,120,-30\n", "id,ra,dec,period\n", NAMED)
    seen = []
    for n, text in enumerate(edits):
        write(text)
        bridge.run(keeper=keeper)
        until(lambda: bridge.run(keeper=keeper) == [] and not keeper._reading and keeper._read == keeper._version())
        [curve] = bridge.run(packet(star, range(40 + 5 * n)), keeper=keeper)
        seen.append((curve.period, bridge.metric("pcad_ingest_catalog_refused")))
    assert seen == [(0.25, 0), (0.25, 1), (0.25, 1), (star.period, 0)]


def test_alerts_are_followed_while_an_edited_catalogue_is_read(bridge, star, write, tmp_path, monkeypatch):
    monkeypatch.setattr(catalog_keeper, "CHECK_SECONDS", 0)
    keeper, is_asked, may_end = (
        catalog_keeper.CatalogKeeper(tmp_path / "cat.csv", 2),
        threading.Event(),
        threading.Event(),
    )
    monkeypatch.setattr(keeper, "_load", lambda: is_asked.set() or may_end.wait(60))
    write(NAMED)
    until(lambda: bridge.run(keeper=keeper) == [] and is_asked.is_set())
    assert len(bridge.run(packet(star, range(40)), keeper=keeper)) == 1
    may_end.set()


def test_all_that_is_kept_of_a_star_expires(bridge, star, client):
    bridge.run(packet(star, range(40)), history_days=10)
    lives = {key.decode().rpartition("}:")[2]: round(client.ttl(key) / 86400) for key in client.keys("*")}
    assert lives | {"probe": 0} == {
        "history:g:V1": 10,
        "place": 12,
        "cell": 12,
        "counterpart": 12,
        "places:version": 0,
        "probe": 0,
    }
