"""Flags made from the settings, and the one place where a fault becomes a line and an exit code."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError

_G = TypeVar("_G", bound=settings.Group)
COLUMN_ROLES = ("id", "time", "phase", "mag", "flux", "err", "band", "period")
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}


class _ShortUsage(argparse.HelpFormatter):
    def add_usage(self, usage: Any, actions: Iterable[argparse.Action], groups: Any, prefix: str | None = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        super().add_usage(usage, needed, [], prefix)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=_ShortUsage, **options)

    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments") and (flags := re.findall(r" (--[\w-]+)", message)):
            message = f"unrecognized flag {flags[0]}"  # Its value may be a password.
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")

    def add_settings(self, *groups: type[settings.Group]) -> None:
        for group in groups:
            section = self.add_argument_group(group.__doc__)
            for name, field in group.in_order().items():
                if field.annotation == SecretStr | None:  # On a command line, any user could read it.
                    continue
                default = shown_default(field)
                text = f"{field.description} [{group.variable(name)}{f'={default}' if default else ''}]"
                kind: dict[str, Any] = {"metavar": name.rsplit("_")[-1].upper()}
                if field.annotation is bool:
                    kind = {"action": argparse.BooleanOptionalAction}
                section.add_argument(group.flag(name), dest=group.variable(name), help=text.replace("%", "%%"), **kind)


def shown_default(field: FieldInfo) -> str:
    default = field.default.get_secret_value() if isinstance(field.default, SecretStr) else field.default
    if isinstance(default, bool):
        return str(default).lower()
    return "" if default is None else ",".join(default) if isinstance(default, list) else str(default)


def configured(args: argparse.Namespace, group: type[_G]) -> _G:
    flags = {name: getattr(args, group.variable(name), None) for name in group.model_fields}
    return settings.load(group, **{name: value for name, value in flags.items() if value is not None})


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number above zero, not {text!r}")
    return int(text)


def amount(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < 1e12:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected a number above zero, not {text!r}")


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


def run_command(program: str, command: Callable[[], int | None]) -> NoReturn:
    # The arrays are too small to gain from threads, and a pool sized for the host would swamp a container.
    for pool in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(pool, "1")
    try:
        code = command()
        sys.stdout.flush()
        sys.exit(code)
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(0)
    except (UserError, Unavailable) as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except Exception as error:
        if not type(error).__module__.startswith("redis."):
            raise
        cause = f"Redis: {error}"
    sys.exit(f"{program}: error: {' '.join(cause.split())}")
