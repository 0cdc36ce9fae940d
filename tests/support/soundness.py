"""What must hold of any verdict, however strange the input."""

import msgspec

from pcad_stream import settings
from pcad_stream.formats import records
from pcad_stream.formats.curve_message import Malformed, decode
from pcad_stream.scoring.verdicts import judge

EVERYTHING = settings.Alerting(alert_rate=1)


def assert_sound(model, curve):
    """Scoring and alerting neither crash nor give NaN, which JSON would hide as null."""
    verdicts = judge(model, [curve])
    [score] = verdicts.records()
    if score.status == "scored":
        assert 0 < score.p_value <= 1
        assert -1 <= score.global_score <= score.local_score + 1e-6
        assert 0 <= score.shift < 1
        [alert] = verdicts.alerts([0], ["a"], EVERYTHING, "p")
        assert alert.why or score.p_value == 1
        assert msgspec.json.decode(records.encode(alert), type=records.Alert) == alert
    return score.status


def outcome(model, message):
    try:
        curve = decode(message)
    except Malformed as fault:
        return fault.cause
    return assert_sound(model, curve)
