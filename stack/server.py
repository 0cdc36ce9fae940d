"""A server process that listens on a loopback port."""

import errno
import random
import socket
import subprocess
import time
from pathlib import Path

HOST = "127.0.0.1"
_claims: list[socket.socket] = []


class StackError(Exception):
    pass


def free_port() -> int:
    """Return a free port below the range of outgoing connections, so that a restarted server finds it still free."""
    while True:
        port = random.SystemRandom().randrange(20000, 32000)
        if _claim(port) and is_free(port):
            return port


def _claim(port: int) -> bool:
    """Hold the UDP port of this number until we exit, so that no process hands the TCP port out a second time."""
    claim = socket.socket(type=socket.SOCK_DGRAM)
    try:
        claim.bind((HOST, port))
    except OSError as error:
        claim.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return False
    _claims.append(claim)
    return True


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


class Server:
    def __init__(self, command: list[str], folder: Path, port: int) -> None:
        self.command, self.folder, self.port = command, folder, port
        self.process: subprocess.Popen[bytes] | None = None
        folder.mkdir(parents=True, exist_ok=True)

    def launch(self, detach: bool = False) -> None:
        if not is_free(self.port):
            raise StackError(f"port {self.port} is in use")
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=detach,
            )

    def wait(self) -> None:
        deadline = time.monotonic() + 90
        while self.process and self.process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection((HOST, self.port), 1).close()
                return
            except OSError:
                time.sleep(0.02)
        self.kill()
        raise StackError(f"{self.command[0]} did not start:\n{(self.folder / 'log').read_text()[-2000:]}")

    def start(self) -> None:
        self.launch()
        self.wait()

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
