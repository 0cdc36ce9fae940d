"""A whole Redis as JSON, through plain commands, which every version of Redis and Valkey has."""

_TEXT = "latin-1"  # One character a byte, so that binary values survive and JSON ones stay readable.


def dump(client):
    return {key.decode(): _read(client, key) for key in sorted(client.scan_iter())}


def restore(client, contents):
    """Each key gets the time that it had left, so the sample never expires."""
    for key, stored in contents.items():
        value = stored["value"]
        if stored["type"] == "string":
            client.set(key, as_bytes(value))
        elif stored["type"] == "hash":
            client.hset(key, mapping={field: as_bytes(text) for field, text in value.items()})
        elif stored["type"] == "stream":
            for entry, fields in value.items():
                client.xadd(key, {field: as_bytes(text) for field, text in fields.items()}, entry)
        elif stored["type"] == "set":
            client.sadd(key, *value)
        else:
            client.zadd(key, value)
        if stored["seconds_left"] > 0:
            client.expire(key, stored["seconds_left"])


def as_bytes(text):
    return text.encode(_TEXT)


def _as_text(fields):
    return {field.decode(): data.decode(_TEXT) for field, data in sorted(fields.items())}


def _read(client, key):
    kind = client.type(key).decode()
    if kind == "string":
        value = client.get(key).decode(_TEXT)
    elif kind == "hash":
        value = _as_text(client.hgetall(key))
    elif kind == "stream":
        value = {entry.decode(): _as_text(fields) for entry, fields in client.xrange(key)}
    elif kind == "set":
        value = sorted(member.decode() for member in client.smembers(key))
    elif kind == "zset":
        value = {member.decode(): score for member, score in client.zrange(key, 0, -1, withscores=True)}
    else:
        raise NotImplementedError(f"{key!r} is a {kind}")
    return {"type": kind, "seconds_left": client.ttl(key), "value": value}
