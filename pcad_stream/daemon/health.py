"""A daemon's face to its operator: /metrics, /healthz and /readyz."""

import errno
import json
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from pcad_stream import settings
from pcad_stream.daemon import logs, metrics
from pcad_stream.errors import UserError
from pcad_stream.store.registry import State
from pcad_stream.store.reservoir import Reservoir

_PORTS_TRIED = 50


class Health:
    def __init__(self, population: str, stuck_seconds: float) -> None:
        self.metrics = metrics.Metrics(population)
        self._stuck_seconds = stuck_seconds
        self._missing: dict[str, str] = {}
        self.beat()

    def beat(self) -> None:
        self._last_beat = time.monotonic()
        self.metrics(metrics.HEARTBEAT).set(time.time())

    def lacks(self, need: str, why: str | None) -> None:
        """Say why `need` is missing, or with None that it is met."""
        others = {name: cause for name, cause in self._missing.items() if name != need}
        self._missing = others if why is None else {**others, need: why}  # Swapped whole: the server's thread reads it.

    def dependency(self, name: str, fault: str | None) -> None:
        """Record how Kafka or Redis last did. Only a change is logged."""
        if fault and name not in self._missing:
            logs.warning("dependency_down", dependency=name, cause=fault)
        elif not fault and name in self._missing:
            logs.info("dependency_up", dependency=name)
        self.lacks(name, fault)
        self.metrics(metrics.DEPENDENCY_UP, name).set(not fault)

    def count_reservoir(self, reservoir: Reservoir) -> int:
        """The stars that it really holds."""
        healed = reservoir.heal()
        self.metrics(metrics.HEALED).inc(healed)
        if healed:
            logs.warning("reservoir_healed", windows=healed, hint="Redis is evicting keys: see its maxmemory-policy")
        stars = reservoir.size()
        self.metrics(metrics.RESERVOIR).set(stars)
        return stars

    def state_seen(self, state: State) -> None:
        self.metrics(metrics.MODEL_HELD).set(state.held)
        if state.current:
            self.metrics(metrics.MODEL_PUBLISHED).set(state.published_at)
        if state.training_result:
            results = {result: float(result == state.training_result) for result in metrics.TRAINING_RESULTS}
            self.metrics.replace(metrics.TRAINING_RESULT, results)
            self.metrics(metrics.TRAINING_TIME).set(state.trained_at)
            self.metrics(metrics.TRAINING_SECONDS).set(state.training_seconds)

    def answer(self, path: str) -> tuple[int, str, bytes]:
        if path == "/metrics":
            return 200, CONTENT_TYPE_PLAIN_0_0_4, generate_latest(self.metrics.registry)
        body: dict[str, object] = {"error": "try /metrics, /healthz or /readyz"}
        status = 404
        if path == "/healthz":
            idle = time.monotonic() - self._last_beat
            status = 200 if idle < self._stuck_seconds else 503
            body = {"healthy": status == 200, "seconds_since_loop_turned": round(idle, 1)}
        elif path == "/readyz":
            missing = self._missing
            status, body = 503 if missing else 200, {"ready": not missing, "missing": missing}
        return status, "application/json", json.dumps(body).encode() + b"\n"


def serve(health: Health, config: settings.Serving, default_port: int) -> int | None:
    """Serve in the background until the process ends. Returns the port."""
    if config.metrics_port == 0:
        return None

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, content_type, body = health.answer(self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, format: str, *args: object) -> None:
            """A scrape is not an event."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in config.metrics_host else socket.AF_INET

        def handle_error(self, request: object, client_address: object) -> None:
            """Nor is a client that hangs up."""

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
