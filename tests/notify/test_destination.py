"""Apprise's own plugins against a mock on loopback, for the services that post words and pictures apart."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from apprise import NotifyBase
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.pushover import NotifyPushover
from apprise.plugins.slack import NotifySlack
from apprise.plugins.telegram import NotifyTelegram

from pcad_stream.notify import destination
from pcad_stream.notify.destination import Destination, NotDelivered
from stack.server import HOST

PICTURE = b"picture:star-"
SLACK, DISCORD = "slack://xoxb-1234-1234-abc124/night", f"discord://{'1' * 18}/{'t' * 64}"
URLS = {
    "slack": SLACK,
    "discord": DISCORD,
    "discord with retries": DISCORD + "?retry=1&batch=no",
    "telegram": "tgram://123456789:abcdefg_hijklmnop/100",
    "pushover": f"pover://{'u' * 30}@{'a' * 30}",
    "ntfy": "ntfy://{mock}/night?mode=private",
    "mattermost bot": "mmost://{mock}/token?mode=bot&to=channelid",
}


class Service(ThreadingHTTPServer):
    """`refuse` is given a request's path and body, and may give a status and a body to answer with."""

    def __init__(self):
        super().__init__((HOST, 0), Handler)
        self.address, self.taken = f"{HOST}:{self.server_port}", []
        self.refuse = lambda request: None

    def count(self, words):
        return sum(words in request for request in self.taken)


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        service = self.server
        request = self.path.encode() + b" " + self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if not (answer := service.refuse(request)):
            service.taken.append(request)
            upload = {"file_id": "F", "upload_url": f"http://{service.address}/up", "files": [{}]}
            answer = 200, {"ok": True, "channel": "C", "file_infos": [{"id": "F"}], **upload}
        self.send_response(answer[0])
        self.end_headers()
        self.wfile.write(json.dumps(answer[1]).encode())

    do_GET = do_POST

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def server():
    with Service() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def service(server, monkeypatch):
    server.taken, root = [], f"http://{server.address}/"
    monkeypatch.setattr(NotifySlack, "api_url", root + "{}")
    for plugin in (NotifyDiscord, NotifyTelegram, NotifyPushover):
        monkeypatch.setattr(plugin, "notify_url", root + "hook")
    monkeypatch.setattr(NotifyBase, "throttle", lambda *_, **__: None)
    monkeypatch.setattr(destination, "draw", lambda alert, path: path.write_bytes(b"picture:" + path.name.encode()))
    return server


def tries_to_send(address, words):
    for tries in range(1, 6):
        try:
            address.send("title", words, [None, None])
        except NotDelivered:
            continue
        return tries
    return None


@pytest.mark.parametrize("url", URLS.values(), ids=URLS)
def test_the_words_arrive_once_whichever_picture_fails_and_however(service, url):
    address = Destination(1, url.format(mock=service.address))
    for picture in (PICTURE, PICTURE + b"2"):
        for status, tries in ((403, 1), (413, 1), (503, 3)):
            service.taken.clear()
            service.refuse = lambda request, picture=picture, status=status: picture in request and (status, {})
            assert tries_to_send(address, "strangeness") == tries
            assert service.count(b"strangeness") == 1


@pytest.mark.parametrize("url", [SLACK, URLS["telegram"]])
def test_a_picture_that_is_throttled_follows_later_and_nothing_is_repeated(service, url):
    address = Destination(1, url)
    service.refuse = lambda request: PICTURE + b"2" in request and (429, {"parameters": {"retry_after": 7}})
    for _ in range(4):
        with pytest.raises(NotDelivered, match="answered 429") as refusal:
            address.send("title", "strangeness", [None, None])
    assert refusal.value.wait_seconds == 7
    service.refuse = lambda request: None
    assert tries_to_send(address, "strangeness") == 1
    assert [service.count(part) for part in (b"strangeness", PICTURE + b"1", PICTURE + b"2")] == [1, 1, 1]


def test_a_slack_bot_that_may_not_upload_goes_on_to_newer_messages_and_says_why(service, monkeypatch):
    warnings, address = [], Destination(1, SLACK)
    monkeypatch.setattr(destination.logs, "warning", lambda event, **fields: warnings.append(fields["cause"]))
    service.refuse = lambda request: b"/files." in request and (200, {"ok": False, "error": "missing_scope"})
    assert [tries_to_send(address, words) for words in ("older", "newer")] == [1, 1]
    assert (service.count(b"older"), service.count(b"newer")) == (1, 1)
    assert warnings == ["Slack answered 200 (missing_scope)"] * 2


def test_a_channel_that_refuses_is_reported_and_the_other_gets_no_repeat(service):
    address = Destination(1, SLACK + "/gone")
    service.refuse = lambda request: b"#gone" in request and (200, {"ok": False, "error": "channel_not_found"})
    for _ in range(4):
        with pytest.raises(NotDelivered, match="channel_not_found"):
            address.send("title", "strangeness", [None])
    assert (service.count(b"strangeness"), service.count(PICTURE)) == (1, 1)


@pytest.mark.parametrize("error", ["ratelimited", "internal_error"])
def test_a_passing_error_of_slack_costs_no_picture(service, error):
    address, errors = Destination(1, SLACK), [(200, {"ok": False, "error": error})]
    service.refuse = lambda request: b"/files." in request and errors and errors.pop()
    assert tries_to_send(address, "words") == 2
    assert (service.count(b"words"), service.count(PICTURE) > 0) == (1, True)
