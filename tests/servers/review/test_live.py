"""The review of a live site, in headless Chromium."""

import json
import time
from dataclasses import replace

import redis

from pcad_stream.formats.curve_message import encode
from pcad_stream.formats.mark import Mark
from pcad_stream.store.marks import MarkStore
from pcad_stream.store.registry import Registry
from stack.site import until
from tests.support.browser import choose, exported, mark, measurements, names, open_star, row
from tests.support.lyrae import PERIOD, observe
from tests.support.models import install


def listed(site, *flags):
    return [json.loads(line) for line in site.run("pcad", "marks", "list", "--json", *flags).stdout.splitlines()]


def test_a_new_alert_stands_out_and_a_marked_star_comes_back(trained_site, review, tab, messages, odd):
    site, first = trained_site, encode(replace(odd, id="first"))
    site.send([first, *messages[:100]])
    worker = site.worker(alert_rate=0.02, cooldown_seconds=0)
    until(lambda: worker.metric("pcad_curves_total") == 101)
    page = tab(server := review(env=site.environment()))
    assert f"Alerted {time.strftime('%Y', time.gmtime())}" in open_star(page, "first")
    mark(page, "first", "interesting")
    until(lambda: worker.metric("pcad_marks", mark="interesting") == 1, 30)
    before = names(page)[: names(page).index("first") + 1]
    time.sleep(1)  # Moments are kept to the second.

    site.send([new := encode(replace(odd, id="new"))])
    until(lambda: "new" in names(page), 30)
    assert (names(page)[: len(before)], page.text_content("#name")) == (before, "first")
    unseen = page.inner_text("#new")
    page.reload()
    page.wait_for_selector("#headline")
    assert row(page, "new").locator(".badge").inner_text() == "new" or page.inner_text("#name") == "new"
    assert int(page.inner_text("#new").split()[0] or 0) >= int(unseen.split()[0]) - 1
    open_star(page, "new")
    until(lambda: row(page, "new").locator(".badge").text_content() == "", 10)
    choose(page, "#night", page.locator("#night option").nth(1).get_attribute("value"))
    assert "new" in [line["id"] for line in exported(page, "list")]
    page.close()
    site.send([first])
    page = tab(server, wait_for="[data-badge='alerted again']")
    open_star(page, "first")
    measurements(page)
    assert page.inner_text("#facts").count("earlier alert") == 1

    mark(page, "new", "known")
    until(lambda: worker.metric("pcad_marks", mark="known") == 1, 30)
    site.send([new])
    until(lambda: worker.metric("pcad_alerts_suppressed_total") == 1, 30)
    site.redis.kill()
    mark(page, "new", "bogus")
    until(lambda: "Not saved yet" in page.inner_text("#fault"), 30)
    site.redis.start()
    until(lambda: worker.metric("pcad_marks", mark="bogus") == 1, 30)


def test_a_review_from_before_the_first_model_fills_in_and_keeps_periods(site, review, tab, messages, model):
    page = tab(review(env=site.environment()), wait_for="#waiting")
    assert not page.locator("#fault").is_visible()
    lyra = encode(replace(observe(points=700, period=1.5 * PERIOD), period_source="kept", ra=1.5, dec=2.5))
    site.send([lyra, *messages[:100]])
    worker = site.worker(alert_rate=0.02)
    until(lambda: worker.metric("pcad_reservoir_stars") > 90)
    install(site, model)
    until(lambda: "recent stars" in page.inner_text("#summary") and "Alerted" in open_star(page, "lyra"), 30)
    assert page.locator("#kinds button").count() > 1
    alert = next(message for message in site.read(site.alerts) if message["id"] == "lyra")
    assert f"{alert['description']['bands'][0]['n_points']} points" in measurements(page)["brightness"]
    assert "700, of which 500 are drawn" in page.inner_text("#facts")
    page.fill("#period", str(PERIOD))
    page.click("#keep-period")
    until(lambda: "0.57123 d, kept" in page.inner_text("#kind"), 10)
    [kept] = exported(page, "marked")
    assert [kept[name] for name in ("n_points", "ra", "period_source")] == ["700", "1.5", "kept"]
    assert float(kept["p_value"]) > 0.02

    def is_scored_at_it():
        site.send([lyra])
        return any(score["period"] == PERIOD for score in site.read(site.scores))

    until(is_scored_at_it, 30, pause=1)


def test_a_live_star_is_sent_with_all_the_points_that_raised_its_alert(trained_site, skyportal):
    site, lyra = trained_site, observe(points=700, period=1.5 * PERIOD)
    site.send([encode(replace(lyra, period_source="kept", band="g", ra=1.5, dec=2.5))])
    worker = site.worker(alert_rate=0.02)
    until(lambda: worker.metric("pcad_alerts_total") == 1)
    site.settings |= {name.removeprefix("PCAD_").lower(): value for name, value in skyportal.environment.items()}
    assert "its 700 points" in site.run("pcad", "send", "lyra", "--to", "skyportal").stdout
    assert skyportal.annotations[0]["data"]["reason"].startswith("It")
    assert "has no alert" in site.run("pcad", "send", "nobody", "--to", "skyportal", check=False).stderr


def test_a_queued_mark_outlasts_its_alert_and_is_in_the_nights_file(trained_site, review, tab, odd, other_model):
    site = trained_site
    site.send([encode(replace(odd, id="old", ra=1.5, dec=2.5))])
    worker = site.worker(alert_rate=0.02)
    until(lambda: worker.metric("pcad_alerts_total") == 1)
    page = tab(server := review(env=site.environment()))
    server.stop()
    mark(page, "old", "interesting", "late")
    page.close()
    site.redis.kill()  # The reservoir forgets the star too.
    site.redis.start()
    worker.kill()
    install(site, other_model)
    tab(review("--since", "0.001s", env=site.environment()), wait_for="#count:has-text('1 mark')")
    assert site.run("pcad", "marks", "export").stdout.count(",1.5,2.5,") == 1

    site.run("pcad", "alerts", "--report", site.folder / "night.html")
    page = tab(site.folder / "night.html", wait_for="#left:has-text('0 left')")
    page.select_option("#show", "interesting")
    assert (names(page), page.input_value("#note")) == (["old"], "late")


def test_a_site_with_a_population_a_band(site, review, tab, model, odd, tmp_path):
    site.settings |= {"population": "sky-{band}", "bands": "g,r", "curves_topic": site.curves + ".{band}"}
    site.settings |= {"input_topics": "", "cooldown_seconds": 0}
    site.run("pcad", "topics", "create", "--partitions", 1)
    for band in "gr":
        Registry(redis.from_url(site.redis.url), f"sky-{band}").install(model, hold=False)
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(encode(replace(odd, id="one", band=band)) for band in "grri"))
    told = site.run("pcad", "publish", tmp_path / "in.jsonl").stderr
    assert f"Published 2 curves to {site.curves}.r" in told
    assert "left out: 1 of band i" in told
    worker = site.worker(alert_rate=0.02)
    until(lambda: worker.metric("pcad_alerts_total") == 3)
    printed = site.run("pcad", "alerts", "--bands", "g", "--json", "--no-follow").stdout
    assert [json.loads(line)["population"] for line in printed.splitlines()] == ["sky-g"]
    site.run("pcad", "alerts", "--report", tmp_path / "night.html")
    assert names(tab(tmp_path / "night.html")) == ["one", "one"]  # A card a band, though r alerted twice.

    page = tab(review(env=site.environment()))
    page.locator("#list .row", has_text="band r").click()
    page.click(".mark[value=known]")
    until(lambda: worker.metric("pcad_marks", population="sky-r") == 1, 30)
    (tmp_path / "in.csv").write_text("id,band,mark\ntwo,g,bogus\nthree,,bogus\nfour,i,bogus\n")
    assert "lacks their bands: i" in site.run("pcad", "marks", "import", tmp_path / "in.csv").stderr
    by_band = {band: sorted(card["id"] for card in listed(site, "--bands", band)) for band in ("g", "r", "g,r")}
    assert by_band == {"g": ["three", "two"], "r": ["one", "three"], "g,r": ["one", "three", "two"]}


def test_a_review_with_no_tab_open_gives_back_the_marks_that_redis_loses(site, review):
    client = redis.from_url(site.redis.url)
    MarkStore(client, "default").put([Mark(id="a", mark="known")])
    review(env=site.environment())
    client.flushall()
    assert [card["id"] for card in until(lambda: listed(site), 30)] == ["a"]
