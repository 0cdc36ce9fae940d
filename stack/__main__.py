"""`make stack` and `make stack-down`."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from stack.kafka import KafkaCluster
from stack.redis import RedisServer
from stack.server import HOST, StackError, is_free

FOLDER = Path(__file__).resolve().parents[1] / ".stack"
KAFKA_PORT, REDIS_PORT = 9092, 6379


def up() -> None:
    if len(running()) < 2:
        down()
        for port in (KAFKA_PORT, REDIS_PORT):
            if not is_free(port):
                raise StackError(f"port {port} is in use by something else")
        servers = [RedisServer(FOLDER / "redis", REDIS_PORT), *KafkaCluster(FOLDER, port=KAFKA_PORT).brokers]
        for server in servers:
            server.launch(detach=True)
            assert server.process
            (server.folder / "pid").write_text(f"{server.process.pid} {started_at(server.process.pid)}")
            server.wait()
    create = ["topics", "create", f"--kafka-bootstrap-servers={HOST}:{KAFKA_PORT}", "--kafka-timeout-seconds=60"]
    if subprocess.run([sys.executable, "-m", "pcad_stream", *create]).returncode:
        raise StackError(f"could not create the topics; the logs are in {FOLDER}")
    print(f"Kafka is on {HOST}:{KAFKA_PORT} and Redis on {HOST}:{REDIS_PORT}. `make stack-down` deletes them.")


def down() -> None:
    for pid in running():
        os.kill(pid, signal.SIGKILL)
    while running():
        time.sleep(0.05)
    shutil.rmtree(FOLDER, ignore_errors=True)


def running() -> list[int]:
    """Return the ids of our servers.

    Their start times tell them from processes that have since been given the same id.
    """
    recorded = (file.read_text().split(" ", 1) for file in FOLDER.glob("*/pid"))
    return [int(pid) for pid, start in recorded if start and started_at(int(pid)) == start]


def started_at(pid: int) -> str:
    listing = subprocess.run(["ps", "-o", "stat=,lstart=", "-p", str(pid)], capture_output=True, text=True).stdout
    state, _, start = listing.strip().partition(" ")
    return "" if state.startswith("Z") else start.strip()


if __name__ == "__main__":
    try:
        {"up": up, "down": down}[sys.argv[1]]()
    except StackError as error:
        sys.exit(f"stack: {error}")
