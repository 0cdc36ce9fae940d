"""The page, in headless Chromium."""

import re
import subprocess
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from pcad_stream.review.marks_file import read_marks
from stack.site import BIN, until
from tests.support.browser import HOSTILE, INKED, choose, exported, mark, measurements, names, open_star
from tests.support.events import with_a_tenth_shifted
from tests.support.lyrae import PERIOD, observe, pulse


@pytest.fixture
def show(browser):
    """Opens a page offline, with storage of its own. Any error in it, or request from it, fails the test."""
    faults = []
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 800})
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on(
        "request",
        lambda request: None if request.url.startswith(("file:", "blob:")) else faults.append(request.url),
    )

    def open_page(path):
        page.goto(Path(path).absolute().as_uri())
        page.wait_for_selector("#left:not(:empty)")
        return page

    yield open_page
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def report(stars, model, model_path, tmp_path_factory):
    """A page whose first star is the hostile one."""
    folder = tmp_path_factory.mktemp("report")
    odd = next(star for star in stars if star.meta["kind"] == "heartbeat star")
    hostile = replace(odd, id=HOSTILE, ra=10.5, dec=-20.25, meta={"note": HOSTILE, "big": 2**63 + 1})
    less_strange = compress(stars, pcad.score(model, stars).p_value > pcad.score(model, [odd]).p_value)
    Path(folder, "in.jsonl").write_bytes(b"\n".join(map(encode, [hostile, *less_strange])))
    command = ["rank", folder / "in.jsonl", "--model", model_path, "--alert-rate", "0.4", "--report"]
    subprocess.run([BIN / "pcad", *command], cwd=folder, check=True, capture_output=True)
    return folder / "report.html"


@pytest.fixture
def page(show, report):
    return show(report)


def test_the_page_draws_everything_and_users_text_stays_text(page):
    measurements(page)
    told = page.inner_text("#star")
    assert (names(page)[0], page.inner_text("#name"), page.locator("img").count()) == (HOSTILE, HOSTILE, 0)
    assert "9223372036854775809" in told
    assert "Its shape is" in told
    assert not any(jargon in page.inner_text("body") for jargon in ("centroid", "Cluster", '{"'))
    links = [link.get_attribute("href") for link in page.locator("#links a").all()]
    assert [("10.500000%20-20.250000" in link) for link in links] == [True] * 3
    assert page.locator("#fold canvas").evaluate(INKED)
    page.click("nav [value=population]")
    assert all(page.locator(plot).first.evaluate(INKED) for plot in ("#distribution", "#map", "#kinds canvas"))


def test_time_order_hints_and_corrections_are_shown(show, cli, model_path):
    doubled, stopped = observe(period=2 * PERIOD), observe(lambda t: pulse(t) * (t < 61180))
    curves = {
        "stopped": stopped,
        "wild": replace(stopped, mag=np.where(np.arange(240) == 9, 99.0, stopped.mag)),
        "double": observe(lambda t: pulse(t) + 0.08 * np.sin(2 * np.pi * t / 0.4251)),
        "Blazhko": observe(lambda t: pulse(t) * (1 + 0.3 * np.sin(2 * np.pi * t / 41))),
        "phases": replace(doubled, phase=doubled.time / doubled.period, time=None),
        HOSTILE: doubled,
    }
    Path("in.jsonl").write_bytes(b"\n".join(encode(replace(curve, id=name)) for name, curve in curves.items()))
    cli("rank", "in.jsonl", "--model", model_path, "--report")
    page = show("report.html")
    page.select_option("#show", "")
    for name, words in (("stopped", "times what it was at time 611"), ("double", "0.4251 d, a ratio of 0.744")):
        assert words in open_star(page, name)
        assert page.locator("#evidence canvas").evaluate(INKED)
    assert re.search(r"The points folded at 4[01]\b", open_star(page, "Blazhko"))
    assert "At half the period" in open_star(page, "phases")
    faintest = "brightnessAxis(data.stars.find((star) => star.id === 'wild').points.brightness, [], 'mag').high"
    assert 15.3 < page.evaluate(faintest) < 16
    page.click("nav [value=population]")
    cells = page.locator("#corrections td").all_text_contents()
    assert (cells[0], cells[2], cells[4], page.locator("img").count()) == (HOSTILE, "1.142469 d", "half", 0)


def test_a_long_list_is_shown_in_part_and_exported_whole(page):
    choose(page, "#family", "*")
    count = int(page.inner_text("#left").split()[0])
    assert (count >= 500, len(names(page))) == (True, 60)
    assert [row["id"] for row in exported(page, "list")][1:60] == names(page)[1:]
    assert len(exported(page, "list")) == count
    page.click("#more")
    assert len(names(page)) == 120


def test_the_list_can_be_sorted_and_filtered(page):
    everyone = names(page)
    choose(page, "#sort", "period")
    periods = [float(row["period"]) for row in exported(page, "list")]
    assert periods == sorted(periods)
    page.click("nav [value=population]")
    page.locator("#kinds button").nth(1).click()
    assert 0 < len(exported(page, "list")) < len(periods)
    page.click("nav [value=population]")
    for edge, value in enumerate((0.3, 0.7, 0.01, 5)):
        page.fill(f"#region [name='{edge}']", str(value))
    page.keyboard.press("Enter")
    assert sorted(float(row["period"]) for row in exported(page, "list")) == [p for p in periods if 0.3 <= p <= 0.7]
    page.fill("#search", everyone[5])
    assert names(page) == [everyone[5]]


def test_a_star_refolds(page):
    fold, period = page.locator("#fold canvas"), float(page.input_value("#period"))
    assert measurements(page)["period"].startswith(f"{period:.3f}"[:-1])
    pictures = [fold.evaluate("c => c.toDataURL()")]
    for button, factor in (("Half", 0.5), ("Back to its own", 1), ("Twice", 2)):
        page.get_by_role("button", name=button, exact=True).click()
        assert float(page.input_value("#period")) == pytest.approx(factor * period)
        pictures.append(fold.evaluate("c => c.toDataURL()"))
    assert (pictures[2], len(set(pictures))) == (pictures[0], 3)


def test_marks_from_the_keyboard_survive_a_reload_and_export(page, tmp_path):
    order = names(page)
    for key in ("i", "Enter", "k", "Enter", "ArrowDown", "b", "Enter", "b", "Escape", "u"):
        page.keyboard.press(key)
    page.reload()
    expected = [("'" + HOSTILE, "interesting"), (order[1], "known"), (order[3], "bogus")]
    with page.expect_download() as download:
        assert [(row["id"], row["mark"]) for row in exported(page, "marked")] == expected
    download.value.save_as(tmp_path / "marks.csv")
    assert next((mark.id, bool(mark.portrait)) for mark in read_marks(tmp_path / "marks.csv")) == (HOSTILE, True)
    page.select_option("#show", "known")
    assert names(page) == [order[1]]


def test_tabs_share_their_marks_and_a_stale_undo_or_an_export_loses_none(tab, report, cli, survey_path, model_path):
    cli("rank", survey_path, "--model", model_path, "--report")
    one, two, other_report = tab(report), tab(report), tab(Path("report.html"))
    first, second = names(one)[1:3]
    mark(one, first, "known")
    two.fill("#search", first)
    two.wait_for_selector("[data-badge=known]")
    mark(two, first, "bogus", "a later note")
    two.fill("#search", "")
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
        choose(page, "#family", "*")
        assert sorted(names(page)) == sorted(alert["id"] for alert in site.read(site.alerts))
        assert summary in page.inner_text("#summary")
        site.redis.kill()
    site.run("pcad", "alerts", "--until", "12h", "--report", tmp_path / "empty.html")
    assert show(tmp_path / "empty.html").inner_text("#left") == "0 left to review"


def test_a_star_of_several_bands_has_one_card_with_its_bands_in_colours(show, cli, joint_stars, joint_model_path):
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, joint_stars[:320])))
    cli("rank", "in.jsonl", "--model", joint_model_path, "--alert-rate", 0.02, "--report")
    page = show("report.html")
    assert len(names(page)) == len(set(names(page))) > 1
    canvas = page.locator("#fold canvas")
    until(lambda: canvas.evaluate(INKED), 10)
    has_colour = """(canvas, [red, green, blue]) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        const distance = (n) => Math.hypot(data[n] - red, data[n + 1] - green, data[n + 2] - blue);
        return data.some((_, n) => n % 4 === 0 && distance(n) < 9);
    }"""
    assert [canvas.evaluate(has_colour, colour) for colour in ([113, 36, 168], [36, 168, 91])] == [True, True]  # u, g


def test_a_family_shows_its_first_three_and_a_button_for_the_rest(page):
    button = page.locator("#list .more:visible").first
    hidden = int(button.inner_text().split()[1])
    assert button.inner_text() == f"and {hidden} more like it"
    button.click()
    assert page.inner_text("#left") == f"{hidden + 3} left to review"
    families = {text.split(" · ")[0].lower() for text in page.locator("#list .about").all_text_contents()}
    assert families == {page.input_value("#family")}


def test_the_page_tells_of_an_event_of_the_instrument(show, cli, stars):
    Path("in.jsonl").write_bytes(b"\n".join(map(encode, with_a_tenth_shifted(stars[:600]))))
    assert "of the stars faded by about 0.15 mag" in cli("rank", "in.jsonl", "--k", 3, "--report").err
    assert "of the stars faded by about 0.15 mag" in show("report.html").text_content("#events")
