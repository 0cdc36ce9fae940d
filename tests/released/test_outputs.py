import pytest

from tests.released.compare import changed
from tests.released.surface import outputs


def test_inspect_prints_what_it_did(release, run):
    assert changed(release.read("inspected.json.gz"), outputs.inspected(run, release)) == []


@pytest.mark.parametrize("kind", outputs.TABLE_FORMATS)
def test_the_released_columns_of_rank_come_first_and_in_order(release, run, tmp_path, kind):
    released = release.read("rank-columns.json")[kind]
    assert outputs.rank_columns(run, release, tmp_path / f"ranked.{kind}")[: len(released)] == released
