"""The faults that are reported in one line, with no traceback."""

import importlib.util


class UserError(ValueError):
    """A mistake that the user can mend."""


class Doubt(UserWarning):
    """Something in the input that may be a mistake, but does not stop the work."""


class Unavailable(Exception):
    """Kafka, Redis or another service cannot do its part now. Trying again later may work."""


def require_alert_readers(purpose: str) -> None:
    """Raise UserError unless the optional packages that read a survey's alerts are installed."""
    for package in ("fastavro", "erfa"):
        optional(package, purpose)


def optional(package: str, purpose: str) -> None:
    """Raise UserError, with advice on installing it, if an optional package is missing."""
    if importlib.util.find_spec(package) is None:
        raise UserError(f"{package} is needed for {purpose}: install pcad-stream with its `all` extra")
