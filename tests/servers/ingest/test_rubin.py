"""Rubin's alerts, and the schemas they need."""

import io
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import fastavro
import numpy as np
import pytest

from pcad_stream.daemon.loop import TryAgain
from stack.server import HOST


def confluent(path, number):
    reader = fastavro.reader(io.BytesIO(path.read_bytes()))
    alerts, framed = list(reader), []
    for alert in alerts:
        body = io.BytesIO()
        fastavro.schemaless_writer(body, reader.writer_schema, alert)
        framed.append(b"\0" + number.to_bytes(4) + body.getvalue())
    return alerts, framed, reader.metadata["avro.schema"]


def test_rubin_alerts_with_schemas_from_a_folder(bridge, data, tmp_path):
    messages = []
    for number, name in enumerate(("sample_v10_0", "sample_v11_0", "via_fink"), 1):
        alerts, framed, schema = confluent(data / f"alerts/rubin/{name}.avro", number)
        (tmp_path / f"{number}.avsc").write_text(schema)
        messages += framed
    [curve] = bridge.run(*messages, b"\0\0\0\0\x09unknown", band="i", survey="rubin", schema_dir=tmp_path)
    source = alerts[0]["diaSource"]
    assert (curve.id, curve.time[-1]) == (str(source["diaObjectId"]), source["midpointMjdTai"])
    assert curve.mag[-1] == pytest.approx(31.4 - 2.5 * np.log10(source["scienceFlux"]), abs=1e-5)
    assert np.diff(curve.time).min() > 0
    assert [bridge.count(outcome) for outcome in ("followed", "unmatched", "no_object", "dead_lettered")] == [
        1,
        4,
        4,
        1,
    ]


def test_a_registry_that_is_down_pauses_and_each_schema_is_fetched_once(bridge, data):
    _, framed, schema = confluent(data / "alerts/rubin/via_fink.avro", 1100)
    asked = []

    class Registry(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(503 if len(asked) == 1 else 200)
            self.end_headers()
            self.wfile.write(json.dumps({"schema": schema}).encode() * (len(asked) > 1))

    with HTTPServer((HOST, 0), Registry) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        options = {"band": "i", "survey": "rubin", "schema_registry_url": f"http://{HOST}:{server.server_port}"}
        with pytest.raises(TryAgain):
            bridge.run(*framed, **options)
        assert len(bridge.run(**options)) == 1
        server.shutdown()
    assert asked == ["/schemas/ids/1100"] * 2
