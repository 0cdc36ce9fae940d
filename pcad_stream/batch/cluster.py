"""Work on a Dask cluster. Dask repeats a task whose worker has died, and a task only reads, so that is safe."""

import hashlib
import logging
import pickle
import socket
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from pcad_stream.errors import Unavailable, UserError, optional
from pcad_stream.method.numerics.cores import using

_T = TypeVar("_T")
_R = TypeVar("_R")
_CHECK_SECONDS = 1.0
_AHEAD = 3  # Tasks for each of the cluster's threads.


@cache
def code_version() -> str:
    """Return a checksum of the package's source, since two checkouts may state one version."""
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


@contextmanager
def connected(address: str) -> Iterator["Cluster"]:
    optional("distributed", "--scheduler")
    import dask
    from distributed import Client
    from distributed.comm import get_address_host_port

    class ClosedByHand(Client):
        def __del__(self) -> None:
            """Do nothing, since a client that failed to start would hang here, closing what it never opened."""

    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise UserError(f"--scheduler takes an address like tcp://host:8786, not {address!r}") from None
    patience = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # Its faults come as exceptions too.
    try:
        client = ClosedByHand(address, timeout=patience, set_as_default=False, name="pcad")
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise Unavailable(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    try:
        yield Cluster(client, address, patience)
    finally:
        client.close(timeout=patience)


class Cluster:
    def __init__(self, client: Any, address: str, patience: float) -> None:
        self._client, self._address, self._patience = client, address, patience
        self._threads = 0
        self._checked_at = self._staffed_at = time.monotonic()

    def map(self, function: Callable[[_T], _R], items: Iterable[_T], gently: bool) -> Iterator[_R]:
        """Map a function over the items on the cluster, in order.

        `gently` starts with a few items, for when each result makes later items cheaper.
        """
        pickled, running, done = pickle.dumps(function), deque[Any](), 0
        self._staffed_at = time.monotonic()
        self._check()
        for item in items:
            call = pickle.dumps(_Call(code_version(), pickled, pickle.dumps(item)))
            running.append(self._client.submit(pickle.loads, call, pure=False))
            while len(running) >= min(_AHEAD * max(self._threads, 1), done + 4 if gently else 10**9):
                yield self._result(running.popleft())
                done += 1
        while running:
            yield self._result(running.popleft())

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        while True:
            if time.monotonic() > self._checked_at + _CHECK_SECONDS:
                self._check()
            try:
                # Fetching is timed too, since the result may be lost with its worker and need another.
                return future.result(timeout=self._patience if future.done() else _CHECK_SECONDS)
            except TimeoutError:
                continue
            except ModuleNotFoundError as error:
                advice = "install the same pcad-stream there, with its `all` extra"
                raise UserError(f"a Dask worker lacks {error.name}: {advice}") from None
            except KilledWorker:
                raise Unavailable("Dask workers keep dying on one piece of the input; give them more memory") from None
            except (CancelledError, OSError) as error:
                raise self._lost(error) from None

    def _check(self) -> None:
        """Count the cluster's threads.

        Workers may come and go, but after too long with none this raises Unavailable.
        """
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=self._patience).values())
        except (OSError, AttributeError, CancelledError) as error:  # A closed client has None for its scheduler.
            raise self._lost(error) from None
        self._checked_at = time.monotonic()
        if self._threads:
            self._staffed_at = self._checked_at
        elif self._checked_at > self._staffed_at + self._patience:
            raise Unavailable(f"the Dask cluster at {self._address} has had no workers for {self._patience:g} s")

    def _lost(self, error: BaseException) -> Unavailable:
        return Unavailable(f"lost the Dask scheduler at {self._address} ({type(error).__name__})")


class _Call:
    """A call that runs as it is unpickled.

    A scheduler unpickles every task's function, and so would need this package too.
    """

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, self._arguments


def _run(version: str, function: bytes, item: bytes) -> Any:
    worker = f"the Dask worker on {socket.gethostname()}"
    if version != code_version():
        raise UserError(f"{worker} has another version of pcad-stream; install this one there, and restart it")
    try:
        with using(1):
            return pickle.loads(function)(pickle.loads(item))
    except OSError as error:
        advice = "every worker must see the files at the same paths"
        raise UserError(f"{worker} cannot read {error.filename}: {error.strerror}; {advice}") from None
    except UserError as error:
        raise UserError(f"{worker}: {error}") from None
