"""`pcad review` as a process, with its page in headless Chromium."""

import json
import subprocess
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from pcad_stream.formats.curve_message import encode
from pcad_stream.review.marks_file import read_marks
from stack.server import free_port
from stack.site import BIN, until
from tests.support.browser import HOSTILE, INKED, names
from tests.support.marks import of_kind


@pytest.fixture
def review(tmp_path):
    started = []

    def start(*arguments, env=None):
        command = [BIN / "pcad", "review", *map(str, arguments)]
        started.append(server := subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True))
        server.address = server.stdout.readline().strip()
        assert server.address.startswith("http://127.0.0.1:")
        return server

    yield start
    for server in started:
        server.kill()
        server.communicate()


@pytest.fixture
def of_files(review, stars, model_path, tmp_path):
    hostile = replace(of_kind(stars, "three humps")[0], id=HOSTILE, meta={"note": HOSTILE})
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, [hostile, *stars[:600]])))
    port = free_port()
    return lambda: review("in.jsonl", "--model", model_path, "--port", port)


@pytest.fixture
def tab(browser):
    faults, context = [], browser.new_context(viewport={"width": 1400, "height": 900})

    def open_tab(server):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.goto(server.address)
        page.wait_for_selector("main article")
        return page

    yield open_tab
    context.close()
    assert faults == []


def card(page, name):
    return page.locator("main article", has=page.get_by_text(name, exact=True))


def saved(folder):
    path = folder / "marks.csv"
    return {mark.id: (mark.mark, mark.note) for mark in read_marks(path)} if path.exists() else {}


def test_marks_re_rank_all_the_stars_behind_the_card_in_hand(of_files, tab, stars, tmp_path):
    page = tab(of_files())
    cepheids, before = {star.id for star in of_kind(stars, "Cepheid")}, names(page)
    until(lambda: page.locator("article canvas").first.evaluate(INKED), 10)
    place = next(n for n, name in enumerate(before) if name in cepheids)
    for _ in range(place):
        page.keyboard.press("ArrowRight")
    box = card(page, before[place + 1]).evaluate("card => [card.offsetLeft, card.offsetTop]")
    page.keyboard.press("i")
    until(lambda: "1 marked" in page.inner_text("#count"), 10)
    after = names(page)
    assert after[: place + 2] == before[: place + 2]
    assert page.locator("article.current").evaluate("card => [card.offsetLeft, card.offsetTop]") == box
    assert set(after[place + 2 : place + 7]) <= cepheids
    assert set(after) - set(before)
    assert saved(tmp_path) == {before[place]: ("interesting", "")}
    page.keyboard.press("z")
    until(lambda: saved(tmp_path) == {}, 10)

    card(page, before[place]).get_by_text("More like this").click()
    until(lambda: names(page)[0] == before[place] and set(names(page)[:8]) <= cepheids, 10)
    page.click("#like")
    until(lambda: names(page) == before, 10)
    page.locator("main article").last.dispatch_event("pointerdown")
    until(lambda: len(names(page)) > len(before), 10)
    page.fill("#search", stars[599].id.lower())
    until(lambda: names(page) == [stars[599].id], 10)


def test_no_mark_is_lost_to_a_second_tab_or_a_kill_and_text_stays_text(of_files, tab, tmp_path):
    server = of_files()
    one, two = tab(server), tab(server)
    second, third = [name for name in names(one) if name != HOSTILE][:2]
    card(one, HOSTILE).get_by_role("button", name="bogus").click()
    card(two, second).get_by_role("button", name="known").click()
    card(one, HOSTILE).get_by_label("Note").fill(HOSTILE)
    expected = {HOSTILE: ("bogus", HOSTILE), second: ("known", "")}
    until(lambda: saved(tmp_path) == expected, 10)
    two.select_option("#marked", "bogus")
    until(lambda: names(two) == [HOSTILE] and two.get_by_label("Note").input_value() == HOSTILE, 10)
    assert one.locator("img").count() == two.locator("img").count() == 0

    server.kill()
    card(one, third).get_by_role("button", name="interesting").click()
    until(lambda: "Not saved yet (1)" in one.inner_text("#fault"), 10)
    assert saved(tmp_path) == expected
    one.close()
    again = tab(of_files())
    until(lambda: "3 marked" in again.inner_text("#count"), 10)
    assert saved(tmp_path) == expected | {third: ("interesting", "")}
    assert not again.locator("#fault").is_visible()

    again.set_viewport_size({"width": 375, "height": 700})
    assert again.evaluate("document.documentElement.scrollWidth") == 375


def test_it_listens_on_loopback_and_refuses_other_hosts_origins_and_tokens(of_files, stars, tmp_path):
    server = of_files()
    address, mark = urlsplit(server.address), json.dumps({"star": [stars[0].band, stars[0].id], "mark": "known"})

    def status(path, body=None, **headers):
        connection = HTTPConnection(address.netloc, timeout=30)
        connection.request("POST" if body else "GET", path, body, headers)
        return connection.getresponse().status

    assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
    for path, body in (("/", None), ("/mark", mark), ("/stars", "{}")):
        assert status(path, body) == status(f"{path}?token=%C3%A9", body) == 403
        for host in ("other.example", "localhost.other.example", "localhost:1@other.example"):
            assert status(f"{path}?{address.query}", body, Host=host) == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert status(f"{path}?{address.query}", body, Origin=origin) == 403
    bad = ("{", mark.replace("known", "nice"), mark.replace(stars[0].id, "nobody"))
    assert [status(f"/mark?{address.query}", body) for body in bad] == [400, 400, 410]
    assert saved(tmp_path) == {}
    assert status(f"/mark?{address.query}", mark, Host="localhost:9", Origin="http://localhost:9") == 200
    assert list(saved(tmp_path)) == [stars[0].id]


def test_live_alerts_appear_by_themselves_and_their_marks_reach_the_worker(trained_site, review, tab, messages, odd):
    site = trained_site
    site.send(messages[:100])
    worker = site.worker(alert_rate=0.02, cooldown_seconds=0)
    until(lambda: worker.metric("pcad_curves_total") == 100)
    page = tab(review("--port", 0, env=site.environment()))
    assert "of 100 shown" in page.inner_text("#count")
    site.send([new := encode(replace(odd, id="new"))])
    until(lambda: "new" in names(page), 30)
    card(page, "new").get_by_role("button", name="known").click()
    until(lambda: worker.metric("pcad_marks", mark="known") == 1, 30)
    site.send([new])
    until(lambda: worker.metric("pcad_alerts_suppressed_total") == 1, 30)

    site.redis.kill()
    card(page, "new").get_by_role("button", name="bogus").click()
    until(lambda: "Not saved yet" in page.inner_text("#fault"), 30)
    site.redis.start()
    until(lambda: worker.metric("pcad_marks", mark="bogus") == 1, 30)


def test_a_family_waits_behind_a_button(review, tab, stars, model_path, tmp_path):
    crowd = [replace(of_kind(stars, "eccentric binary")[0], id=f"e{n}") for n in range(9)]
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, crowd + stars[:50])))
    page = tab(review("in.jsonl", "--model", model_path, "--port", free_port()))
    assert [name for name in names(page) if name.startswith("e")] == ["e0", "e1", "e2"]
    page.click("text=and 6 more like it")
    until(lambda: names(page) == [star.id for star in crowd])
