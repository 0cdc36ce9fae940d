"""What the tests of the pages share."""

import csv
from pathlib import Path

from pcad_stream.review.marks_file import read_marks

HOSTILE = "=1</script><img src=x onerror=\"document.title='broken'\">"
INKED = "c => c.width > 0 && c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"


def names(page):
    return page.locator("#list .name").all_text_contents()


def row(page, name):
    return page.locator("#list .row", has=page.locator(".name").get_by_text(name, exact=True))


def open_star(page, name):
    """Returns all that the page then says of it."""
    row(page, name).click()
    page.wait_for_selector("#headline")
    return page.inner_text("#star")


def mark(page, name, kind, note=None):
    open_star(page, name)
    page.click(f".mark[value={kind}]")
    if note:
        page.fill("#note", note)
    page.keyboard.press("Escape")


def choose(page, menu, value):
    page.locator("#filters").evaluate("filters => filters.open = true")
    page.select_option(menu, value)


def saved(folder):
    path = folder / "marks.csv"
    return {mark.id: (mark.mark, mark.note) for mark in read_marks(path)} if path.exists() else {}


def exported(page, which):
    page.locator("#filters").evaluate("filters => filters.open = true")
    with page.expect_download() as download:
        page.click(f"#export [value={which}]")
    return list(csv.DictReader(Path(download.value.path()).read_text().splitlines()))


def measurements(page):
    """Of the open star, by their headings."""
    page.locator("#details").evaluate("details => details.open = true")
    page.wait_for_selector("#measured dt")
    return dict(zip(*(page.locator(f"#measured {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True))
