"""What a running daemon shows: its routes, its series and its consumer group."""

import json
from contextlib import suppress

from prometheus_client.parser import text_string_to_metric_families

from stack.site import until
from tests.released.compare import dropped

_PROBES = ("/healthz", "/readyz")


def describe(daemon):
    """Sorted lines, so that what is missing is a difference of sets."""
    return sorted({*_routes(daemon), *_series(daemon), *_groups(daemon)})


def no_longer_served(recorded, daemon):
    with suppress(TimeoutError):  # Readiness, and some series, appear only after a few seconds.
        until(lambda: not dropped(recorded, describe(daemon)), seconds=15)
    return dropped(recorded, describe(daemon))


def _routes(daemon):
    for path in _PROBES:
        status, body = daemon.get(path)
        for key, value in json.loads(body).items():
            yield f"GET {path} is {status} with {key}: {type(value).__name__}"


def _series(daemon):
    for family in text_string_to_metric_families(daemon.get("/metrics")[1]):
        for sample in family.samples:
            yield f"GET /metrics has {family.type} {sample.name}"
            yield from (f"GET /metrics has {sample.name}{{{key}={value}}}" for key, value in sample.labels.items())


def _groups(daemon):
    """Its committed offsets are stored under this name."""
    for event in (event for name in ("worker", "ingest", "search") for event in daemon.events(f"{name}_started")):
        yield f"the default consumer group is {event['group']}"
