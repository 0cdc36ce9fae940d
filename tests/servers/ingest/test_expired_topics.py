from contextlib import closing

import pytest
import redis
from kafka import KafkaAdminClient

from pcad_stream.transport.kafka.clients import open_client
from stack.site import until
from tests.support.alerts import packet
from tests.support.forking import new_site
from tests.support.kafka import new_cluster


@pytest.mark.heavy
def test_topics_that_are_listed_but_not_served_do_not_starve_tonights(java, star, tmp_path):
    """Old nights lose their broker under a running ingest, and then a new group starts among them."""
    (tmp_path / "cat.csv").write_text(f"id,ra,dec,period\nV1,120,-30,{star.period}\n")
    with new_cluster(tmp_path, size=3) as cluster, closing(new_site(cluster.bootstrap, tmp_path)) as site:

        def create(nights, broker):
            topics = [f"ztf_{night}_programid1" for night in nights]
            with closing(open_client(KafkaAdminClient, site.kafka)) as admin:
                layout = {"assignments": {0: [broker], 1: [broker]}, "configs": {"min.insync.replicas": "1"}}
                admin.create_topics(dict.fromkeys(topics, layout), wait_for_metadata=True)
            return topics

        def is_followed(count):
            return until(lambda: ingest.metric("pcad_ingest_packets_total", outcome="followed") == count)

        def points_stored():
            with redis.from_url(site.redis.url) as client:
                [key] = client.keys("*history*")
                return (client.strlen(key) - 9) // 16

        *_, stranded = create(range(20250100, 20250140), broker=2)
        yesterday, tonight = create([20260101, 20260102], broker=0)
        for topic in (stranded, yesterday, tonight):
            site.send([packet(star, [0])], topic)
        site.settings |= {"source_kafka_bootstrap_servers": cluster.bootstrap, "catalog": tmp_path / "cat.csv"}
        site.settings |= {"bands": "g", "curves_topic": site.curves, "source_kafka_timeout_seconds": 5}
        ingest = site.start("pcad", "ingest")
        is_followed(3)

        cluster.brokers[2].kill()
        until(lambda: ingest.events("topic_shelved"))
        site.send([packet(star, [1])], tonight)
        until(lambda: points_stored() == 2)  # Packets that were not yet committed are counted again.
        until(lambda: not ingest.missing())

        assert ingest.stop() == 0
        ingest = site.start("pcad", "ingest", group_id="new")
        is_followed(3)
        [tomorrow] = create([20260103], broker=1)
        site.send([packet(star, [2])], tomorrow)
        is_followed(4)
        until(lambda: not ingest.missing())
