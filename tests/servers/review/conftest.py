import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.support.needs import need_tool


@pytest.fixture(scope="module")
def browser():
    need_tool("chromium", "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield browser
        browser.close()
