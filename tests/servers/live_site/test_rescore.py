import csv
import time
from datetime import UTC, datetime

import redis

import pcad_stream as pcad


def test_a_time_range_is_scored_again_with_a_new_model(trained_site, stars, messages, other_model, tmp_path):
    site, marks = trained_site, []
    for part in (messages[:10], [*messages[10:30], b"junk"], messages[30:40]):
        site.send(part)
        time.sleep(0.02)
        marks.append(datetime.now(UTC).isoformat())
        time.sleep(0.02)
    pcad.save(other_model, tmp_path / "other")
    span = ("--since", marks[0], "--until", marks[1])
    done = site.run("pcad", "rescore", *span, "--model", tmp_path / "other", "-o", tmp_path / "out.csv")
    rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    expected = pcad.score(other_model, stars[10:30]).top(20)
    assert [(row["id"], float(row["p_value"])) for row in rows] == [(s.id, s.p_value) for s in expected]
    assert "1 malformed" in done.stderr
    assert "Scored 40 of 40" in site.run("pcad", "rescore", "--since", "1h", "-o", tmp_path / "all.csv").stderr


def test_a_replay_sends_alerts_and_touches_nothing_else(trained_site, stars, messages, model, tmp_path):
    site = trained_site
    site.send([*messages[:400], *messages[:400], b"junk"])
    site.run("pcad", "rescore", "-o", tmp_path / "out.csv", "--alerts-to", site.alerts, alert_rate=0.02)
    expected = [score.id for score in pcad.score(model, stars[:400]) if score.p_value < 0.02]
    assert sorted(alert["id"] for alert in site.read(site.alerts)) == expected != []
    assert site.read(site.dead) == site.read(site.scores) == []
    assert redis.from_url(site.redis.url).keys("*:reservoir:*") == []
    refused = site.run("pcad", "rescore", "-o", tmp_path / "out.csv", "--alerts-to", site.curves, check=False)
    assert "cannot be one of PCAD_INPUT_TOPICS" in refused.stderr
