"""What came with joint models: one that has an event, stars of several bands, and their newer stored formats."""

import numpy as np
import redis

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.formats import reservoir_entry
from pcad_stream.formats.curve_message import encode
from pcad_stream.formats.epochs import POINT
from pcad_stream.simulate import simulate
from pcad_stream.store.history import Histories, Key
from stack.redis import RedisServer
from tests.released import redis_contents
from tests.released.record.files import write, write_binary, write_bytes
from tests.released.surface import outputs
from tests.support.events import shifted

ENTRIES = 40


def record_joint(release, scratch, run):
    archive, model = scratch / "joint-archive.jsonl", scratch / "joint-model.json"
    archive.write_bytes(b"\n".join(map(encode, _stars(1500, seed=3))))
    run("train", archive, "--joint", "-o", model)
    write_bytes(release, "joint-model.json.gz", model.read_bytes())
    stars = _stars(400, seed=4)
    write_bytes(release, "joint-stars.jsonl.gz", b"\n".join(map(encode, stars)) + b"\n")
    write(release, "joint-ranked.json.gz", outputs.joint_ranked(run, release, scratch))
    prepared = pcad.load(model).preparation.prepare(stars)
    rows = np.flatnonzero(prepared.usable)[:ENTRIES].tolist()
    write_binary(release, "joint-entries.json.gz", [reservoir_entry.encode(stars[n], prepared, n, 0) for n in rows])
    _record_history_with_fields(release, scratch)


def _stars(count, seed):
    """A third of them share a step of the instrument."""
    stars = list(simulate(count, seed, joint=True))
    date = float(np.median(next(simulate(1, 0, joint=True)).time))
    return [shifted(star, date=date) if n % 3 == 0 else star for n, star in enumerate(stars)]


def _record_history_with_fields(release, scratch):
    points = [(60000.25 + night, 15 + night / 8, 0.0625, 600 + night % 2) for night in range(6)]
    server = RedisServer(scratch / "history-redis")
    server.start()
    try:
        client = redis.Redis.from_url(server.url)
        Histories(client, "ztf", settings.Ingest()).add({Key("g", "two fields"): np.array(points, POINT)})
        write(release, "history-with-fields.json", {"points": points, "redis": redis_contents.dump(client)}, depth=2)
    finally:
        server.kill()
