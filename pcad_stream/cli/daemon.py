"""What every daemon does on its way up."""

import signal
import threading
from argparse import Namespace

from pcad_stream import logs, settings
from pcad_stream.cli.arguments import configured


def start(args: Namespace) -> threading.Event:
    """Set up logging, and return the event that SIGTERM or Ctrl-C sets."""
    logs.configure(configured(args, settings.Serving).log_level)
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread: a handler that took the event's lock could interrupt its holder.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop


def stuck_seconds(kafka: settings.Kafka) -> float:
    """Longer than a turn in which every call to Kafka and Redis times out, so that an outage is not a stuck loop."""
    return 60 + 12 * kafka.timeout_seconds
