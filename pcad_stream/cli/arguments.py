"""The kinds of value that flags take."""

import argparse
import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pcad_stream.errors import UserError

COLUMN_ROLES = ("id", "time", "phase", "mag", "flux", "err", "band", "period")
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


def period_range_of(args: argparse.Namespace) -> tuple[float, float]:
    if args.min_period >= args.max_period:
        raise UserError("--min-period must be less than --max-period")
    return args.min_period, args.max_period


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number above zero, not {text!r}")
    return int(text)


def amount(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1e12:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number above zero, not {text!r}")


def port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a port, from 0 to 65535, not {text!r}")
    return int(text)


def page(text: str) -> Path:
    if not text.lower().endswith((".html", ".htm")):  # Or `--report a.csv b.csv` would overwrite an input.
        raise argparse.ArgumentTypeError(f"the page's name must end in .html, not {text!r}")
    return Path(text)


def moment(text: str) -> datetime:
    try:
        if ago := re.fullmatch(r"(\d+(?:\.\d+)?)([smhd])", text):
            return datetime.now(UTC) - timedelta(**{_UNITS[ago[2]]: float(ago[1])})
        parsed = datetime.fromisoformat(text)
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"expected a time like 2026-03-01T18:00 (UTC) or 12h, not {text!r}") from None
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=UTC)


def date_or_time(text: str) -> datetime | float:
    """Parse a date, which is returned in UTC with no zone, or a number, which is a time on a survey's own scale."""
    with suppress(ValueError):
        if abs(float(text)) < 1e12:
            return float(text)
    with suppress(ValueError, OverflowError):
        parsed = datetime.fromisoformat(text)
        return parsed.astimezone(UTC).replace(tzinfo=None) if parsed.tzinfo else parsed
    raise argparse.ArgumentTypeError(f"expected a date like 2026-03-01T18:00 (UTC) or a number, not {text!r}")
