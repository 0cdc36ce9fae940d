import threading

import psutil

from pcad_stream import settings
from pcad_stream.daemon.health import Health
from pcad_stream.daemon.loop import Loop
from pcad_stream.daemon.probes import serve
from pcad_stream.transport.memory import MemoryLog, MemoryTransport
from stack.server import HOST, free_port
from stack.site import get, until


def test_healthz_fails_while_the_loop_is_stuck():
    free, stop = threading.Event(), threading.Event()

    class Stuck:
        def tend(self):
            return not free.wait()

    health = Health("p", stuck_seconds=0.3)
    port = serve([health], settings.Serving(metrics_port=free_port()), 0)
    loop = Loop(MemoryTransport(MemoryLog(), ["in"], "g"), Stuck(), health, 1)
    threading.Thread(target=loop.run, args=[stop], daemon=True).start()
    assert until(lambda: get(port, "/healthz")[0] == 503)
    free.set()
    assert until(lambda: get(port, "/healthz")[0] == 200)
    stop.set()


def test_http_listens_on_loopback_only(trained_site):
    worker = trained_site.worker()
    until(lambda: get(worker.port, "/healthz")[0] == 200)
    process = psutil.Process(worker.process.pid)
    assert [c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"] == [HOST]
