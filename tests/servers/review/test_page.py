"""The page, in headless Chromium."""

import csv
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcad_stream.formats.curve_message import encode
from pcad_stream.review.marks_file import read_marks
from stack.site import BIN, until
from tests.support.browser import HOSTILE, INKED, exported, mark, measurements, names
from tests.support.events import with_a_tenth_shifted
from tests.support.lyrae import PERIOD, observe, pulse


@pytest.fixture
def show(browser):
    """Opens a page offline, with storage of its own. Any error in it, or request from it, fails the test."""
    faults = []
    context = browser.new_context(offline=True, viewport={"width": 1400, "height": 1000})
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on(
        "request",
        lambda request: None if request.url.startswith(("file:", "blob:")) else faults.append(request.url),
    )

    def open_page(path):
        page.goto(Path(path).absolute().as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def report(stars, model_path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    odd = next(star for star in stars if star.meta["kind"] == "three humps")
    hostile = replace(odd, id=HOSTILE, ra=10.5, dec=-20.25, meta={"note": HOSTILE, "big": 2**63 + 1})
    Path(folder, "in.jsonl").write_bytes(
        b"\n".join(map(encode, [hostile, *(star for star in stars if not star.meta["planted"])]))
    )
    command = ["rank", folder / "in.jsonl", "--model", model_path, "--alert-rate", "0.4", "--report"]
    subprocess.run([BIN / "pcad", *command], cwd=folder, check=True, capture_output=True)
    return folder / "report.html"


@pytest.fixture
def page(show, report):
    return show(report)


def test_it_draws_everything_and_users_text_stays_text(page, model):
    assert page.locator("#centroids button").count() == len(model.weights)
    assert f"{model.weights[0]:.0%}" in page.locator("#centroids button").first.inner_text()
    card = page.locator("article").first
    for canvas in (page.locator("#distribution"), page.locator("#plane"), card.locator("canvas").first):
        until(lambda canvas=canvas: canvas.evaluate(INKED), 10)
    assert (names(page)[0], page.locator("img").count()) == (HOSTILE, 0)
    assert "9223372036854775809" in card.inner_text()
    assert "Its shape is" in card.inner_text()
    links = [link.get_attribute("href") for link in card.locator("a").all()]
    assert [("10.500000%20-20.250000" in link) for link in links] == [True] * 3


def test_time_order_hints_and_corrections_are_shown(show, cli, model_path):
    doubled, stopped = observe(period=2 * PERIOD), observe(lambda t: pulse(t) * (t < 61180))
    curves = {
        "stopped": stopped,
        "wild": replace(stopped, mag=np.where(np.arange(240) == 9, 99.0, stopped.mag)),
        "double": observe(lambda t: pulse(t) + 0.08 * np.sin(2 * np.pi * t / 0.4251)),
        "phases": replace(doubled, phase=doubled.time / doubled.period, time=None),
        HOSTILE: doubled,
    }
    Path("in.jsonl").write_bytes(b"\n".join(encode(replace(curve, id=name)) for name, curve in curves.items()))
    cli("rank", "in.jsonl", "--model", model_path, "--report")
    page = show("report.html")
    for name, words in (("stopped", "times what it was at time 611"), ("double", "0.4251 d, a ratio of 0.744")):
        card = page.locator("article", has=page.get_by_text(name, exact=True))
        card.scroll_into_view_if_needed()
        assert words in card.inner_text()
        until(lambda card=card: card.locator("canvas.in-time").evaluate(INKED), 10)
    assert "At half the period" in page.locator(".hint").first.text_content()
    faintest = "brightnessAxis(data.stars.find((star) => star.id === 'wild').points.brightness, [], 'mag').high"
    assert 15.3 < page.evaluate(faintest) < 16
    page.click("#corrected")
    cells = page.locator("#corrections td").all_text_contents()
    assert (cells[0], cells[2], cells[4], page.locator("img").count()) == (HOSTILE, "1.142469 d", "half", 0)


def test_with_500_stars_only_those_near_the_screen_are_drawn(page):
    page.select_option("#family", "*")
    assert len(names(page)) >= 500
    page.locator("article").last.scroll_into_view_if_needed()
    until(lambda: page.locator("article canvas").last.evaluate(INKED), 10)
    assert page.evaluate("[...document.querySelectorAll('article canvas')].filter(c => c.width).length") < 40
    for top in (90_000, 3_000, 40_000):
        page.evaluate(f"scrollTo(0, {top})")
        page.wait_for_timeout(60)
    drawn = "[...document.querySelectorAll('article canvas')].filter(c => c.width)"
    until(lambda: page.evaluate(f"{drawn}.length"), 10)
    assert page.evaluate(f"{drawn}.every(c => c.width === c.clientWidth && c.height === c.clientHeight)")


def test_sorting_and_filtering(page):
    everyone = names(page)
    page.select_option("#sort", "period")
    periods = [float(text.split()[1]) for text in page.locator(".facts").all_text_contents()]
    assert periods == sorted(periods)
    page.locator("#centroids button").nth(1).click()
    assert 0 < len(names(page)) < len(everyone)
    assert all("Cluster 1" in text for text in page.locator(".facts").all_text_contents())
    page.select_option("#cluster", "")
    page.fill("#search", everyone[5])
    assert names(page) == [everyone[5]]


def test_a_card_opens_large_and_refolds(page):
    page.locator("article canvas").nth(0).click()
    fold, period = page.locator("#large .fold"), float(page.input_value("#period"))
    assert page.locator("#large .name").text_content() == HOSTILE
    assert page.locator("#large .order").evaluate(INKED)
    assert measurements(page)["period"].startswith(f"{period:.3f}"[:-1])
    pictures = [fold.evaluate("c => c.toDataURL()")]
    for button, factor in (("half", 0.5), ("its own period", 1), ("twice", 2)):
        page.get_by_role("button", name=button, exact=True).click()
        assert float(page.input_value("#period")) == pytest.approx(factor * period)
        pictures.append(fold.evaluate("c => c.toDataURL()"))
    page.fill("#period", str(period / 2))
    page.keyboard.press("Enter")
    assert fold.evaluate("c => c.toDataURL()") == pictures[1]
    assert (pictures[2], len(set(pictures))) == (pictures[0], 3)
    page.keyboard.press("Escape")
    assert not page.locator("#large").is_visible()


def test_marks_from_the_keyboard_survive_a_reload_and_export(page, tmp_path):
    order = names(page)
    for key in ("i", "k", "ArrowRight", "b", "b", "ArrowLeft", "u"):
        page.keyboard.press(key)
    page.reload()
    with page.expect_download() as download:
        page.select_option("#export", "marked")
    rows = csv.DictReader(Path(download.value.path()).read_text().splitlines())
    expected = [("'" + HOSTILE, "interesting"), (order[1], "known"), (order[3], "bogus")]
    assert [(row["id"], row["mark"]) for row in rows] == expected
    download.value.save_as(tmp_path / "marks.csv")
    assert next((mark.id, bool(mark.portrait)) for mark in read_marks(tmp_path / "marks.csv")) == (HOSTILE, True)
    page.select_option("#marked", "known")
    assert names(page) == [order[1]]


def test_tabs_share_their_marks_and_a_stale_undo_or_an_export_loses_none(tab, report, cli, survey_path, model_path):
    cli("rank", survey_path, "--model", model_path, "--report")
    one, two, other_report = tab(report), tab(report), tab(Path("report.html"))
    first, second = names(one)[1:3]
    mark(one, first, "known")
    two.wait_for_selector("article[data-mark=known]")
    mark(two, first, "bogus", "a later note")
    mark(two, second, "interesting")
    for page in (one, other_report):  # A browser takes a moment to tell its other tabs.
        until(lambda page=page: page.evaluate("recalledNames('pcad-row-v1:').length") == 2, 10)
    one.click("#undo")
    assert "changed elsewhere, to bogus with the note “a later note”" in one.inner_text("#refused")
    rows = exported(one, "marked")
    assert [(row["id"], row["note"]) for row in rows] == [(first, "a later note"), (second, "")]
    everywhere = {row["id"]: row for row in exported(other_report, "all")}
    assert [everywhere[row["id"]]["period"] for row in rows] == [row["period"] for row in rows]


def test_a_night_of_the_live_topic_with_and_without_redis(trained_site, messages, show, tmp_path):
    site = trained_site
    site.send(messages[:500])
    worker = site.worker(alert_rate=0.03)
    until(lambda: worker.metric("pcad_curves_total") == 500)
    for summary in ("500 recent stars", "alerts"):
        site.run("pcad", "alerts", "--since", "12h", "--report", tmp_path / "night.html")
        page = show(tmp_path / "night.html")
        page.select_option("#family", "*")
        assert sorted(names(page)) == sorted(alert["id"] for alert in site.read(site.alerts))
        assert summary in page.inner_text("#summary")
        site.redis.kill()
    site.run("pcad", "alerts", "--until", "12h", "--report", tmp_path / "empty.html")
    assert "0 of 0 shown" in show(tmp_path / "empty.html").inner_text("#count")


def test_a_star_of_several_bands_has_one_card_with_its_bands_in_colours(show, cli, joint_stars, joint_model_path):
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, joint_stars[:320])))
    cli("rank", "in.jsonl", "--model", joint_model_path, "--alert-rate", 0.02, "--report")
    page = show("report.html")
    assert len(names(page)) == len(set(names(page))) > 1
    canvas = page.locator("article").first.locator("canvas").first
    until(lambda: canvas.evaluate(INKED), 10)
    has_colour = """(canvas, [red, green, blue]) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const distance = (n) => Math.hypot(data[n] - red, data[n + 1] - green, data[n + 2] - blue);
        return data.some((_, n) => n % 4 === 0 && distance(n) < 9);
    }"""
    assert [canvas.evaluate(has_colour, colour) for colour in ([123, 63, 181], [30, 143, 78])] == [True, True]  # u, g


def test_a_family_shows_its_first_three_and_a_button_for_the_rest(page):
    button = page.locator("article .more:visible").first
    hidden = int(button.inner_text().split()[1])
    assert button.inner_text() == f"and {hidden} more like it"
    button.click()
    assert len(names(page)) == hidden + 3
    assert {text.split(" · ")[0].lower() for text in page.locator("article .family").all_text_contents()} == {
        page.input_value("#family")
    }


def test_it_tells_of_an_event_of_the_instrument(show, cli, stars):
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, with_a_tenth_shifted(stars[:600]))))
    assert "of the stars faded by about 0.15 mag" in cli("rank", "in.jsonl", "--k", 3, "--report").err
    assert "of the stars faded by about 0.15 mag" in show("report.html").text_content("#events")
