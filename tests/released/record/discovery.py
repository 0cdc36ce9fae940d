"""Recording a site that discovers: real daemons follow a few simulated stars, and leave their findings in Redis."""

from contextlib import closing
from dataclasses import replace

import redis

from benchmarks.discovery import first_nights
from pcad_stream.simulate import simulate
from pcad_stream.transport.kafka.reader import read_topics
from stack.kafka import KafkaCluster
from stack.site import Site, until
from tests.released import redis_contents
from tests.released.record.deployment import face_of
from tests.released.record.files import write, write_binary
from tests.released.surface import discoveries
from tests.released.surface.outputs import json_lines
from tests.support.alerts import packet

# The first star is in the catalogue. The next two are confirmed, and the last is seen too briefly for that.
_NIGHTS = (70, 70, 70, 20)
_POINTS_A_PACKET = 10


def record_discovery(release, scratch):
    (folder := scratch / "discovery").mkdir()
    with KafkaCluster(folder) as kafka, closing(Site(kafka.bootstrap, folder)) as site:
        source, stars = site.discover(), _stars()
        (folder / "catalog.csv").write_text(
            f"id,ra,dec,period\nlisted,{stars[0].ra},{stars[0].dec},{stars[0].period}\n"
        )
        site.run("pcad", "histories", "spread")
        sent = site.send([message for star in stars for message in _packets_of(star)], source)
        ingest = site.start("pcad", "ingest", catalog=folder / "catalog.csv", batch_size=1, group_id="")
        until(lambda: ingest.metric("pcad_ingest_packets_total") == sent)
        ingest.stop()
        requests = [message.value for message in read_topics(site.kafka, [site.settings["searches_topic"]])]
        write_binary(release, "search-requests.json.gz", requests)
        search = site.start("pcad", "search", group_id="")
        until(lambda: search.metric("pcad_searches_total") == len(requests))
        client = redis.Redis.from_url(site.redis.url)
        sample = {
            "serving": face_of(search),
            "periods": json_lines(site.run("pcad", "periods", "list", "--json").stdout),
            "exported": site.run("pcad", "periods", "export").stdout,
            "stars": discoveries.of_stars(client),
            "redis": redis_contents.dump(client),
        }
        write(release, "discovery.json.gz", sample, depth=2)


def _stars():
    lyrae = (star for star in simulate(1500, seed=1) if star.meta["kind"] == "RR Lyrae, fundamental")
    bright = (star for star in lyrae if star.mag.mean() < 17 and star.period > 0.51)
    placed = (replace(star, ra=10.0 + n, dec=-20.25) for n, star in enumerate(bright))
    return [first_nights(star, nights) for nights, star in zip(_NIGHTS, placed, strict=False)]


def _packets_of(star):
    rows = range(len(star.time))
    return [packet(star, rows[first : first + _POINTS_A_PACKET]) for first in rows[::_POINTS_A_PACKET]]
