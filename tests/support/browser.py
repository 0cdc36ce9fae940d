"""What the tests of the pages share."""

import csv
from pathlib import Path

from pcad_stream.review.marks_file import read_marks

HOSTILE = "=1</script><img src=x onerror=\"document.title='broken'\">"
INKED = "c => c.width > 0 && c.getContext('2d').getImageData(0, 0, c.width, c.height).data.some(Boolean)"


def names(page):
    return page.locator("main article .name").all_text_contents()


def card(page, name):
    return page.locator("main article", has=page.locator(".name").get_by_text(name, exact=True))


def mark(page, name, kind, note=None):
    card(page, name).get_by_role("button", name=kind, exact=True).click()
    if note:
        card(page, name).get_by_label("Note").fill(note)


def saved(folder):
    path = folder / "marks.csv"
    return {mark.id: (mark.mark, mark.note) for mark in read_marks(path)} if path.exists() else {}


def exported(page, which):
    with page.expect_download() as download:
        page.select_option("#export", which)
    return list(csv.DictReader(Path(download.value.path()).read_text().splitlines()))


def measurements(page):
    """Of the large view, by their headings."""
    page.wait_for_selector("#measured dt")
    return dict(zip(*(page.locator(f"#measured {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True))
