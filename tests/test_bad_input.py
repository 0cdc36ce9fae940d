"""Limits, properties and fuzzing of the message decoder and the model loader."""

import hashlib
import json
import random
import subprocess
import sys

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pcad_stream as pcad
from pcad_stream import settings
from pcad_stream.formats import model_file, records
from pcad_stream.formats.curve_message import MAX_POINTS, Malformed, decode, encode
from pcad_stream.scoring import judge

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EVERYTHING = settings.Alerting(alert_rate=1)
rounds = pytest.mark.parametrize("rounds", [1500, pytest.param(100_000, marks=pytest.mark.long)])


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


def message(**fields):
    return json.dumps({"id": "a", "values": [1, 2], **fields}).encode()


@pytest.mark.parametrize(
    ("data", "cause", "detail"),
    [
        (b"", "unreadable", "empty"),
        (b'{"id": "a"', "unreadable", "not a JSON"),
        (b'{"id": "\xff", "values": []}', "unreadable", "not a JSON"),
        (b'{"values": [1]}', "invalid", "`id`"),
        (message(id=1.5), "invalid", "$.id"),
        (message(period=-1), "invalid", "period must be a positive"),
        (message(values=None, time=[1], mag=[1]), "invalid", "time needs a period"),
        (message(values=None, phase=[1], mag=[1], err=[]), "invalid", "err has 0 points"),
        (message(schema_version=2), "newer_version", "schema_version 2"),
        (message(id="x" * 257), "too_large", "256"),
        (message(id=10**300), "too_large", "256"),
        (message(values=[0] * (MAX_POINTS + 1)), "too_large", "200000"),
        (message(meta="x" * 70_000), "too_large", "meta has"),
        (message(meta=json.loads("[" * 33 + "]" * 33)), "too_large", "nested"),
    ],
    ids=range(14),
)
def test_a_refusal_names_its_cause(data, cause, detail):
    with pytest.raises(Malformed) as refusal:
        decode(data)
    assert (refusal.value.cause, detail in str(refusal.value)) == (cause, True)


def test_what_producers_really_send_is_accepted():
    curve = decode(
        b"\xef\xbb\xbf" + message(id=2**63 + 1, values=[1, float("nan"), None], meta={"a": "NaN"}, band=2, x=[1])
    )
    assert (curve.id, curve.band, curve.meta) == ("9223372036854775809", "2", {"a": "NaN"})
    np.testing.assert_array_equal(curve.values, [1, np.nan, np.nan])


@pytest.mark.parametrize("encoding", ["json", "msgpack", "packed"])
def test_a_curve_at_the_limit_is_scored(model, encoding):
    time = np.arange(MAX_POINTS) / 4320
    curve = pcad.Curve(
        "a", time=time.round(6), flux=(900 + np.sin(time * 9)).round(4), err=time * 0 + 0.1, period=2 * np.pi / 9
    )
    assert outcome(model, encode(curve, encoding)) == "scored"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_oversized_messages_are_refused_under_a_memory_cap():
    script = r"""
import resource, psutil
from pcad_stream.formats.curve_message import Malformed, decode
cap = psutil.Process().memory_info().vms + 150 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
n = 4_000_000
for build in (
    lambda: b" " * 9 * 2**20,
    lambda: b'{"id":1,"values":[' + b"0," * n + b"0]}",
    lambda: b'{"id":1,"values":[' + b"NaN," * 999_000 + b"0]}",
    lambda: b'{"id":1,"meta":' + b"[" * n + b"]" * n + b"}",
    lambda: b'{"id":1,"other":' + b'{"a":' * 10**6,
    lambda: b'{"id":1,"a":NaN,"b":"' + b'\\"' * n,
    lambda: b"\x82\xa2id\x01\xa6values\xdd\xff\xff\xff\xff",
    lambda: b"\x82\xa2id\x01\xa6values\xdd" + (2 * n).to_bytes(4) + b"\0" * 2 * n,
    lambda: b"\x82\xa2id\x01\xa4meta" + b"\x91" * n + b"\0",
    lambda: b"\x82\xa2id\x01\xa4meta\xdd\xff\xff\xff\xff",
):
    try:
        decode(build())
    except Malformed as fault:
        print(fault.cause)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (len(done.stdout.split()), done.stderr) == (10, "")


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


anything = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers(-(2**63), 2**63)
    | st.text(max_size=5)
    | st.binary(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3) | st.integers(0, 9), inner, max_size=3)
    ),
)


@given(field=st.sampled_from(["id", "meta", "band", "ra", "period", "err", "schema_version"]), value=anything)
def test_any_value_in_any_field_is_scored_or_refused(model, messages, field, value):
    verdict = outcome(model, msgspec.msgpack.encode({**json.loads(messages[0]), field: value}))
    assert verdict in ("scored", "unscored", "invalid", "too_large", "newer_version")


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 8])):
        at = rng.randrange(len(data) + 1)
        token = rng.choice([rng.randbytes(1), b"", b"e99", b"e-99", b"e300", b"-", b"0", b"null", b"NaN", b"[", b'"'])
        data[at : at + rng.choice([0, 1, 1, 4, 50])] = token
    return bytes(data)


@rounds
def test_fuzzed_messages(model, stars, rounds):
    rng, star = random.Random(0), stars[0]
    short = {"time": star.time[:40], "err": star.err[:40], "period": star.period, "meta": star.meta}
    curves = [pcad.Curve("a", mag=star.mag[:40], **short), pcad.Curve("a", flux=20 - star.mag[:40], **short)]
    curves.append(pcad.Curve("a", values=np.sin(np.arange(20) / 3).round(2)))
    seeds = [encode(curve, encoding) for curve in curves for encoding in ("json", "msgpack", "packed")]
    assert {"scored", "unreadable", "invalid"} <= {
        outcome(model, mutate(rng.choice(seeds), rng)) for _ in range(rounds)
    }


def resealed(body):
    checksum = hashlib.sha256(body).hexdigest().encode()
    return b'{"format":"pcad-model","format_version":1,"sha256":"%s","model":%s}' % (checksum, body)


@rounds
def test_fuzzed_models(stars, rounds):
    """Mostly with a correct checksum, so that the damage reaches the checks behind it."""
    rng, loaded = random.Random(0), 0
    whole = model_file.encode(pcad.fit(pcad.prepare(stars[:40], bins=32), k=2))
    body = whole[whole.index(b'"model":') + 8 : -2]
    for n in range(rounds):
        try:
            model = model_file.decode(resealed(mutate(body, rng)) if n % 5 else mutate(whole, rng))
        except model_file.BadModel:
            continue
        loaded += 1
        assert_sound(model, stars[n % 100])
    assert 0 < loaded < rounds


@given(data=st.binary(max_size=50) | anything.map(msgspec.msgpack.encode))
def test_other_bytes_are_not_a_model(data):
    with pytest.raises(model_file.BadModel):
        model_file.decode(data)


def test_packed_arrays_keep_times_exact_and_never_lose_a_signal(stars):
    packed = encode(stars[0], "packed")
    assert len(packed) < 16 * len(stars[0].time) + 200
    np.testing.assert_array_equal(decode(packed).time, stars[0].time)
    np.testing.assert_allclose(decode(packed).mag, stars[0].mag, rtol=1e-7)
    faint_signal = 1e9 + np.sin(np.arange(50))
    np.testing.assert_array_equal(decode(encode(pcad.Curve("a", values=faint_signal), "packed")).values, faint_signal)
    with pytest.raises(Malformed, match="not a whole number of floats"):
        decode(msgspec.msgpack.encode({"id": "a", "values": b"12345"}))
