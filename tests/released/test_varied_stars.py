"""Two thousand simulated stars, scored by each release. Nearly any change to a released engine moves some of them."""

from collections import Counter

import pcad_stream as pcad
from pcad_stream.formats import model_file
from pcad_stream.method.engine import EVIDENCE
from pcad_stream.method.legacy import trials
from pcad_stream.method.legacy.accept import Rules
from pcad_stream.scoring.verdicts import judge
from tests.released.compare import rescored
from tests.released.releases import SAMPLES, Release
from tests.released.surface import outputs

FORMAT_2 = Release(SAMPLES / "0.2.0")


def test_each_varied_star_gets_its_recorded_row(release, run, tmp_path):
    assert rescored(release.read("varied-ranked.json.gz"), outputs.varied_ranked(run, release, tmp_path)) == []


def test_the_varied_stars_cover_every_one_band_reason_and_every_hint():
    rows = FORMAT_2.read("varied-ranked.json.gz").values()
    told = Counter(word for row in rows for word in [*row.get("why", ()), row.get("hint")])
    assert min(told[word] for word in {*EVIDENCE, "half_period", "double_period"} - {"between_bands"}) >= 5, told


def test_the_varied_stars_reach_every_kind_of_evidence_and_of_correction(monkeypatch):
    verdicts = Counter()

    def merit(rules, trial, *others, merit=Rules.merit):
        found = merit(rules, trial, *others)
        verdicts[trial.kind, found > -float("inf")] += 1
        return found

    monkeypatch.setattr(Rules, "merit", merit)
    model = model_file.decode(FORMAT_2.read_bytes("varied-model.json.gz"))
    evidence = judge(model, list(pcad.read(FORMAT_2.varied_stars))).scored.evidence
    assert (evidence > 1).sum(axis=0).min() >= 5
    kinds = trials.FRACTION, trials.DOUBLE, trials.MULTIPLE, trials.ALIAS, trials.REFINED, trials.SEARCHED
    assert min(verdicts[kind, is_accepted] for kind in kinds for is_accepted in (True, False)) >= 1, verdicts
