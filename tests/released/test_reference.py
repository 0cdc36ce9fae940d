"""A release's reference model, which users have imported and exported, and what `explain` and `search` write."""

from tests.released.compare import dropped, rescored
from tests.released.releases import those_with
from tests.released.surface import outputs

pytestmark = those_with("reference-model.json.gz")


def test_a_released_reference_model_gives_each_star_its_recorded_score_and_class(release, run, tmp_path):
    recorded, now = release.read("reference-ranked.json.gz"), outputs.reference_ranked(run, release, tmp_path)
    assert rescored(recorded, now) == []
    is_kept = [now[star]["star_type"] == row["star_type"] for star, row in recorded.items() if row.get("star_type")]
    assert sum(is_kept) >= 0.99 * len(is_kept) > 0


def test_explain_and_search_still_write_every_released_field(release, run, tmp_path):
    recorded, now = release.read("measured-fields.json"), outputs.measured_fields(run, release, tmp_path)
    assert dropped(recorded["explain"], now["explain"]) == []
    assert dropped(recorded["search"], now["search"]) == []
