import csv
import shlex
from pathlib import Path

from stack.site import until
from tests.support.browser import saved
from tests.support.examples import commands, example


def test_the_astronomers_tutorial_ends_in_a_marked_list(cli, review, tab, tmp_path):
    exec(example("first-list.md"), {})
    inspect, rank, explain, reviewing, rank_again = (shlex.split(line)[1:] for line in commands("first-list.md"))
    assert "star0" in cli(*inspect).out
    assert {line.split()[0] for line in cli(*rank).out.splitlines()[1:3]} == {"star7", "star42"}
    assert "It faded by 0.3" in cli(*explain).out
    assert Path("star42.png").exists()

    page = tab(review(*(tmp_path / word if word.endswith(".csv") else word for word in reviewing[1:])))
    first = page.inner_text("#name")
    page.keyboard.press("i")
    page.keyboard.type("look again")
    page.keyboard.press("Enter")
    until(lambda: saved(tmp_path) == {first: ("interesting", "look again")})

    assert first not in cli(*rank_again).out.split()
    rows = {row["id"]: row for row in csv.DictReader(Path("marked.csv").read_text().splitlines())}
    assert (rows[first]["mark"], rows[first]["note"], len(rows)) == ("interesting", "look again", 500)
    assert all(row["interest"] for row in rows.values())
