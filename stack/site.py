"""A deployment of real processes, with its own topics and its own Redis."""

import json
import os
import secrets
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from pcad_stream import settings
from pcad_stream.transport.base import Outgoing
from pcad_stream.transport.kafka.reader import read_topics
from pcad_stream.transport.kafka.sender import Sender
from pcad_stream.transport.kafka.topics import create_topics
from stack.redis import RedisServer
from stack.server import HOST, free_port

BIN = Path(sys.executable).parent
Launch = Callable[..., Any]  # Like `subprocess.Popen`.
_LOOPBACK = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def until(condition: Callable[[], Any], seconds: float = 90, pause: float = 0.1) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"the condition did not hold within {seconds} s")
        time.sleep(pause)
    return result


def get(port: int, path: str) -> tuple[int, str]:
    """Return the status and the body of a loopback page. The status is 0 if nothing answers."""
    try:
        with _LOOPBACK.open(f"http://{HOST}:{port}{path}", timeout=10) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()
    except OSError:
        return 0, ""


class Daemon:
    def __init__(
        self,
        command: list[str],
        environment: dict[str, str],
        folder: Path,
        launch: Launch = subprocess.Popen,
        **options: Any,
    ) -> None:
        self.port = free_port()
        self.log = folder / f"{Path(command[0]).name}-{self.port}.log"
        with self.log.open("wb") as log:
            environment = {**environment, "PCAD_METRICS_PORT": str(self.port)}
            self.process = launch(command, env=environment, stdout=log, stderr=log, **options)

    def get(self, path: str) -> tuple[int, str]:
        if self.process.poll() is not None:
            raise RuntimeError(f"the process ended with {self.process.returncode}:\n{self.log.read_text()[-3000:]}")
        return get(self.port, path)

    def metric(self, name: str, **labels: str) -> float:
        """Return the sum of the matching series."""
        # Parsing is slow, and callers poll.
        lines = [line for line in self.get("/metrics")[1].splitlines() if line.startswith(name)]
        samples = (s for family in text_string_to_metric_families("\n".join(lines)) for s in family.samples)
        return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())

    def missing(self) -> set[str]:
        status, body = self.get("/readyz")
        return set(json.loads(body)["missing"]) if status else {"http"}

    def events(self, name: str) -> list[dict[str, Any]]:
        lines = map(json.loads, self.log.read_text().splitlines())
        return [line for line in lines if line["event"] == name]

    def stop(self) -> int:
        self.process.terminate()
        return self.process.wait(60)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()


class Site:
    def __init__(self, bootstrap: str, folder: Path, partitions: int = 4, launch: Launch = subprocess.Popen) -> None:
        self.launch = launch
        name = f"t{secrets.token_hex(4)}"
        self.folder, self.group = folder, name
        self.curves, self.alerts, self.scores, self.dead = (f"{name}.{t}" for t in ("in", "alerts", "scores", "dead"))
        self.kafka = settings.Kafka(bootstrap_servers=bootstrap.split(","), timeout_seconds=30)
        create_topics(self.kafka, [self.curves, self.alerts, self.scores, self.dead], partitions, None)
        self.redis = RedisServer(folder / "redis")
        self.redis.start()
        self.daemons: list[Daemon] = []
        self.settings: dict[str, object] = {
            "kafka_bootstrap_servers": bootstrap,
            "redis_url": self.redis.url,
            "group_id": name,
            "input_topics": self.curves,
            "alerts_topic": self.alerts,
            "scores_topic": self.scores,
            "dead_letters_topic": self.dead,
            "emit_scores": True,
        }

    def discover(self) -> str:
        """Set it up to follow every star in a survey's alerts, with all their bands. Returns the topic of those."""
        source, searches = f"{self.group}.survey", f"{self.group}.searches"
        create_topics(self.kafka, [source, searches], 2, None)
        self.settings |= {"discover": True, "searches_topic": searches, "curves_topic": self.curves, "joint": True}
        self.settings["source_kafka_bootstrap_servers"] = self.settings["kafka_bootstrap_servers"]
        self.settings["source_topics"] = source
        return source

    def environment(self, **overrides: object) -> dict[str, str]:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PCAD_")}
        return inherited | {f"PCAD_{name.upper()}": str(value) for name, value in (self.settings | overrides).items()}

    def start(self, program: str, *arguments: object, **overrides: object) -> Daemon:
        command = [str(BIN / program), *map(str, arguments)]
        self.daemons.append(Daemon(command, self.environment(**overrides), self.folder, self.launch))
        return self.daemons[-1]

    def worker(self, **overrides: object) -> Daemon:
        return self.start("pcad", "worker", **overrides)

    def run(self, *command: object, check: bool = True, **overrides: object) -> subprocess.CompletedProcess[str]:
        words = [str(BIN / str(command[0])), *map(str, command[1:])]
        with NamedTemporaryFile("w+", dir=self.folder) as out, NamedTemporaryFile("w+", dir=self.folder) as err:
            process = self.launch(words, env=self.environment(**overrides), stdout=out, stderr=err)
            try:
                code = process.wait(300)
            finally:
                process.kill()
            done = subprocess.CompletedProcess(words, code, Path(out.name).read_text(), Path(err.name).read_text())
        if check and done.returncode:
            raise RuntimeError(done.stderr)
        return done

    def send(self, values: Iterable[bytes | None], topic: str | None = None) -> int:
        with closing(Sender(self.kafka)) as sender:
            return sender.send_all(Outgoing(topic or self.curves, b"%d" % n, value) for n, value in enumerate(values))

    def read(self, topic: str) -> list[Any]:
        """Return every committed record of a topic, as a `read_committed` subscriber sees them."""
        return [json.loads(message.value or b"") for message in read_topics(self.kafka, [topic])]

    def close(self) -> None:
        for daemon in self.daemons:
            daemon.kill()
        self.redis.kill()
