"""Why a service did not take a message. Apprise says only that it failed, so the answers must be overheard."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from typing import Any, NamedTuple
from unittest.mock import patch

import requests

_ERROR_CODE = re.compile(r"[a-z]+(_[a-z]+){1,5}")  # Such as missing_scope. Free text could quote the address.
# Slack sends these with a status of 200.
_THROTTLED = ("ratelimited", "rate_limited")
_PASSING = ("internal_error", "fatal_error", "service_unavailable", "request_timeout", "team_added_to_org")


class Refusal(NamedTuple):
    cause: str = "cannot be reached, or refused the message"
    is_final: bool = False  # The same request would be refused again.
    is_throttled: bool = False
    wait_seconds: float = 0


@contextmanager
def overheard() -> Iterator[list[Refusal]]:
    refusals, send = [], requests.Session.send

    def overhear(*arguments: Any, **options: Any) -> requests.Response:
        response = send(*arguments, **options)
        if refusal := _refusal_in(response):
            refusals.append(refusal)
        return response

    with patch.object(requests.Session, "send", overhear):
        yield refusals


def _refusal_in(response: requests.Response) -> Refusal | None:
    status, body = response.status_code, {}
    with suppress(ValueError, TypeError):
        body = dict(response.json())
    if response.ok and body.get("ok") is not False:  # Slack refuses with a 200.
        return None
    code = _ERROR_CODE.fullmatch(error := str(body.get("error")))
    is_throttled = status == HTTPStatus.TOO_MANY_REQUESTS or error in _THROTTLED
    is_down = status == HTTPStatus.REQUEST_TIMEOUT or status >= HTTPStatus.INTERNAL_SERVER_ERROR
    may_pass = is_throttled or is_down or error in _PASSING
    cause = f"answered {status}" + (f" ({code[0]})" if code else "")
    return Refusal(cause, not may_pass, is_throttled, _wait_asked(response.headers.get("Retry-After", ""), body))


def _wait_asked(header: str, body: dict[str, Any]) -> float:
    with suppress(ValueError):
        return float(header)
    with suppress(ValueError):
        return parsedate_to_datetime(header).timestamp() - time.time()
    with suppress(ValueError, LookupError, TypeError):  # Discord and Telegram say it in the body.
        return float(body.get("parameters", body)["retry_after"])
    return 0
