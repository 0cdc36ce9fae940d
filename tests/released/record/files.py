"""Writing a release's files."""

import base64
import gzip
import json


def write(release, name, value, depth=1):
    """As JSON, with a line for each item down to `depth`."""
    write_bytes(release, name, _lines(value, depth, "").encode() + b"\n")


def write_binary(release, name, items):
    write(release, name, [base64.b64encode(item).decode() for item in items])


def write_bytes(release, name, data):
    (release.folder / name).parent.mkdir(exist_ok=True)
    (release.folder / name).write_bytes(gzip.compress(data, mtime=0) if name.endswith(".gz") else data)


def _lines(value, depth, indent):
    if not (depth and value and isinstance(value, dict | list)):
        return json.dumps(value)
    inner = indent + " "
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _lines(item, depth - 1, inner) for item in value) + f"\n{indent}]"
    items = (f"{inner}{json.dumps(key)}: {_lines(item, depth - 1, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(items) + f"\n{indent}}}"
