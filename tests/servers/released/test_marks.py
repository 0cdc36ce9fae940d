"""The marks that a release left in Redis."""

from tests.released import redis_contents
from tests.released.compare import changed
from tests.released.releases import those_with
from tests.released.surface.outputs import csv_rows, json_lines

pytestmark = those_with("marks-redis.json")


def test_released_marks_list_and_export_as_they_did(release, run, restored):
    redis_contents.restore(restored, release.read("marks-redis.json"))
    assert changed(release.read("marks-listed.json"), json_lines(run("marks", "list", "--json"))) == []
    recorded, now = release.marks_file.read_text(encoding="utf-8"), run("marks", "export")
    assert changed(csv_rows(recorded), csv_rows(now)) == []


def test_a_released_marks_file_is_imported_whole(release, run, restored_site):
    run("topics", "create", "--partitions", 1)
    run("marks", "import", release.marks_file)
    assert changed(release.read("marks-listed.json"), json_lines(run("marks", "list", "--json"))) == []
