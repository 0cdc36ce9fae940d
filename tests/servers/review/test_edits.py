"""No mark or note is lost or misplaced, by a slip of the hand or by an edit that is out of date."""

import json

from stack.site import until
from tests.support.browser import choose, mark, names, open_star, saved


def test_a_queued_mark_does_not_replace_a_colleagues_later_one_unasked(of_files, tab, tmp_path):
    mine = tab(server := of_files())
    open_star(mine, "lyra")
    server.stop()
    mark(mine, "lyra", "bogus", "noise")
    mine.close()
    mark(tab(server := of_files(), who="colleague"), "lyra", "interesting", "for the paper")
    until(lambda: saved(tmp_path) == {"lyra": ("interesting", "for the paper")}, 10)

    for _ in range(2):  # The question outlives its tab.
        mine.close()
        mine = tab(server, wait_for=".refusal:has-text('bogus with the note “noise”')")
    assert mine.locator(".refusal").count() == 1
    assert saved(tmp_path) == {"lyra": ("interesting", "for the paper")}
    mine.click("text=Use mine")
    until(lambda: saved(tmp_path) == {"lyra": ("bogus", "noise")}, 10)


def test_an_undo_is_in_sight_and_deletes_no_later_note(of_files, tab, tmp_path):
    mine, theirs = tab(server := of_files()), tab(server, who="colleague")
    other = next(name for name in names(mine) if name != "lyra")
    open_star(theirs, "lyra")
    mark(mine, "lyra", "known")
    mark(mine, other, "bogus")
    theirs.fill("#note", "theirs")
    theirs.keyboard.press("Escape")
    until(lambda: saved(tmp_path)["lyra"] == ("known", "theirs"), 10)
    choose(mine, "#sort", "period")
    until(lambda: other not in names(mine), 10)

    mine.click("#undo")
    assert mine.text_content("#name") == other
    mine.click("#undo")
    mine.click(".refusal >> text=Keep that")
    until(lambda: mine.evaluate("unsaved().length") == 0, 10)
    assert saved(tmp_path) == {"lyra": ("known", "theirs")}


def test_what_is_typed_after_a_key_is_the_note_and_a_double_click_keeps_it(of_files, tab, tmp_path):
    page = tab(of_files())
    open_star(page, "lyra")
    page.keyboard.type("k" + "is bumpy, like BL Her")
    page.dblclick(".mark[value=known]")
    expected = {"lyra": ("known", "is bumpy, like BL Her")}
    until(lambda: saved(tmp_path) == expected, 10)
    page.click("#unmark")
    until(lambda: saved(tmp_path) == {}, 10)
    page.click("#undo")
    until(lambda: saved(tmp_path) == expected, 10)
    page.click("nav [value=population]")
    page.keyboard.press("b")
    assert page.get_attribute(".mark[value=known]", "aria-pressed") == "true"


def test_typing_through_a_conflict_splices_no_notes(of_files, tab, tmp_path):
    mine, theirs = tab(server := of_files()), tab(server, who="colleague")
    for page in (theirs, mine):
        open_star(page, "lyra")
    mine.keyboard.type("k" + "my half")
    theirs.fill("#note", "theirs")
    theirs.keyboard.press("Enter")
    until(lambda: mine.evaluate("current.note") == "theirs", 10)
    mine.keyboard.type(" and the rest\n")
    assert "the note “my half and the rest”" in mine.inner_text(".refusal")
    assert saved(tmp_path) == {"lyra": ("known", "theirs")}


def test_a_tab_from_before_a_restart_does_not_bring_back_a_removed_mark(of_files, tab, tmp_path):
    stale = tab(server := of_files())
    open_star(stale, "lyra")
    server.stop()
    mark(stale, "lyra", "bogus")
    fresh = tab(server := of_files(), wait_for="#count:has-text('1 marked')")
    fresh.select_option("#show", "bogus")
    until(lambda: names(fresh) == ["lyra"], 10)
    fresh.click("#unmark")
    until(lambda: saved(tmp_path) == {}, 10)
    stale.evaluate("saveAll()")
    stale.close()
    tab(server).evaluate("saveAll()")
    assert saved(tmp_path) == {}


def test_what_the_last_release_left_unsaved_is_sent(of_files, tab, tmp_path):
    page = tab(server := of_files())
    queue = [{"star": [None, "lyra"], "mark": "known"}, {"star": [None, "lyra"], "note": "from before"}]
    name = f"pcad-unsaved-v1:{tmp_path / 'marks.csv'}:0.5"
    page.evaluate("([name, queue]) => localStorage.setItem(name, queue)", [name, json.dumps(queue)])
    tab(server)
    until(lambda: saved(tmp_path) == {"lyra": ("known", "from before")}, 10)
