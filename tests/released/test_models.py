import json

import pcad_stream as pcad
from pcad_stream.method.legacy.numbers import STATED
from tests.released.compare import rescored
from tests.released.surface import outputs

ONLY_IN_TABLES = {"mark", "note", "why", "hint", "second_period", "changed_at"}
ONLY_FOR_ALERTS = {"family", "family_share", "period_ratio"}  # In a table. The API gives them for any strange star.


def test_a_model_file_is_saved_again_with_its_bytes_and_version(release, tmp_path):
    assert release.models
    for path in release.models:
        model = pcad.load(path)
        pcad.save(model, tmp_path / "again.json")
        assert (tmp_path / "again.json").read_bytes() == path.read_bytes()
        assert model.version == json.loads(path.read_bytes())["sha256"][:12]


def test_a_models_bytes_are_kept_whatever_todays_code_would_write(release, tmp_path, monkeypatch):
    monkeypatch.setitem(STATED, "a_later_number", 1.0)
    pcad.save(pcad.load(release.models[0]), tmp_path / "again.json")
    assert (tmp_path / "again.json").read_bytes() == release.models[0].read_bytes()


def test_rank_gives_the_stored_curves_their_stored_scores(release, run, tmp_path):
    for name, rows in release.read("ranked.json.gz").items():
        assert rescored(rows, outputs.ranked(run, release, release.folder / name, tmp_path / "ranked.jsonl")) == []


def _shared_fields(row):
    return row.keys() - ONLY_IN_TABLES - (set() if row.get("why") else ONLY_FOR_ALERTS)


def test_the_api_gives_stored_curves_their_stored_scores_whether_or_not_prepared_first(release):
    curves = list(pcad.read(release.curves))
    for name, rows in release.read("ranked.json.gz").items():
        records = {star: {field: row[field] for field in _shared_fields(row)} for star, row in rows.items()}
        for given in (curves, pcad.prepare(curves)):
            scores = pcad.score(pcad.load(release.folder / name), given)
            now = {score.id: {field: getattr(score, field) for field in records[score.id]} for score in scores}
            assert rescored(records, now) == []
