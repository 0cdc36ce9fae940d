"""A marks file, and the folder of a run on a cluster."""

import shutil
from itertools import islice

import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.batch.journal import Journal, in_folder
from pcad_stream.errors import UserError
from pcad_stream.formats import run_state
from pcad_stream.review.marks_file import MarksFile
from tests.released.compare import changed, moved
from tests.released.releases import those_with
from tests.released.surface import outputs


@those_with("marks.csv")
def test_a_marks_file_opens_whole(release):
    listed, marks = release.read("marks-listed.json"), MarksFile(release.marks_file).current()
    assert changed(listed, [{name: getattr(mark, name) for name in listed[0]} for mark in marks]) == []
    assert [mark.id for mark in marks if not mark.portrait] == ["never seen"]


@those_with("marks.csv")
def test_a_released_marks_file_gives_each_star_the_interest_that_it_did(release, run, tmp_path):
    assert moved(release.read("marks-interest.json"), outputs.interest(run, release, tmp_path / "marked.jsonl")) == []


@those_with("run")
def test_a_runs_state_opens_with_the_model_that_scored_its_parts(release):
    path = release.folder / "run" / run_state.STATE_NAME
    state = run_state.load(path)
    journal, rows = Journal(path, state), pq.read_table(path.parent).to_pylist()
    assert (state.stage, len(state.part_sizes), journal.lost_parts()) == ("finished", state.pieces, [])
    [model] = journal.models.values()
    stored = {row["id"]: {name: row[name] for name in ("p_value", "model_version")} for row in rows}
    scores = pcad.score(model, islice(pcad.read(release.varied_stars), len(rows)))
    assert moved(stored, {s.id: {"p_value": s.p_value, "model_version": s.model_version} for s in scores}) == []


@those_with("run")
def test_another_version_refuses_to_resume_a_released_run_and_leaves_it_unchanged(release, tmp_path):
    folder = shutil.copytree(release.folder / "run", tmp_path / "run.parquet")
    before, state = (
        {file: file.read_bytes() for file in folder.iterdir()},
        run_state.load(folder / run_state.STATE_NAME),
    )
    again = run_state.RunState(made_of=state.made_of | {"version of pcad-stream": "later"}, pieces=state.pieces)
    with pytest.raises(UserError, match="differs in its version of pcad-stream"), in_folder(folder, again):
        pass
    assert {file: file.read_bytes() for file in folder.iterdir()} == before
