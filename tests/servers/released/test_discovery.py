"""The Redis and the requests for searches that a release left at a site that discovers."""

import pytest
import redis

from stack.site import until
from tests.released import redis_contents
from tests.released.compare import changed
from tests.released.releases import those_with
from tests.released.surface import discoveries, serving
from tests.released.surface.outputs import csv_rows, json_lines

pytestmark = those_with("discovery.json.gz")


@pytest.fixture
def sample(release):
    return release.read("discovery.json.gz")


def test_each_star_keeps_its_points_its_place_its_counterpart_and_its_searches(sample, client):
    redis_contents.restore(client, sample["redis"])
    assert changed(sample["stars"], discoveries.of_stars(client)) == []
    assert all(any(star[kind] for star in sample["stars"].values()) for kind in ("place", "counterpart", "searched"))


def test_confirmed_periods_list_and_export_as_they_did(sample, client, run):
    redis_contents.restore(client, sample["redis"])
    assert sample["periods"]
    assert changed(sample["periods"], json_lines(run("periods", "list", "--json"))) == []
    assert changed(csv_rows(sample["exported"]), csv_rows(run("periods", "export"))) == []


def test_the_search_reads_the_stored_requests_and_knows_that_it_has_answered_them(release, sample, site):
    site.discover()
    with redis.Redis.from_url(site.redis.url) as client:
        redis_contents.restore(client, sample["redis"])
    sent = site.send(release.read_binary("search-requests.json.gz"), site.settings["searches_topic"])
    search = site.start("pcad", "search", group_id="")
    until(lambda: search.metric("pcad_searches_total") == sent)
    assert search.metric("pcad_searches_total", outcome="repeated") == sent > 0
    assert serving.no_longer_served(sample["serving"], search) == []
