"""The p-values of stored reservoir entries. No command shows one entry, so this goes through private code."""

from pcad_stream.formats import model_file, reservoir_entry
from tests.released.redis_contents import as_bytes


def of_alerts(release):
    """The current model of the release's Redis, and the entry of each star that alerted."""
    stored = {key.rpartition(":")[2]: item["value"] for key, item in release.read("redis.json.gz").items()}
    model = model_file.decode(as_bytes(stored["models"][stored["state"]["current"]]))
    return model, [as_bytes(stored["stars"][star]) for star in release.read("records.json.gz")["alerts"]]


def joint(release):
    return model_file.decode(release.read_bytes("joint-model.json.gz")), release.read_binary("joint-entries.json.gz")


def p_values(model, entries):
    return model.engine.examine(*reservoir_entry.decode(entries, model.preparation)).scored.p_value.tolist()
