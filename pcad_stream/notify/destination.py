"""One chat room or mailbox, through Apprise. Its address is a secret, and appears in no log, error or metric."""

import hashlib
import logging
import tempfile
import time
from collections.abc import Sequence
from contextvars import copy_context
from pathlib import Path

import apprise
from apprise.plugins.base import _delivery_memo, _delivery_tracker

from pcad_stream.daemon import logs
from pcad_stream.errors import UserError
from pcad_stream.formats.records import Alert
from pcad_stream.notify.picture import draw
from pcad_stream.notify.refusals import Refusal, overheard

_TIMEOUT_SECONDS = 60
_TRIES_FOR_PICTURES = 3

for _library in ("apprise", "urllib3", "matplotlib"):  # The first two log addresses, and none logs in our format.
    logging.getLogger(_library).addHandler(logging.NullHandler())
    logging.getLogger(_library).propagate = False


class NotDelivered(Exception):
    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


class _Delivery:
    """What has arrived of one message.

    Each of Apprise's plugins notes the text, picture and recipient that its service accepted, and skips them on a
    retry. Apprise forgets those notes when a call returns, so they are kept here.
    """

    def __init__(self, message: tuple[str, str]) -> None:
        self.message, self.tries, self.context = message, 0, copy_context()
        self.context.run(_delivery_tracker.set, set())
        self.context.run(_delivery_memo.set, {})


class Destination:
    def __init__(self, number: int, url: str) -> None:
        self._apprise = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="pcad", app_desc="pcad-stream", async_mode=False)
        )
        service = apprise.Apprise.instantiate(url, self._apprise.asset)
        if service is None or not self._apprise.add(service):
            raise UserError(f"bad setting PCAD_NOTIFY_URLS: Apprise cannot use address number {number}")
        service.retry = 0  # The outbox retries. Apprise's own retries would start the notes afresh.
        self.name, self.service = f"address_{number}", str(service.service_name)
        # Slow, since the address may hold a weak password.
        self.fingerprint = hashlib.pbkdf2_hmac("sha256", url.encode(), b"pcad-notify", 100_000)[:8].hex()
        self.longest_text = service.body_maxlen * 4 // 5  # The rest is for the title, and for what escaping adds.
        self._takes_pictures = bool(service.attachment_support)
        self._unfinished: _Delivery | None = None

    def send(self, title: str, text: str, pictured: Sequence[Alert]) -> None:
        """Return once the words have arrived. After a failure, the same call sends only what is still missing."""
        if self._unfinished is None or self._unfinished.message != (title, text):
            self._unfinished = _Delivery((title, text))
        self._unfinished.tries += 1
        with tempfile.TemporaryDirectory() as folder:
            pictures = _pictures(pictured, Path(folder)) if self._takes_pictures else []
            refusal = self._with_what_it_takes(self._unfinished, pictures)
        if refusal:
            raise NotDelivered(f"{self.service} {refusal.cause}", refusal.wait_seconds)
        self._unfinished = None

    def _with_what_it_takes(self, progress: _Delivery, pictures: list[str]) -> Refusal | None:
        deadline = time.monotonic() + _TIMEOUT_SECONDS
        first = refusal = self._notify(progress, pictures)
        # Some services put the words on the first picture. If that arrived, the words alone would be a repeat.
        for fewer in (1, 0):
            if not refusal or refusal.is_throttled or time.monotonic() >= deadline:
                break
            if fewer < len(pictures) and (refusal.is_final or progress.tries >= _TRIES_FOR_PICTURES):
                refusal = self._notify(progress, pictures[:fewer])
        if first and not refusal:
            logs.warning("pictures_refused", address=self.name, cause=f"{self.service} {first.cause}")
        return refusal

    def _notify(self, progress: _Delivery, pictures: list[str]) -> Refusal | None:
        title, text = progress.message
        with overheard() as refusals:
            is_sent = progress.context.run(
                self._apprise.notify, text, title, body_format="text", attach=pictures or None, timeout=_TIMEOUT_SECONDS
            )
        return None if is_sent else refusals[-1] if refusals else Refusal()


def _pictures(alerts: Sequence[Alert], folder: Path) -> list[str]:
    pictures = []
    for number, alert in enumerate(alerts, 1):
        try:
            draw(alert, path := folder / f"star-{number}.png")
            pictures.append(str(path))
        except (ValueError, IndexError, ArithmeticError) as error:  # Its words still go out.
            logs.warning("picture_failed", alert_id=alert.alert_id, cause=str(error)[:200])
    return pictures
