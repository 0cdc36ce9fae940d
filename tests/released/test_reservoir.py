"""The stars that a release left in its reservoir."""

import pytest

from pcad_stream.formats import reservoir_entry
from tests.released.releases import RELEASES, those_with
from tests.released.surface import entries

# Format 1 kept the prepared curve itself. Format 2 keeps the points, rounded to 16 bits.
CLOSE_BY_FORMAT = {1: 1e-3, 2: 0.03}
SCORED_BY_FOLDS = [release for release in RELEASES if not (release.folder / "entry-p-values.json").exists()]


@pytest.mark.parametrize("release", SCORED_BY_FOLDS, ids=lambda release: release.name)
def test_a_stored_entry_scores_as_its_curve_did(release):
    model, stored = entries.of_alerts(release)
    recorded = [record["p_value"] for record in release.read("records.json.gz")["alerts"].values()]
    assert entries.p_values(model, stored) == pytest.approx(recorded, rel=CLOSE_BY_FORMAT[stored[0][0]])


@those_with("entry-p-values.json")
@pytest.mark.parametrize("kind", [entries.of_alerts, entries.joint])
def test_a_stored_entry_gets_its_recorded_p_value(release, kind):
    """A model of format 3 judges a curve by its points, which an entry rounds, or lacks if they had no times."""
    recorded = release.read("entry-p-values.json")[kind.__name__]
    assert entries.p_values(*kind(release)) == pytest.approx(recorded, rel=1e-3)


def test_a_stored_entry_keeps_its_band(release):
    model, stored = entries.of_alerts(release)
    assert {curve.band for curve in reservoir_entry.decode(stored, model.preparation)[0]} - {None} == {"g"}
