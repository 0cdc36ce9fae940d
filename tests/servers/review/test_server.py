"""`pcad review` as a process, with its page in headless Chromium."""

import json
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from pcad_stream.review.marks_file import MarksFile, read_marks
from stack.site import until
from tests.support.browser import HOSTILE, INKED, card, exported, mark, measurements, names, saved
from tests.support.lyrae import PERIOD
from tests.support.marks import marked, of_kind


def test_marks_re_rank_all_the_stars_below_the_screen_and_move_none_on_it(of_files, tab, stars, tmp_path):
    page = tab(of_files())
    cepheids, before = {star.id for star in of_kind(stars, "Cepheid")}, names(page)
    until(lambda: page.locator("article canvas").first.evaluate(INKED), 10)
    place = next(n for n, name in enumerate(before) if name in cepheids)
    for _ in range(place):
        page.keyboard.press("ArrowRight")
    on_screen = """[...document.querySelectorAll("main article")]
        .filter((card) => card.getBoundingClientRect().top < innerHeight)
        .map((card) => [card.star.id, card.offsetLeft, card.offsetTop])"""
    places = page.evaluate(on_screen)
    page.keyboard.press("i")
    until(lambda: "1 marked" in page.inner_text("#count"), 10)
    after = names(page)
    assert page.evaluate(on_screen)[: len(places)] == places
    assert set(after[len(places) + 3 :][:5]) <= cepheids
    assert page.evaluate("[...document.querySelectorAll('.name')].every((id) => id.scrollWidth <= id.clientWidth)")
    assert set(after) - set(before)
    assert saved(tmp_path) == {before[place]: ("interesting", "")}
    page.keyboard.press("z")
    until(lambda: saved(tmp_path) == {}, 10)

    card(page, before[place]).get_by_text("More like this").click()
    until(lambda: names(page)[0] == before[place] and set(names(page)[:8]) <= cepheids, 10)
    page.click("#like")
    until(lambda: names(page) == before, 10)
    page.locator("main article").last.scroll_into_view_if_needed()
    until(lambda: len(names(page)) > len(before), 10)
    page.fill("#search", stars[299].id.lower())
    until(lambda: names(page) == [stars[299].id], 10)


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

    server.stop()
    card(one, third).get_by_role("button", name="interesting").click()
    until(lambda: "Not saved yet (1)" in one.inner_text("#fault"), 10)
    assert saved(tmp_path) == expected
    one.close()
    again = tab(of_files())
    until(lambda: "3 marked" in again.inner_text("#count"), 10)
    assert saved(tmp_path) == expected | {third: ("interesting", "")}
    assert not again.locator("#fault").is_visible()


def test_it_listens_on_loopback_and_refuses_other_hosts_origins_and_tokens(of_files, stars, tmp_path):
    server = of_files()
    address, edit = urlsplit(server.address), json.dumps({"star": [stars[0].band, stars[0].id], "mark": "known"})

    def status(path, body=None, **headers):
        connection = HTTPConnection(address.netloc, timeout=30)
        connection.request("POST" if body else "GET", path, body, headers)
        return connection.getresponse().status

    assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
    for path, body in (("/", None), ("/mark", edit), ("/stars", "{}")):
        assert status(path, body) == status(f"{path}?token=%C3%A9", body) == 403
        for host in ("other.example", "localhost.other.example", "localhost:1@other.example"):
            assert status(f"{path}?{address.query}", body, Host=host) == 403
        for origin in ("http://other.example", "http://127.0.0.1:1", "null"):
            assert status(f"{path}?{address.query}", body, Origin=origin) == 403
    bad = ("{", edit.replace("known", "nice"), edit.replace(stars[0].id, "nobody"))
    assert [status(f"/mark?{address.query}", body) for body in bad] == [400, 400, 410]
    assert saved(tmp_path) == {}
    assert status(f"/mark?{address.query}", edit, Host="localhost:9", Origin="http://localhost:9") == 200
    assert list(saved(tmp_path)) == [stars[0].id]


def test_a_family_waits_behind_a_button(review, tab, stars, model_path, tmp_path):
    crowd = [replace(of_kind(stars, "eccentric binary")[0], id=f"e{n}") for n in range(9)]
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, crowd + stars[:50])))
    page = tab(review(tmp_path / "in.jsonl", "--model", model_path, "--marks", tmp_path / "marks.csv"))
    assert [name for name in names(page) if name.startswith("e")] == ["e0", "e1", "e2"]
    page.click("text=and 6 more like it")
    until(lambda: names(page) == [star.id for star in crowd])


def test_a_search_finds_marked_and_unscored_stars_whatever_the_filters(of_files, tab, model, odd, tmp_path):
    elsewhere = marked(model, replace(odd, id="elsewhere"), "interesting")
    MarksFile(tmp_path / "marks.csv").update(elsewhere.key, lambda _: elsewhere)
    page = tab(of_files())
    assert "1 mark of stars that are not here" in page.inner_text("#steering")
    mark(page, "lyra", "known", "seen by Gaia")
    until(lambda: "lyra" in saved(tmp_path), 10)
    page.select_option("#reason", "dips")
    for text, name in (("gaia", "lyra"), ("sparse", "sparse")):
        page.fill("#search", text)
        until(lambda name=name: names(page) == [name], 10)
    assert "too few usable points" in card(page, "sparse").inner_text()
    mark(page, "sparse", "bogus")
    page.fill("#search", "nobody")
    page.wait_for_selector("text=No star here has that text")
    page.fill("#search", "")
    page.select_option("#marked", "any")
    until(lambda: names(page) == ["lyra", "sparse", "elsewhere"], 10)
    assert "not among the stars here" in card(page, "elsewhere").inner_text()

    rows = exported(page, "marked")
    assert [row["id"] for row in rows] == [row["id"] for row in exported(page, "shown")] == names(page)
    assert [rows[0][name] for name in ("ra", "dec", "note")] == ["10.5", "-20.25", "seen by Gaia"]
    assert [float(rows[n]["period"]) for n in (0, 2)] == pytest.approx([1.5 * PERIOD, odd.period])


def test_a_period_found_by_refolding_is_kept_and_used_by_later_runs(of_files, tab, cli, model_path, tmp_path):
    page = tab(of_files())
    card(page, "lyra").locator("canvas").first.click()
    assert "alert · " in page.inner_text("#large .p")
    page.fill("#period", str(PERIOD))
    page.click("#keep-period")
    until(lambda: "0.57123 d (kept)" in page.inner_text("#large"), 10)
    assert float(page.inner_text("#large .p").removeprefix("p = ")) > 0.02
    [kept] = read_marks(tmp_path / "marks.csv")
    assert (kept.mark, kept.kept_period, kept.portrait.period) == ("", PERIOD, PERIOD)

    cli("rank", "in.jsonl", "--model", model_path, "--marks", "marks.csv", "-o", "out.jsonl")
    rows = {row["id"]: row for row in map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())}
    assert (rows["lyra"]["period"], rows["lyra"]["period_source"]) == (PERIOD, "kept")
    page.locator("#large").get_by_text("Forget it").click()
    until(lambda: "alert · " in page.inner_text("#large .p"), 10)
    assert saved(tmp_path) == {}


def test_the_large_view_measures_as_explain_does_and_stays_until_back(of_files, tab, tmp_path, model):
    page = tab(server := of_files())
    card(page, "lyra").locator("canvas").first.click()
    assert "500 of its 700 points" in page.inner_text("#large")
    [lyra] = (curve for curve in pcad.read(tmp_path / "in.jsonl") if curve.id == "lyra")
    assert f"period         {measurements(page)['period']}" in pcad.explain(lyra, model=model).lines()
    with page.expect_download() as download:
        page.click("#measured [value=svg]")
    assert "<svg" in download.value.path().read_text()

    server.stop()
    page.keyboard.press("k")
    page.wait_for_selector("#large #fault:has-text('Not saved yet')")
    page.evaluate("history.back()")
    page.wait_for_selector("#large", state="hidden")
    page.wait_for_selector("body > #notices #fault:has-text('Not saved yet')")


def test_closing_the_large_view_leaves_the_current_card_in_sight(of_files, tab):
    page = tab(of_files())
    for key in ("Enter", *["ArrowDown"] * 5, "Escape"):
        page.keyboard.press(key)
    until(lambda: page.evaluate("history.state") is None, 10)
    page.wait_for_timeout(100)
    assert 0 < page.locator("main article.current").bounding_box()["y"] < 900


def test_the_first_screen_of_a_laptop_or_a_phone_has_a_reason_and_a_fold(of_files, tab):
    server = of_files()
    for width, height in ((1366, 650), (375, 700)):
        page = tab(server, who=width, width=width, height=height)
        boxes = [page.locator(f"main {part}").first.bounding_box() for part in (".why", "canvas")]
        assert max(box["y"] + box["height"] for box in boxes) < height
        assert page.evaluate("document.documentElement.scrollWidth") == width
