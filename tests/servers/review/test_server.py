"""`pcad review` as a process, with its page in headless Chromium."""

import json
import os
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from pcad_stream.review.marks_file import MarksFile, read_marks
from stack.site import until
from tests.support.browser import HOSTILE, INKED, choose, exported, mark, measurements, names, open_star, saved
from tests.support.lyrae import PERIOD, observe
from tests.support.marks import marked, of_kind


def all_stars(page):
    page.select_option("#show", "")
    until(lambda: len(names(page)) >= 60, 10)
    return page


def test_a_mark_re_ranks_the_stars_to_come_and_gives_them_a_reason(of_files, tab, stars, tmp_path):
    page = all_stars(tab(of_files()))
    cepheids, before = {star.id for star in of_kind(stars, "Cepheid")}, names(page)
    left = int(page.inner_text("#left").split()[0])
    place = next(n for n, name in enumerate(before) if name in cepheids)
    for key in [*["ArrowDown"] * place, "i", "Escape"]:
        page.keyboard.press(key)
    until(lambda: page.inner_text("#left") == f"{left - 1} left to review", 10)
    after = names(page)
    assert after[: place + 1] == before[: place + 1]
    assert set(after[place + 4 :][:5]) <= cepheids
    assert f"its likeness to {before[place]}" in open_star(page, after[place + 8])
    assert saved(tmp_path) == {before[place]: ("interesting", "")}
    page.keyboard.press("z")
    until(lambda: saved(tmp_path) == {}, 10)

    page.click("#similar")
    until(lambda: names(page)[0] == before[place] and set(names(page)[:8]) <= cepheids, 10)
    page.click("#chips button")
    until(lambda: names(page) == before, 10)
    page.click("#more")
    until(lambda: len(names(page)) > len(before), 10)
    page.fill("#search", stars[299].id.lower())
    until(lambda: names(page) == [stars[299].id], 10)


def test_an_export_is_the_whole_list_as_it_is_filtered_now(of_files, tab):
    page = all_stars(tab(of_files()))
    everyone = exported(page, "list")
    assert len(everyone) == int(page.inner_text("#left").split()[0]) > 300
    assert [row["n_points"] for row in everyone if row["id"] == "lyra"] == ["700"]
    page.click("nav [value=population]")
    box = page.locator("#map").evaluate("map => (map.scrollIntoView(), map.getBoundingClientRect())")
    page.mouse.move(box["x"] + 0.1 * box["width"], box["y"] + 0.05 * box["height"])
    page.mouse.down()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 0.8 * box["height"])
    page.mouse.up()
    periods = [float(row["period"]) for row in exported(page, "list")]
    assert 0 < len(periods) < len(everyone)
    assert max(periods) < max(float(row["period"]) for row in everyone if row["period"])


def test_no_mark_is_lost_to_a_second_tab_or_a_kill_and_text_stays_text(of_files, tab, tmp_path):
    server = of_files()
    one, two = all_stars(tab(server)), all_stars(tab(server))
    second, third = [name for name in names(one) if name != HOSTILE][:2]
    open_star(one, third)
    mark(two, second, "known")
    mark(one, HOSTILE, "bogus", HOSTILE)
    expected = {HOSTILE: ("bogus", HOSTILE), second: ("known", "")}
    until(lambda: saved(tmp_path) == expected, 10)
    two.select_option("#show", "bogus")
    until(lambda: names(two) == [HOSTILE] and two.input_value("#note") == HOSTILE, 10)
    assert one.locator("img").count() == two.locator("img").count() == 0

    server.stop()
    mark(one, third, "interesting")
    until(lambda: "Not saved yet (1)" in one.inner_text("#fault"), 10)
    assert saved(tmp_path) == expected
    one.close()
    again = tab(of_files(), wait_for="#count:has-text('3 marked')")
    assert saved(tmp_path) == expected | {third: ("interesting", "")}
    assert not again.locator("#fault").is_visible()


def test_the_server_listens_on_loopback_and_refuses_other_hosts_origins_and_tokens(of_files, stars, tmp_path):
    server = of_files()
    address, edit = urlsplit(server.address), json.dumps({"star": [stars[0].band, stars[0].id], "mark": "known"})

    def status(path, body=None, **headers):
        connection = HTTPConnection(address.netloc, timeout=30)
        connection.request("POST" if body else "GET", path, body, headers)
        return connection.getresponse().status

    assert {each.laddr.ip for each in psutil.Process(server.pid).net_connections()} == {"127.0.0.1"}
    for path, body in (("/", None), ("/mark", edit), ("/stars", "{}"), ("/export", "{}"), ("/send", "{}")):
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
    assert "1 mark of stars that are not here" in page.inner_text("#count")
    mark(page, "lyra", "known", "-0.3 mag, seen by Gaia")
    until(lambda: "lyra" in saved(tmp_path), 10)
    choose(page, "#reason", "dips")
    for text, name in (("gaia", "lyra"), ("sparse", "sparse")):
        page.fill("#search", text)
        until(lambda name=name: names(page) == [name], 10)
    assert "too few usable points" in open_star(page, "sparse")
    page.click("text=Twice")
    assert page.locator("#fold canvas").evaluate(INKED)
    mark(page, "sparse", "bogus")
    page.fill("#search", "nobody")
    page.wait_for_selector("text=No star here has that text")
    page.fill("#search", "")
    page.select_option("#show", "any")
    until(lambda: names(page) == ["lyra", "sparse", "elsewhere"], 10)
    assert "not among the stars here" in open_star(page, "elsewhere")

    rows = exported(page, "marked")
    assert [row["id"] for row in rows] == [row["id"] for row in exported(page, "list")] == names(page)
    assert [rows[0][name] for name in ("ra", "dec", "note")] == ["10.5", "-20.25", "-0.3 mag, seen by Gaia"]
    assert [float(rows[n]["period"]) for n in (0, 2)] == pytest.approx([1.5 * PERIOD, odd.period])


def test_a_period_found_by_refolding_is_kept_and_used_by_later_runs(of_files, tab, cli, model_path, tmp_path):
    page = tab(of_files())
    assert "Alert" in open_star(page, "lyra")
    page.fill("#period", str(PERIOD))
    page.click("#keep-period")
    until(lambda: "0.57123 d, kept" in page.inner_text("#kind"), 10)
    assert "Alert" not in page.inner_text("#rarity")
    [kept] = read_marks(tmp_path / "marks.csv")
    assert (kept.mark, kept.kept_period, kept.portrait.period) == ("", PERIOD, PERIOD)

    cli("rank", "in.jsonl", "--model", model_path, "--marks", "marks.csv", "-o", "out.jsonl")
    rows = {row["id"]: row for row in map(json.loads, (tmp_path / "out.jsonl").read_text().splitlines())}
    assert (rows["lyra"]["period"], rows["lyra"]["period_source"]) == (PERIOD, "kept")
    page.click("text=Forget it")
    until(lambda: "Alert" in page.inner_text("#rarity"), 10)
    assert saved(tmp_path) == {}


def test_the_details_measure_as_explain_does(of_files, tab, tmp_path, model):
    page = tab(of_files())
    open_star(page, "lyra")
    [lyra] = (curve for curve in pcad.read(tmp_path / "in.jsonl") if curve.id == "lyra")
    assert f"period         {measurements(page)['period']}" in pcad.explain(lyra, model=model).lines()
    assert "700, of which 500 are drawn" in page.inner_text("#facts")
    with page.expect_download() as download:
        page.click("#figures [value=svg]")
    assert "<svg" in download.value.path().read_text()


def test_a_button_sends_the_star_and_the_page_never_holds_the_token(review, tab, skyportal, model_path, odd, tmp_path):
    lyra = replace(observe(points=700, period=1.5 * PERIOD), period_source="kept", band="g", ra=10.5, dec=-20.25)
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, [lyra, replace(odd, id="nowhere", ra=None, dec=None)])))
    flags = ("--model", model_path, "--alert-rate", 0.02, "--marks", tmp_path / "marks.csv")
    page = tab(review(tmp_path / "in.jsonl", *flags, env=os.environ | skyportal.environment))
    open_star(page, "lyra")
    page.click("text=Send to SkyPortal")
    page.wait_for_selector("#sent:has-text('700 points')")
    assert list(skyportal.sources) == ["lyra"]
    open_star(page, "nowhere")
    page.click("text=Send to SkyPortal")
    page.wait_for_selector("#fault:has-text('has no position')")
    assert skyportal.token not in page.content()


def test_the_first_screen_of_a_laptop_or_a_phone_has_a_reason_a_plot_and_the_marks(of_files, tab):
    server = of_files()
    for width, height, scheme in ((1280, 800, "light"), (1366, 650, "light"), (375, 700, "dark")):
        page = tab(server, who=width, width=width, height=height, color_scheme=scheme)
        parts = ("#headline", "#fold canvas", ".mark[value=bogus]")
        boxes = [page.locator(part).bounding_box() for part in parts]
        assert max(box["y"] + box["height"] for box in boxes) <= height
        assert page.evaluate("document.documentElement.scrollWidth") == width
        red = page.evaluate("parseInt(getComputedStyle(document.body).color.slice(4))")
        assert (red > 128) == (scheme == "dark")
