import pytest

from pcad_stream import settings
from pcad_stream.notify.digest import Waiting
from tests.support.marks import variant

HOUR = 3600
NOON = 20_000 * 24 * HOUR + 12 * HOUR


@pytest.fixture
def waiting(alert):
    def with_alerts(p_values, **config):
        waiting = Waiting(settings.Notify(**config))
        for n, p_value in enumerate(p_values):
            waiting.add(variant(alert, f"s{n}", p_value), NOON + HOUR)
        return waiting

    return with_alerts


def names(posts):
    return [alert.id for post in posts for alert in post.alerts]


def test_a_digest_waits_for_its_hour_and_then_has_the_best_and_counts_the_rest(waiting):
    alerts = waiting([0.0015, 0.0002, 0.001, 0.0003], digest_size=2)
    assert [alerts.is_due(NOON + hours * HOUR) for hours in (2, 5.9, 6.1, 30)] == [False, False, True, True]
    [post] = alerts.take(NOON + 6 * HOUR, 0, 4000)
    assert (names([post]), post.left_out) == (["s1", "s3"], ["s0", "s2"])
    assert "2 alerts were left out." in post.text
    assert not alerts


def test_the_very_strangest_go_at_once_and_the_others_wait(waiting):
    alerts = waiting([0.001, 1e-7])
    assert alerts.is_due(NOON + HOUR)
    assert names(alerts.take(NOON + HOUR, 0, 4000)) == ["s1"]
    assert (bool(alerts), alerts.is_due(NOON + HOUR)) == (True, False)


def test_the_cap_holds_for_both_kinds_and_what_it_keeps_back_is_counted(waiting):
    alerts = waiting([1e-7, 1e-8, 0.001], cap=10)
    assert names(alerts.take(NOON + HOUR, 9, 4000)) == ["s1"]
    [post] = alerts.take(NOON + 6 * HOUR, 10, 4000)
    assert (post.alerts, post.left_out) == ([], ["s0", "s2"])
    assert "cap of 10 is reached" in post.text


def test_the_strangest_and_the_most_interesting_take_turns_and_a_star_comes_once(waiting, alert):
    alerts = waiting([0.0001, 0.0002], digest_size=2)
    for alert_id, interest in (("first", 0.8), ("again", 0.9)):
        alerts.add(variant(alert, "liked", 0.3, alert_id=alert_id, interest=interest), NOON)
    [post] = alerts.take(NOON + 6 * HOUR, 0, 4000)
    assert [alert.alert_id for alert in post.alerts] == ["s0", "again"]


def test_a_long_digest_is_cut_between_its_stars(waiting):
    posts = waiting([0.001] * 12, digest_size=11).take(NOON + 6 * HOUR, 0, 1600)
    assert len(posts) > 2
    assert all(len(post.text) <= 1600 and post.text.count("SNAD https") == len(post.alerts) for post in posts)
    assert (len(names(posts)), len(posts[-1].left_out)) == (11, 1)


def test_a_backlog_keeps_its_best_and_its_count(waiting):
    [post] = waiting([0.002 - 1e-7 * (n * 7 % 3000) for n in range(3000)], digest_size=1).take(NOON + 6 * HOUR, 0, 4000)
    assert (post.alerts[0].p_value, len(post.left_out)) == (0.002 - 1e-7 * 2999, 2999)


def test_a_night_runs_from_its_starting_hour(waiting):
    assert [waiting([]).night_of(NOON + hours * HOUR) - NOON for hours in (-1, 0, 23)] == [-24 * HOUR, 0, 0]


def test_a_digest_has_one_of_each_family_first_and_counts_the_others(waiting, alert):
    alerts = waiting([], digest_size=3)
    for n in range(1200):
        alerts.add(
            variant(alert, f"d{n}", 1e-4 + 1e-8 * n, family="second period, ratio 0.745", known_type="RRd"), NOON
        )
    alerts.add(variant(alert, "alone", 1.5e-3, family="@close doublet"), NOON)
    [post] = alerts.take(NOON + 6 * HOUR, 0, 4000)
    assert names([post]) == ["d0", "d1", "alone"]
    assert post.text.count("more like it") == 1
    assert "ratio 0.745, and 1,198 more like it\n1199 of 1199 catalogued stars in its family are RRd" in post.text
    assert "@" not in post.text
