"""One chat room or mailbox, through Apprise. Its address is a secret, and appears in no log, error or metric."""

import hashlib
import logging
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import Any
from unittest.mock import patch

import apprise
import requests

from pcad_stream.daemon import logs
from pcad_stream.errors import UserError
from pcad_stream.formats.records import Alert
from pcad_stream.notify.picture import draw

_TIMEOUT_SECONDS = 60
_TOO_MANY = 429
_NOT_LIKE_THIS = (400, 413, 415, 422)

for _library in ("apprise", "urllib3", "matplotlib"):  # The first two log addresses, and none logs in our format.
    logging.getLogger(_library).addHandler(logging.NullHandler())
    logging.getLogger(_library).propagate = False


class NotDelivered(Exception):
    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class Destination:
    def __init__(self, number: int, url: str) -> None:
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="pcad", app_desc="pcad-stream", async_mode=False)
        )
        service = apprise.Apprise.instantiate(url, self._apprise.asset)
        if service is None or not self._apprise.add(service):
            raise UserError(f"bad setting PCAD_NOTIFY_URLS: Apprise cannot use address number {number}")
        self.name, self.service = f"address_{number}", str(service.service_name)
        # Slow, since the address may hold a weak password.
        self.fingerprint = hashlib.pbkdf2_hmac("sha256", url.encode(), b"pcad-notify", 100_000)[:8].hex()
        self.longest_text = service.body_maxlen * 4 // 5  # The rest is for the title, and for what escaping adds.
        self._takes_pictures = bool(service.attachment_support)

    def send(self, title: str, text: str, pictured: Sequence[Alert]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            pictures = _pictures(pictured, Path(folder)) if self._takes_pictures else []
            is_sent, refusal = self._notify(title, text, pictures)
        if not is_sent and pictures and refusal is not None and refusal.status_code in _NOT_LIKE_THIS:
            logs.warning("pictures_refused", address=self.name, status=refusal.status_code)
            is_sent, refusal = self._notify(title, text, [])
        if is_sent:
            return
        if refusal is None:
            raise NotDelivered(f"{self.service} cannot be reached, or refused the message")
        raise NotDelivered(f"{self.service} answered {refusal.status_code}", _wait_asked_by(refusal))

    def _notify(self, title: str, text: str, pictures: list[str]) -> tuple[bool, requests.Response | None]:
        with _refusals() as refusals:
            result = self._apprise.notify(
                text, title, body_format="text", attach=pictures or None, timeout=_TIMEOUT_SECONDS
            )
        return bool(result), refusals[-1] if refusals else None


def _pictures(alerts: Sequence[Alert], folder: Path) -> list[str]:
    pictures = []
    for number, alert in enumerate(alerts, 1):
        try:
            draw(alert, path := folder / f"star-{number}.png")
            pictures.append(str(path))
        except (ValueError, IndexError, ArithmeticError) as error:  # Its words still go out.
            logs.warning("picture_failed", alert_id=alert.alert_id, cause=str(error)[:200])
    return pictures


@contextmanager
def _refusals() -> Iterator[list[requests.Response]]:
    """Apprise says only whether it failed. The status, and how long to wait, must be overheard."""
    refusals, send = [], requests.Session.send

    def overhear(*arguments: Any, **options: Any) -> requests.Response:
        response = send(*arguments, **options)
        if not response.ok:
            refusals.append(response)
        return response

    with patch.object(requests.Session, "send", overhear):
        yield refusals


def _wait_asked_by(refusal: requests.Response) -> float:
    asked = refusal.headers.get("Retry-After", "")
    with suppress(ValueError):
        return float(asked)
    with suppress(ValueError):
        return parsedate_to_datetime(asked).timestamp() - time.time()
    with suppress(ValueError, LookupError, TypeError):  # Discord and Telegram say it in the body.
        body = refusal.json() if refusal.status_code == _TOO_MANY else {}
        return float(body["parameters"]["retry_after"] if "parameters" in body else body["retry_after"])
    return 0
