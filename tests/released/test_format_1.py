"""Format 1 of the model, the curve message and the alert, on one simulated sample of each."""

from pathlib import Path

import msgspec
import pytest

import pcad_stream as pcad
from pcad_stream.formats import curve_message, records
from tests.released.compare import changed

STORED = Path(__file__).with_name("format_1")
ALERT = msgspec.json.decode((STORED / "alert-1.json").read_bytes(), type=records.Alert)
# The files do not state these. Stored scores miss a change too small to cross a threshold, so each is pinned.
TUNING = {
    "error_floor": 0.25,
    "spike_sigmas": 3.5,
    "lean_sigmas": 4.0,
    "lean_share": 0.3,
    "flash_sigmas": 5.0,
    "flash_span": 0.12,
    "harmless_gap": 0.1,
    "most_missing": 0.4,
    "width_scale": 0.07,
    "min_width": 0.004,
    "max_width": 0.05,
    "least_support": 0.5,
    "prior_points": 4.0,
    "min_signal": 2.0,
    "noise_inflation": 1.4,
    "gap_noise": 0.25,
    "fine_noise_gain": 2.0,
    "period_noise_gain": 1e-4,
    "amplitude_noise_gain": 0.02,
    "context_scale": 0.3,
    "large_rms": 0.3,
    "rival_reach": 0.15,
    "freedom": 6.0,
    "unusual_cap": 2.5,
    "unusual_noise": 2.5,
    "foreign_margin": 0.15,
    "foreign_noise": 8.0,
    "foreign_weight": 100.0,
    "shape_weight": 0.7,
    "context_weight": 1.0,
    "tail_shape": 0.1,
    "ordinary_p": 0.03,
    "local_share": 1.0,
    "context_share": 1.0,
}


@pytest.mark.parametrize("name", ["curve-1.json", "curve-1.packed"])
def test_a_stored_model_gives_a_stored_curve_its_stored_score(name):
    [now] = pcad.score(pcad.load(STORED / "model-1.json"), [curve_message.decode((STORED / name).read_bytes())])
    assert (now.id, now.cluster, now.model_version) == (ALERT.id, ALERT.cluster, ALERT.model_version)
    assert (now.p_value, now.global_score) == pytest.approx((ALERT.p_value, ALERT.global_score), rel=1e-3)


def test_a_stored_model_keeps_its_tuning():
    model = pcad.load(STORED / "model-1.json")
    assert changed(TUNING, model.engine.tuning._asdict() | model.engine.fold_tuning._asdict()) == []
    assert (model.format_version, model.time_views, model.preparation.correct_periods) == (1, {}, False)
