import os
import shutil
from dataclasses import replace
from pathlib import Path
from tempfile import NamedTemporaryFile

import pytest
from playwright.sync_api import sync_playwright

from pcad_stream.formats.curve_message import encode
from stack.server import free_port
from stack.site import BIN, until
from tests.support.browser import HOSTILE
from tests.support.forking import Forked
from tests.support.lyrae import PERIOD, observe
from tests.support.marks import of_kind
from tests.support.needs import need_tool


@pytest.fixture(scope="module")
def browser():
    need_tool("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()


@pytest.fixture
def review(tmp_path):
    """Starts `pcad review`, by default at the same port every time."""
    started, port = [], free_port()

    def start(*arguments, env=None):
        command = [str(BIN / "pcad"), "review", "--port", str(port), *map(str, arguments)]
        with NamedTemporaryFile(dir=tmp_path, delete=False) as log:
            started.append(server := Forked(command, env or dict(os.environ), log, log))
        until(lambda: "http://" in Path(log.name).read_text() or server.poll() is not None)
        server.address = Path(log.name).read_text().splitlines()[-1]
        assert server.address.startswith("http://127.0.0.1:")
        server.stop = lambda: (server.kill(), server.wait())
        return server

    yield start
    for server in started:
        server.kill()
        server.wait()


@pytest.fixture
def of_files(review, stars, model_path, tmp_path):
    hostile = replace(of_kind(stars, "three humps")[0], id=HOSTILE, meta={"note": HOSTILE})
    lyra = replace(observe(points=700, period=PERIOD * 1.5), period_source="kept", ra=10.5, dec=-20.25)
    curves = [hostile, lyra, replace(observe(points=5), id="sparse"), *stars[:300]]
    (tmp_path / "in.jsonl").write_bytes(b"\n".join(map(encode, curves)))
    flags = ("--model", model_path, "--alert-rate", 0.01, "--marks", tmp_path / "marks.csv")
    return lambda: review(tmp_path / "in.jsonl", *flags)


@pytest.fixture
def tab(browser):
    """Opens a server's page, or a file. Tabs share their storage unless `who` differs. Any error fails the test."""
    faults, contexts = [], {}

    def open_tab(server, who="me", wait_for="#headline", width=1280, height=800, **looks):
        contexts[who] = contexts.get(who) or browser.new_context(viewport={"width": width, "height": height}, **looks)
        page = contexts[who].new_page()
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.goto(server.absolute().as_uri() if isinstance(server, Path) else server.address)
        page.wait_for_selector(wait_for)
        return page

    yield open_tab
    for context in contexts.values():
        context.close()
    assert faults == []
