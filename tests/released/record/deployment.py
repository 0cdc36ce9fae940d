"""Recording a deployment: real daemons fill Redis, and then go on from it as those of later releases must."""

import json
import time

import redis

from pcad_stream.formats.curve_message import encode
from stack.site import until
from tests.released import daemons, redis_contents
from tests.released.record import curves
from tests.released.record.files import write, write_binary, write_bytes
from tests.released.record.packets import packet
from tests.released.surface import serving
from tests.released.surface.outputs import json_lines

_RESERVOIR_STARS = 120
_SLOWEST_METRIC_SECONDS = 6


def record_deployment(release, run, site):
    write(release, "deployment.json", _settings(release))
    site.settings |= _settings(release)
    run("topics", "create", "--partitions", 1)
    _fill_reservoir(site)
    _publish_models(release, run, site)
    followed = curves.star("Cepheid", "followed")
    write_bytes(release, "catalog.csv", f"id,period\n{followed.id},{followed.period}\n".encode())

    worker, records = daemons.work(site, release.messages())
    write(release, "records.json.gz", records, depth=2)
    faces = {"worker": face_of(worker)}
    _begin_cooldown(release, site)
    # A curve is due at 30 points and then at every 5 more, so the history is left 2 points short of one.
    ingest, _ = daemons.ingest(site, run, release, [packet(followed, range(32)), packet(followed, range(30, 35))])
    faces["ingest"] = face_of(ingest)

    write(release, "redis.json.gz", redis_contents.dump(redis.Redis.from_url(site.redis.url)), depth=3)
    write(release, "published.json", json_lines(run("model", "list", "--json")))
    write_binary(release, "next-packets.json.gz", [packet(followed, [35]), packet(followed, [36])])

    run("model", "release")
    faces["trainer"] = face_of(daemons.train(site))
    trained = json.loads(run("model", "show", "--json"))
    write(release, "next-model.json", {key: trained[key] for key in ("n_stars", "bands", "bins")})
    write(release, "serving.json.gz", faces, depth=2)
    _, emitted = daemons.ingest(site, run, release, release.read_binary("next-packets.json.gz"))
    write(release, "next-curves.json", emitted)


def _settings(release):
    return {
        "population": f"simulated-{release.name}",
        # Cooldown keys and alert ids hold the names of topics, so the tests must use the same.
        "input_topics": f"released-{release.name}.curves",
        "alerts_topic": f"released-{release.name}.alerts",
        "scores_topic": f"released-{release.name}.scores",
        "dead_letters_topic": f"released-{release.name}.dead-letters",
        "bins": 32,
        "min_stars": 100,
        # Keys name their window's start. With the longest windows, the sample's stays live for two centuries.
        "reservoir_window_seconds": 10**9,
    }


def _fill_reservoir(site):
    site.send(curves.population(_RESERVOIR_STARS, seed=2))
    worker = site.worker(input_topics=site.curves)
    until(lambda: worker.metric("pcad_reservoir_stars") == _RESERVOIR_STARS)
    worker.stop()


def _publish_models(release, run, site):
    """Three, of which the middle one is current and held."""
    site.run("pcad-trainer", "--once", k=2)
    site.run("pcad-trainer", "--once", k=4)
    run("model", "import", release.models[0])
    run("model", "rollback")


def _begin_cooldown(release, site):
    """From another input topic: the same message at the same place would be a replay, which alerts again."""
    message = encode(curves.star("three humps", "cooling down"))
    write_bytes(release, "cooling-down.json", message)
    site.send([message], site.scores)
    worker = site.worker(input_topics=site.scores, alert_rate=1)
    until(lambda: worker.metric("pcad_alerts_total") == 1)
    worker.stop()


def face_of(daemon):
    time.sleep(_SLOWEST_METRIC_SECONDS)
    face = serving.describe(daemon)
    daemon.stop()
    return face
