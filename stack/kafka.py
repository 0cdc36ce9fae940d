"""Apache Kafka in KRaft mode, from jars that Maven fetches once."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from stack.server import HOST, Server, StackError, free_port

_POM = Path(__file__).with_name("pom.xml")
_CLUSTER_ID = "cGNhZC1zdHJlYW0tbG9jYQ"
_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pcad-stream"
_JARS = _CACHE / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:12]}"


def missing_tools() -> str | None:
    """Return advice on what must be installed before Kafka can run, or None."""
    java = shutil.which("java") and subprocess.run(["java", "-version"], capture_output=True, text=True).stderr
    major = re.search(r'version "(\d+)', java or "")
    if major and int(major[1]) >= 17 and (_JARS.is_dir() or shutil.which("mvn")):
        return None
    return "Kafka needs Java 17 or later and Maven: `apt install default-jre-headless maven` or `brew install maven`"


def _fetch_jars() -> None:
    _CACHE.mkdir(parents=True, exist_ok=True)
    with (_CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Parallel test processes all get here at once.
        if _JARS.is_dir():
            return
        with tempfile.TemporaryDirectory(dir=_CACHE) as draft:
            fetch = ["mvn", "-q", "-B", "-f", str(_POM), "dependency:copy-dependencies"]
            done = subprocess.run([*fetch, f"-DoutputDirectory={draft}/jars"], capture_output=True, text=True)
            if done.returncode:
                raise StackError(f"Maven could not fetch Kafka:\n{done.stdout[-2000:]}")
            Path(draft, "jars").rename(_JARS)


def _java() -> list[str]:
    if missing := missing_tools():
        raise StackError(missing)
    if not _JARS.is_dir():
        _fetch_jars()
    return ["java", "-Xmx1g", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", f"{_JARS}/*"]


class KafkaCluster:
    """Some Kafka brokers on loopback.

    `listeners` maps more listeners' names to their protocols, and `ports` has their ports.
    """

    def __init__(
        self,
        folder: Path,
        size: int = 1,
        port: int | None = None,
        listeners: dict[str, str] | None = None,
        properties: dict[str, object] | None = None,
        java_options: Sequence[str] = (),
    ) -> None:
        self._java = [*_java(), *java_options]
        protocols = {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT", **(listeners or {})}
        self.ports = [{name: free_port() for name in protocols} for _ in range(size)]
        self.ports[0]["PLAINTEXT"] = port or self.ports[0]["PLAINTEXT"]
        self.bootstrap = ",".join(f"{HOST}:{ports['PLAINTEXT']}" for ports in self.ports)
        shared = {
            "process.roles": "broker,controller",
            "controller.listener.names": "CONTROLLER",
            "controller.quorum.voters": ",".join(f"{n}@{HOST}:{p['CONTROLLER']}" for n, p in enumerate(self.ports)),
            "listener.security.protocol.map": ",".join(f"{name}:{kind}" for name, kind in protocols.items()),
            "log.dirs": "data",
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": size,
            "transaction.state.log.num.partitions": 1,
            "transaction.state.log.replication.factor": size,
            "transaction.state.log.min.isr": min(size, 2),
            "transaction.abort.timed.out.transaction.cleanup.interval.ms": 1000,
            "min.insync.replicas": min(size, 2),
            "broker.heartbeat.interval.ms": 500,
            "broker.session.timeout.ms": 4000,
            **(properties or {}),
        }
        self.brokers = [self._broker(folder / f"kafka-{node}", node, shared) for node in range(size)]

    def _broker(self, folder: Path, node: int, shared: dict[str, object]) -> Server:
        broker = Server([*self._java, "kafka.Kafka", "server.properties"], folder, self.ports[node]["PLAINTEXT"])
        addresses = ",".join(f"{name}://{HOST}:{port}" for name, port in self.ports[node].items())
        settings = {**shared, "node.id": node, "listeners": addresses, "advertised.listeners": addresses}
        (folder / "server.properties").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        storage = ["kafka.tools.StorageTool", "format", "-t", _CLUSTER_ID, "-c", "server.properties"]
        done = subprocess.run([*self._java, *storage], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            raise StackError(f"could not format Kafka's storage:\n{done.stdout}{done.stderr}")
        return broker

    def __enter__(self) -> "KafkaCluster":
        try:
            for broker in self.brokers:
                broker.launch()
            for broker in self.brokers:
                broker.wait()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for broker in self.brokers:
            broker.kill()
