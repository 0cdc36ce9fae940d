"""What `pcad` and `pcad-trainer` share: flags made from the settings, and a fault as one line and an exit code."""

import argparse
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from pcad_stream import settings
from pcad_stream.errors import Doubt, Unavailable, UserError
from pcad_stream.formats.os_text import legible
from pcad_stream.startup.precompiled_code import use_shipped_code
from pcad_stream.startup.standard_streams import guarded_streams

_G = TypeVar("_G", bound=settings.Group)


class _ShortUsage(argparse.HelpFormatter):
    def add_usage(self, usage: Any, actions: Iterable[argparse.Action], groups: Any, prefix: str | None = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        super().add_usage(usage, needed, [], prefix)


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=_ShortUsage, **options)

    def parse_args(self, *arguments: Any, **options: Any) -> Any:
        args = super().parse_args(*arguments, **options)
        for name, value in vars(args).items():
            if isinstance(value, str) and (name in ("id", "band") or name.endswith("_column")):
                setattr(args, name, legible(value))  # It is compared with the text of a file.
        return args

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


@contextmanager
def _telling_of_asides(program: str) -> Iterator[None]:
    """Tell why it compiles, and each doubt once. A daemon puts its own log in this handler's place."""
    handler, logged, show_other = logging.StreamHandler(), set[str](), warnings.showwarning
    handler.addFilter(lambda record: record.name in ("pcad.compiling", "pcad.doubt"))
    handler.setFormatter(logging.Formatter(f"{program}: %(message)s%(detail)s", defaults={"detail": ""}))

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if category is not Doubt:
            show_other(message, category, *where, **more)
        elif (text := legible(str(message))) not in logged:
            logged.add(text)
            logging.getLogger("pcad.doubt").warning("warning", extra={"detail": f": {text}", "fields": {"cause": text}})

    logging.getLogger("pcad").addHandler(handler)
    try:
        with warnings.catch_warnings(action="always", category=Doubt):
            warnings.showwarning = show
            yield
    finally:
        logging.getLogger("pcad").removeHandler(handler)


def run_command(program: str, command: Callable[[], int | None]) -> NoReturn:
    # The arrays are too small to gain from threads, and a pool sized for the host would swamp a container.
    for pool in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(pool, "1")
    # Arrow's own allocator sets 1 GiB aside, which a `ulimit` counts as used.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    use_shipped_code()
    try:
        with guarded_streams(program), _telling_of_asides(program):
            code = command()
        sys.exit(code)
    except KeyboardInterrupt:
        sys.exit(130)
    except MemoryError:
        cause = "out of memory"
    except (UserError, Unavailable) as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except Exception as error:
        if not type(error).__module__.startswith("redis."):
            raise
        cause = f"Redis: {error}"
    sys.exit(f"{program}: error: {' '.join(cause.split())}")
