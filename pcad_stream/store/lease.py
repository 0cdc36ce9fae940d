"""The right to publish, which one trainer holds at a time."""

import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from pcad_stream.store.connection import FAULTS, Client, prefix


def lease_key(population: str) -> str:
    return prefix(population) + "lease"


@contextmanager
def lease(client: Client, population: str, seconds: float) -> Iterator[str | None]:
    """Yield the token that `Registry.publish` checks, or None if another trainer holds the lease."""
    token = secrets.token_hex(16)
    lock = client.lock(lease_key(population), timeout=seconds, blocking=False, thread_local=False)
    if not lock.acquire(token=token):
        yield None
        return
    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(seconds / 3):
            with suppress(*FAULTS):  # A lost lease is found out when publishing.
                lock.reacquire()

    threading.Thread(target=renew, daemon=True).start()
    try:
        yield token
    finally:
        finished.set()
        with suppress(*FAULTS):
            lock.release()
