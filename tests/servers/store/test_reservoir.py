import numpy as np
import pytest
from scipy.stats import chisquare

from pcad_stream import settings
from pcad_stream.store.reservoir import ReservoirStore

IDS = [f"star {n}" for n in range(5000)]
SMALL = settings.Reservoir(size=500, window_seconds=1000, windows=3)


def offer(reservoir, ids, timestamp=1):
    for start in range(0, len(ids), 250):
        reservoir.offer(ids[start : start + 250], lambda row: b"\1" + timestamp.to_bytes(8))


def test_the_sample_is_uniform_over_stars_not_messages(client):
    counts = np.zeros(10)
    for population in "abcdef":
        reservoir = ReservoirStore(client, population, SMALL)
        offer(reservoir, IDS + IDS[:500] * 10)
        assert len(reservoir.sample()) == reservoir.size() == 500
        counts += np.bincount([int(star[5:]) // 500 for star in reservoir.sample()], minlength=10)
    assert chisquare(counts).pvalue > 0.01


def test_replay_order_workers_and_windows_do_not_change_the_sample(client):
    now = [0]
    first, second = (ReservoirStore(client, "p", SMALL, lambda: now[0]) for _ in range(2))
    offer(first, IDS)
    expected = first.sample()
    offer(first, IDS)
    assert first.sample() == expected
    client.flushall()
    shuffled = np.random.default_rng(0).permutation(IDS).tolist()
    assert first.was_reset() is False
    offer(first, shuffled[:3000])
    now[0] = 1500
    offer(second, shuffled[2000:])
    assert list(second.sample().items()) == list(expected.items())


def test_windows_merge_without_the_zunion_that_redis_6_0_lacks(client):
    client.execute_command("ACL SETUSER default -zunion")
    now = [0]
    reservoir, whole = (
        ReservoirStore(client, "p", SMALL, lambda: now[0]),
        ReservoirStore(client, "p", SMALL, lambda: 10**6),
    )
    for now[0], ids, size in ((0, IDS[:300], 300), (1000, IDS[200:450], 450), (2000, IDS[400:800], 500)):
        offer(reservoir, ids)
        offer(whole, ids)
        assert reservoir.size() == size
        assert list(reservoir.sample()) == list(whole.sample())


def test_old_windows_are_forgotten(client):
    now = [0]
    reservoir = ReservoirStore(client, "p", SMALL, lambda: now[0])
    offer(reservoir, IDS[:100])
    assert all(0 < client.ttl(key) <= 3001 for key in client.scan_iter())
    now[0] = 2500
    offer(reservoir, IDS[50:200])
    assert reservoir.size() == 200
    now[0] = 3500
    assert set(reservoir.sample()) == set(IDS[50:200])


def test_a_replayed_older_curve_does_not_replace_a_newer_one(client):
    reservoir = ReservoirStore(client, "p", SMALL)
    offer(reservoir, ["a"], timestamp=256)
    offer(reservoir, ["a"], timestamp=255)
    assert reservoir.sample()["a"][1:] == (256).to_bytes(8)


def test_a_full_reservoir_takes_one_call_a_batch_at_most(client):
    reservoir = ReservoirStore(client, "p", SMALL)
    offer(reservoir, IDS)
    rejected = sorted(set(IDS) - set(reservoir.sample()))
    client.config_resetstat()
    offer(reservoir, rejected)
    assert "cmdstat_evalsha" not in client.info("commandstats")
    offer(reservoir, IDS)
    assert client.info("commandstats")["cmdstat_evalsha"]["calls"] <= len(IDS) / 250


@pytest.mark.parametrize(("part", "left"), [("stars", 0), ("ranks", 500)])
def test_a_window_that_lost_its_ranks_or_its_stars_is_healed(client, part, left):
    reservoir = ReservoirStore(client, "p", SMALL)
    offer(reservoir, IDS)
    expected = reservoir.sample()
    reservoir.was_reset()
    client.delete(*client.keys(f"*:{part}"))
    assert (reservoir.heal(), reservoir.heal()) == (1, 0)
    assert reservoir.size() == len(reservoir.sample()) == left
    assert reservoir.was_reset() == (left == 0)
    assert all(client.ttl(key) > 0 for key in client.scan_iter())
    offer(reservoir, IDS)
    assert reservoir.sample() == expected


def test_a_sample_of_long_stars_is_bounded_in_bytes_and_still_fair(client):
    reservoir, ids = ReservoirStore(client, "default", settings.Reservoir()), list(map(str, range(100)))
    reservoir.offer(ids, lambda row: b"short")
    whole = list(reservoir.sample())
    reservoir.offer(ids, lambda row: b"x" * 10**6)
    assert list(reservoir.sample()) == whole[:46]
