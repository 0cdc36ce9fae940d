"""Properties and fuzzing of the message decoder."""

import json
import random

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from tests.support.fuzz import anything, mutate, rounds
from tests.support.soundness import outcome

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
numbers = st.one_of(st.floats(), st.floats(-2, 2), st.sampled_from([0, 1, 1e-99, 9e99, -9e99, 5e-324]))


@given(data=st.data(), size=st.integers(0, 60), axis=st.sampled_from(["phase", "time", None]), period=numbers)
def test_any_numbers_give_a_verdict_without_nan(model, data, size, axis, period):
    def column(base):
        base = base * data.draw(st.sampled_from([1, 1, 1e-95, 1e95]))
        for place, value in data.draw(st.dictionaries(st.integers(0, 59), numbers)).items():
            base[place : place + 1] = value
        return base.tolist()

    phase = np.arange(size) / max(size, 1)
    fields = {data.draw(st.sampled_from(["mag", "flux"])) if axis else "values": column(2 + np.sin(6.28 * phase))}
    if axis:
        fields |= {axis: column(phase), "err": column(phase + 0.01)}
    verdict = outcome(model, json.dumps({"id": 1, "period": abs(period) or 1, **fields}).encode())
    assert verdict in ("scored", "unscored", "invalid")


@given(field=st.sampled_from(["id", "meta", "band", "ra", "period", "err", "schema_version"]), value=anything)
def test_any_value_in_any_field_is_scored_or_refused(model, messages, field, value):
    verdict = outcome(model, msgspec.msgpack.encode({**json.loads(messages[0]), field: value}))
    assert verdict in ("scored", "unscored", "invalid", "too_large", "newer_version")


@rounds
def test_fuzzed_messages_are_scored_or_refused_with_a_cause(model, stars, rounds):
    rng, star = random.Random(0), stars[0]
    short = {"time": star.time[:40], "err": star.err[:40], "period": star.period, "meta": star.meta}
    curves = [pcad.Curve("a", mag=star.mag[:40], **short), pcad.Curve("a", flux=20 - star.mag[:40], **short)]
    curves.append(pcad.Curve("a", values=np.sin(np.arange(20) / 3).round(2)))
    seeds = [encode(curve, encoding) for curve in curves for encoding in ("json", "msgpack", "packed")]
    assert {"scored", "unreadable", "invalid"} <= {
        outcome(model, mutate(rng.choice(seeds), rng)) for _ in range(rounds)
    }
