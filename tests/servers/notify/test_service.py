"""`pcad notify` on real Kafka and Redis, against mock services on loopback."""

import base64
import email
import email.policy
import re
import time
from contextlib import closing
from dataclasses import replace

import pytest
import redis
from aiosmtpd.controller import Controller
from kafka import TopicPartition

from pcad_stream.formats import records
from pcad_stream.formats.reports import Discovered, Reported
from pcad_stream.method.points.event import Event
from pcad_stream.method.population.new_kind import NewKind
from pcad_stream.notify.destination import Destination
from pcad_stream.store.registry import Registry
from pcad_stream.transport.kafka.clients import open_consumer
from stack.server import HOST, free_port
from stack.site import until
from tests.support.chat import SECRET, Chat
from tests.support.lyrae import alerts_for
from tests.support.marks import variant

NEVER = 7 * 86_400  # A digest is then due once a week.


@pytest.fixture(scope="module")
def alert(model, odd):
    return alerts_for(model, [replace(odd, ra=10.5, dec=20.25)])[0]


@pytest.fixture
def send(site, alert):
    return lambda **stars: site.send([records.encode(variant(alert, *star)) for star in stars.items()], site.alerts)


def notifier(site, *chats, **settings):
    settings = {f"notify_{name}": value for name, value in settings.items()}
    urls = " ".join(chat.url for chat in chats)
    return site.start("pcad", "notify", notify_urls=urls, session_timeout_seconds=3, **settings)


def told(chat):
    return re.findall(r"^Star (\w+)", chat.text, re.MULTILINE)


def lag(daemon):
    return daemon.metric("pcad_consumer_lag_messages")


def committed(site):
    with closing(open_consumer(site.kafka, group_id=site.group)) as consumer:
        partitions = [TopicPartition(site.alerts, n) for n in consumer.partitions_for_topic(site.alerts)]
        return sum(consumer.committed(partition) or 0 for partition in partitions)


def test_a_kill_before_the_digest_loses_nothing_repeats_nothing_and_keeps_the_cap(site, send, chat):
    send(urgent=1e-9, best=1e-4, next=2e-4, last=1e-3)
    site.send([b"junk"], site.alerts)
    first = notifier(site, chat, digest_seconds=NEVER, cap=3)
    until(lambda: first.events("notified") and lag(first) == 0)  # Waiting for a digest is not lag,
    assert committed(site) == 0  # though it commits nothing.
    assert (told(chat), first.missing()) == (["urgent"], set())
    assert first.metric("pcad_notify_alerts_total", outcome="unreadable") == 1
    assert "Its shape is" in chat.text
    assert base64.b64decode(chat.posts[0]["attachments"][0]["base64"]).startswith(b"\x89PNG")
    first.kill()

    second = notifier(site, chat, digest_seconds=1, cap=3)
    until(lambda: second.events("notified") and lag(second) == 0)
    assert told(chat) == ["urgent", "best", "next"]
    assert "1 alert was left out, as tonight's cap of 3 is reached" in chat.text
    assert second.stop() == 0


def test_the_notifier_commits_after_a_digest_though_alerts_never_stop(site, send, chat):
    def answer(post):
        send(**{f"next{len(chat.times)}": 1e-3})
        return 200, {}

    chat.answer = answer
    send(first=1e-3)
    notifier(site, chat, digest_seconds=1, cap=500)
    until(lambda: committed(site) or len(chat.posts) > 3)
    assert committed(site)


def test_a_429_or_an_outage_commits_nothing_and_holds_up_no_other_address(site, send, chat):
    answers = [(429, {"Retry-After": "4"})]
    chat.answer = lambda post: answers.pop() if answers else (503, {})
    with closing(Chat()) as healthy:
        send(a=1e-4)
        daemon = notifier(site, chat, healthy, digest_seconds=1)
        until(lambda: len(chat.times) == 2 and lag(daemon) == 1)
        assert chat.times[1] - chat.times[0] >= 4
        assert (told(healthy), daemon.missing(), daemon.get("/healthz")[0]) == (["a"], {"address_1"}, 200)
        assert "answered 503" in daemon.get("/readyz")[1]
        shown = daemon.get("/readyz")[1] + daemon.get("/metrics")[1]
        chat.answer = lambda post: (200, {})
        until(lambda: told(chat) and lag(daemon) == 0 and not daemon.missing())
        assert told(chat) == told(healthy) == ["a"]
    shown += daemon.log.read_text()
    assert SECRET not in shown
    assert chat.address not in shown


def test_without_redis_it_waits_since_it_could_not_keep_the_cap(site, send, chat):
    daemon = notifier(site, chat, digest_seconds=1)
    until(lambda: not daemon.missing())
    site.redis.kill()
    send(a=1e-9)
    until(lambda: "redis" in daemon.missing())
    time.sleep(2)
    assert chat.posts == []
    site.redis.start()
    until(lambda: told(chat) == ["a"])


@pytest.mark.parametrize(("urls", "cause"), [("", "nowhere to send"), (f"nonesuch://{SECRET}", "address number 1")])
def test_a_bad_address_is_named_only_by_its_number(cli, monkeypatch, urls, cause):
    monkeypatch.setenv("PCAD_NOTIFY_URLS", urls)
    done = cli("notify")
    assert (done.code, cause in done.err, SECRET in done.err) == (1, True, False)


def test_a_service_that_refuses_pictures_still_gets_the_words(chat, alert):
    chat.answer = lambda post: (413 if post["attachments"] else 200, {})
    Destination(1, chat.url).send("title", "words", [alert])
    assert chat.text == "words"


def test_a_mattermost_webhook_takes_the_words_alone(chat, alert):
    Destination(1, f"mmost://{chat.address}/{SECRET}").send("title", "words", [alert])
    assert "words" in chat.text


def test_mail_has_the_subject_and_a_picture_of_each_star(alert):
    letters = []

    class Mailbox:
        async def handle_DATA(self, server, session, envelope):
            letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Mailbox(), hostname=HOST, port=free_port())
    server.start()
    try:
        url = f"mailto://{HOST}:{server.port}?from=pcad@site.example&to=night@site.example&smtp={HOST}"
        Destination(1, url).send("title", "words", [alert, variant(alert, "$\\bad{", 0.1, second_period=0.4)])
    finally:
        server.stop()
    assert letters[0]["Subject"] == "title"
    assert [part.get_filename() for part in letters[0].iter_attachments()] == ["star-1.png", "star-2.png"]


def test_an_event_of_the_instrument_and_a_new_kind_are_told_in_one_digest(site, send, chat):
    with redis.Redis.from_url(site.redis.url) as client:
        Registry(client, "default").record_events([Reported.of(Event(60900.0, None, 0.15, 0.01, 0.1), time.time())])
        Registry(client, "default").record_kinds([Discovered(NewKind("dips", ("@all", *"bcde"), None), time.time())])
    daemon = notifier(site, chat, digest_seconds=1)
    send(first=1e-3)
    until(lambda: told(chat) == ["first"] and lag(daemon) == 0)
    send(second=1e-3)
    until(lambda: told(chat) == ["first", "second"])
    assert chat.text.count("At time 60900.0, 10% of the stars faded by about 0.15 mag.") == 1
    assert (chat.text.count("5 stars are alike, and like no others (dips)"), "@all" in chat.text) == (1, False)
