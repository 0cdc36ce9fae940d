"""A variable within the match radius of a listed star, with an id of its own, is not that star."""

from dataclasses import replace

import numpy as np
import pytest

from pcad_stream import settings
from pcad_stream.formats import epochs
from pcad_stream.store.history import Histories, Key
from tests.support.alerts import packet


@pytest.fixture
def neighbour(star):
    return replace(star, id="neighbour", dec=star.dec + 1.8 / 3600, time=star.time + 0.3, mag=star.mag + 2)


def points_of(client, name):
    return Histories(client, "ztf", settings.Ingest()).read([Key("g", name)])[Key("g", name)].points


@pytest.mark.parametrize("discover", [False, True])
def test_a_neighbour_is_only_counted_or_gets_a_history_of_its_own(bridge, client, star, neighbour, discover):
    [curve] = bridge.run(packet(neighbour, range(40)), packet(star, range(40)), discover=discover)
    assert bridge.run(packet(neighbour, range(40, 50)), discover=discover) == []
    np.testing.assert_allclose(curve.mag, star.mag[:40], atol=1e-4)
    assert bridge.count("unlisted" if discover else "neighbour") == 2
    assert len(points_of(client, "ZTF-neighbour")) == 50 * discover


def test_a_neighbour_that_came_first_takes_its_points_back_but_seeds_stay(bridge, client, star, neighbour):
    seed = np.array([(star.time[50] + 0.6, 15, 0.1, epochs.ARCHIVED)], epochs.POINT)
    Histories(client, "ztf", settings.Ingest()).add({Key("g", "V1"): seed})
    bridge.run(packet(neighbour, range(40)))
    [curve] = bridge.run(packet(star, range(40)))
    np.testing.assert_allclose(curve.mag, [*star.mag[:40], 15], atol=1e-4)
    assert len(points_of(client, "ZTF-neighbour")) == 40


def test_one_stray_detection_does_not_take_over_a_stars_history(bridge, client, star, neighbour):
    bridge.run(packet(neighbour, range(40)))
    bridge.run(packet(star, [41]))
    assert (len(points_of(client, "V1")), bridge.count("neighbour")) == (40, 1)


def test_a_second_id_at_the_same_place_is_the_same_star(bridge, star):
    bridge.run(packet(star, range(20)))
    [curve] = bridge.run(packet(replace(star, id="again", dec=star.dec + 0.4 / 3600), range(20, 40)))
    assert len(curve.time) == 40
