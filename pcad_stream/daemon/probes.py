"""A daemon's HTTP endpoints: /metrics, /healthz and /readyz."""

import errno
import json
import socket
import threading
from collections.abc import Sequence
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.errors import UserError

_PORTS_TRIED = 50


def serve(healths: Sequence[Health], config: settings.Serving, default_port: int) -> int | None:
    """Serve in the background until the process ends. Returns the port."""
    if config.metrics_port == 0:
        return None

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, content_type, body = _answer(healths, self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """Log nothing, since a scrape is not an event."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in config.metrics_host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """Log nothing, since a client that hangs up is not an event."""

    ports = [config.metrics_port] if config.metrics_port else range(default_port, default_port + _PORTS_TRIED)
    for port in ports:
        try:
            server = Server((config.metrics_host, port), Handler)
            break
        except OSError as error:
            if error.errno != errno.EADDRINUSE or port == ports[-1]:
                raise UserError(
                    f"cannot listen on {config.metrics_host}:{port}: {error.strerror}; see PCAD_METRICS_PORT"
                ) from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return port


def _answer(healths: Sequence[Health], path: str) -> tuple[int, str, bytes]:
    if path == "/metrics":
        return 200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest(healths[0].metrics.registry)
    body: dict[str, object] = {"error": "try /metrics, /healthz or /readyz"}
    status = 404
    if path == "/healthz":
        idle = max(health.idle_seconds() for health in healths)
        status = 200 if idle < healths[0].stuck_seconds else 503
        body = {"healthy": status == 200, "seconds_since_loop_turned": round(idle, 1)}
    elif path == "/readyz":
        missing = _missing(healths)
        status, body = 503 if missing else 200, {"ready": not missing, "missing": missing}
    return status, "application/json", json.dumps(body).encode() + b"\n"


def _missing(healths: Sequence[Health]) -> dict[str, str]:
    causes: dict[str, list[str]] = {}
    for health in healths:
        for need, cause in health.missing.items():
            causes.setdefault(need, []).append(f"{health.population}: {cause}" if len(healths) > 1 else cause)
    return {need: "; ".join(each) for need, each in causes.items()}
