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
    """In the main thread. Only that runs signal handlers, and a signal that lands on another would never wake it."""
    while not stop.wait(0.2):
        pass


def settle_heap() -> None:
    """Call once all is loaded. Batches make many objects and few cycles, so searching the heap is wasted."""
    gc.freeze()
    gc.set_threshold(5000)


def stuck_seconds(kafka: settings.Kafka) -> float:
    """Longer than a turn in which every call to Kafka and Redis times out, so that an outage is not a stuck loop."""
    return 60 + 12 * kafka.timeout_seconds
