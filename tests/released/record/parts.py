"""The parts of a release's sample that can be added to a release that was recorded without them."""

import os
import subprocess
import sys
from functools import partial

import redis

from stack.redis import RedisServer
from stack.server import HOST, free_port
from tests.released import redis_contents
from tests.released.record import varied_stars
from tests.released.record.files import write, write_bytes
from tests.released.surface import outputs
from tests.support.dask import new_cluster

_TYPED_MARKS = """id,band,mark,note,kept_period
SIM-2-000003,g,interesting,"Größe, with ""quotes"" and a comma",
SIM-2-000010,g,interesting,,
SIM-2-000020,g,known,=1+1,
SIM-2-000030,,bogus,for every band,
never seen,g,interesting,so it has no portrait,0.75
"""


def record_varied_stars(release, scratch):
    run, archive = partial(_run, scratch), scratch / "varied-archive.jsonl"
    archive.write_bytes(b"\n".join(varied_stars.messages(3000, seed=1, odd_share=0.02)))
    run("train", archive, "-o", scratch / "varied-model.json")
    write_bytes(release, "varied-model.json.gz", (scratch / "varied-model.json").read_bytes())
    write_bytes(
        release, "varied-stars.jsonl.gz", b"\n".join(varied_stars.messages(2000, seed=2, odd_share=0.3)) + b"\n"
    )
    rows = outputs.varied_ranked(run, release, scratch)
    write(release, "varied-ranked.json.gz", rows)


def record_marks(release, scratch):
    """On the release's own Redis, whose reservoir gives most of the marks their portraits."""
    server = RedisServer(scratch / "marks-redis")
    server.start()
    try:
        client = redis.Redis.from_url(server.url)
        redis_contents.restore(client, release.read("redis.json.gz"))
        no_kafka = {"kafka_bootstrap_servers": f"{HOST}:{free_port()}", "kafka_timeout_seconds": 1}
        run = partial(_run, scratch, **release.read("deployment.json"), **no_kafka, redis_url=server.url)
        (scratch / "typed.csv").write_text(_TYPED_MARKS, encoding="utf-8")
        run("marks", "import", "typed.csv")
        run("marks", "export", "-o", release.marks_file)
        write(release, "marks-listed.json", outputs.json_lines(run("marks", "list", "--json")))
        stored = {key: item for key, item in redis_contents.dump(client).items() if ":marks" in key}
        write(release, "marks-redis.json", stored, depth=3)
    finally:
        server.kill()
    write(release, "marks-interest.json", outputs.interest(partial(_run, scratch), release, scratch / "marked.jsonl"))


def record_run(release, scratch):
    """A finished run on a cluster, which trained its own model."""
    (scratch / "few.jsonl").write_bytes(b"\n".join(release.read_bytes("varied-stars.jsonl.gz").splitlines()[:60]))
    with new_cluster(1, scratch / "dask") as cluster:
        flags = ("--k", 2, "--bins", 32, "--top", 3, "--scheduler", cluster.scheduler_address)
        _run(scratch, "rank", "few.jsonl", "-o", "run.parquet", *flags)
    for file in (scratch / "run.parquet").iterdir():
        write_bytes(release, f"run/{file.name}", file.read_bytes())


def record_joint(release, scratch):
    from tests.released.record import joint  # Only now, so that it imports the checkout that is being recorded.

    joint.record_joint(release, scratch, partial(_run, scratch))


def record_entries(release, scratch):
    from tests.released.surface import entries  # Likewise.

    p_values = {kind.__name__: entries.p_values(*kind(release)) for kind in (entries.of_alerts, entries.joint)}
    write(release, "entry-p-values.json", p_values)


def record_reference(release, scratch):
    import pcad_stream as pcad  # Likewise.

    run = partial(_run, scratch)
    pcad.save(pcad.reference(), scratch / "reference-model.json")
    write_bytes(release, "reference-model.json.gz", (scratch / "reference-model.json").read_bytes())
    write(release, "reference-ranked.json.gz", outputs.reference_ranked(run, release, scratch))
    write(release, "measured-fields.json", outputs.measured_fields(run, release, scratch))


def record_discovery(release, scratch):
    from tests.released.record import discovery  # Likewise.

    discovery.record_discovery(release, scratch)


PARTS = {
    "varied-stars": record_varied_stars,
    "marks": record_marks,
    "run": record_run,
    "joint": record_joint,
    "entries": record_entries,
    "reference": record_reference,
    "discovery": record_discovery,
}


def _run(folder, *arguments, **settings):
    """`pcad` of the checkout that PYTHONPATH names."""
    environment = os.environ | {f"PCAD_{name.upper()}": str(value) for name, value in settings.items()}
    command = [sys.executable, "-m", "pcad_stream", *map(str, arguments)]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)
