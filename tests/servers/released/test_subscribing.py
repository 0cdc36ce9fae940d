"""The commands that read topics, on a release's records."""

import json

from tests.released.compare import changed
from tests.released.surface.outputs import json_lines


def test_stored_alerts_are_printed_and_drawn(release, restored_site, run, cli):
    site, alerts = restored_site, release.read("records.json.gz")["alerts"]
    site.send((json.dumps(alert).encode() for alert in alerts.values()), site.alerts)
    printed = json_lines(run("alerts", "--alerts-topic", site.alerts, "--no-follow", "--json"))
    assert changed(alerts, {alert["id"]: alert for alert in printed}) == []
    report = cli("alerts", "--alerts-topic", site.alerts, "--report")
    assert (report.code, report.err) == (0, f"Wrote {len(alerts)} of {len(alerts)} alerts to report.html\n")


def test_stored_dead_letters_are_listed(release, restored_site, run):
    site, letters = restored_site, release.read("records.json.gz")["dead_letters"]
    site.send((json.dumps(letter).encode() for letter in letters), site.dead)
    listed = json_lines(run("dead-letters", "list", "--dead-letters-topic", site.dead, "--json"))
    assert changed(letters, sorted(listed, key=lambda letter: letter["source"]["offset"])) == []
