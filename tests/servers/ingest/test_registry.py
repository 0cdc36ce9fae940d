"""Rubin's own stream, and the schemas that it needs."""

import base64
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import pytest

from pcad_stream.daemon.loop import TryAgain
from pcad_stream.errors import UserError
from stack.server import HOST
from tests.support import alerts
from tests.support.decoding import saved

LOGIN = {"schema_registry_username": "me", "schema_registry_password": "s3cret"}


def test_real_alerts_are_read_with_schemas_from_a_folder(bridge, data, tmp_path):
    messages = []
    for number, name in enumerate(("sample_v10_0", "sample_v11_0", "via_fink"), 1):
        real, schema = saved(data / f"alerts/rubin/{name}.avro")
        (tmp_path / f"{number}.avsc").write_text(json.dumps(schema))
        messages += [alerts.confluent(alert, schema, number) for alert in real]
    options = {"band": "i", "survey": "rubin", "schema_dir": tmp_path, "emit_points": 5}
    [curve] = bridge.run(*messages, b"\0\0\0\0\x09unknown", **options)
    source = real[0]["diaSource"]
    assert (curve.id, curve.time[-1]) == (
        str(source["diaObjectId"]),
        pytest.approx(source["midpointMjdTai"], abs=0.006),
    )
    assert curve.mag[-1] == pytest.approx(31.4 - 2.5 * np.log10(source["scienceFlux"]), abs=1e-5)
    assert np.diff(curve.time).min() > 0
    counts = [bridge.count(outcome) for outcome in ("followed", "unmatched", "no_object", "dead_lettered")]
    assert counts == [1, 4, 4, 1]


@pytest.fixture
def registry(star):
    """A mock under /registry, with one schema, that wants a login."""
    alert = alerts.rubin(star, range(40))
    schema = alerts.schema_of([alert])
    state = SimpleNamespace(asked=[], is_down=False, messages=[alerts.confluent(alert, schema)] * 30)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            status, body = 404, ""
            if state.is_down:
                status = 503
            elif self.path.startswith("/welcome"):
                status, body = 200, "<html>"
            elif self.headers["Authorization"] != "Basic " + base64.b64encode(b"me:s3cret").decode():
                status = 401
            elif self.path == f"/registry/schemas/ids/{alerts.SCHEMA_ID}":
                status, body = 200, json.dumps({"schema": json.dumps(schema)})
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer((HOST, 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        state.root = f"http://{HOST}:{server.server_port}"
        state.options = {"survey": "rubin", "schema_registry_url": f"{state.root}/registry", **LOGIN}
        yield state
        server.shutdown()


def test_a_registry_that_is_down_pauses_and_each_schema_is_fetched_once(bridge, registry):
    registry.is_down = True
    with pytest.raises(TryAgain):
        bridge.run(*registry.messages, **registry.options)
    registry.is_down = False
    assert len(bridge.run(**registry.options)) == 1
    assert registry.asked == ["/registry/schemas/ids/1100"] * 2


@pytest.mark.parametrize(
    ("path", "password", "setting"),
    [("", "s3cret", "URL"), ("/welcome", "s3cret", "URL"), ("/registry", "wr0ng", "USERNAME")],
)
def test_a_wrong_address_or_login_stops_the_bridge_and_loses_nothing(bridge, registry, path, password, setting):
    wrong = {"schema_registry_url": registry.root + path, "schema_registry_password": password}
    with pytest.raises(UserError, match=f"PCAD_SCHEMA_REGISTRY_{setting}") as fault:
        bridge.run(*registry.messages, **registry.options | wrong)
    assert password not in str(fault.value)
    assert len(registry.asked) == 1
    assert len(bridge.run(**registry.options)) == 1
    assert (bridge.count("followed"), bridge.count("dead_lettered")) == (30, 0)
