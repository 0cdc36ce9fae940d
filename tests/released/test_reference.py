"""A release's reference model, which users have imported and exported, and what `explain` and `search` write."""

import pytest

from tests.released.compare import dropped, rescored
from tests.released.releases import those_with
from tests.released.surface import outputs

pytestmark = those_with("reference-model.json.gz")


def test_a_released_reference_model_gives_each_star_its_recorded_score_and_class(release, run, tmp_path):
    recorded, now = release.read("reference-ranked.json.gz"), outputs.reference_ranked(run, release, tmp_path)
    assert rescored(recorded, now) == []
    is_kept = [now[star]["star_type"] == row["star_type"] for star, row in recorded.items() if row.get("star_type")]
    assert sum(is_kept) >= 0.99 * len(is_kept) > 0


@pytest.mark.parametrize("command", ["explain", "search"])
def test_a_command_still_writes_every_released_field(release, run, tmp_path, command):
    recorded = release.read("measured-fields.json")[command]
    assert dropped(recorded, outputs.measured_fields(run, release, tmp_path)[command]) == []
