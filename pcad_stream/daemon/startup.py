"""What every daemon does on its way up."""

import gc
import signal
import threading

from pcad_stream import settings
from pcad_stream.daemon import logs


def start(serving: settings.Serving) -> threading.Event:
    """Set up logging, and return the event that SIGTERM or Ctrl-C sets."""
    logs.configure(serving.log_level)
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread: a handler that took the event's lock could interrupt its holder.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def wait_for(stop: threading.Event) -> None:
    """Wait in the main thread until `stop` is set.

    It polls, since a signal that lands on another thread would not wake it.
    """
    while not stop.wait(0.2):
        pass


def settle_heap() -> None:
    """Make garbage collection rare, once all is loaded. Batches make many objects and few cycles."""
    gc.freeze()
    gc.set_threshold(5000)


def stuck_seconds(kafka: settings.Kafka) -> float:
    """Return how long a turn may take.

    It allows every call to Kafka and Redis to time out, so an outage is not a stuck loop.
    """
    return 60 + 12 * kafka.timeout_seconds
