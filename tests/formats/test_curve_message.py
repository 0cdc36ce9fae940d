"""What the message decoder takes and refuses."""

import json
import subprocess
import sys

import msgspec
import numpy as np
import pytest

import pcad_stream as pcad
from pcad_stream.formats.curve_message import MAX_POINTS, Malformed, decode, encode
from tests.support.soundness import outcome

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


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
        (message(schema_version=3), "newer_version", "schema_version 3"),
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
def test_a_curve_with_the_most_points_allowed_is_scored(model, encoding):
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


def test_packed_arrays_keep_times_exact_and_never_lose_a_signal(stars):
    packed = encode(stars[0], "packed")
    assert len(packed) < 16 * len(stars[0].time) + 200
    np.testing.assert_array_equal(decode(packed).time, stars[0].time)
    np.testing.assert_allclose(decode(packed).mag, stars[0].mag, rtol=1e-7)
    faint_signal = 1e9 + np.sin(np.arange(50))
    np.testing.assert_array_equal(decode(encode(pcad.Curve("a", values=faint_signal), "packed")).values, faint_signal)
    with pytest.raises(Malformed, match="not a whole number of floats"):
        decode(msgspec.msgpack.encode({"id": "a", "values": b"12345"}))


def test_confluent_framing_is_read_around_json_and_named_around_anything_else():
    frame = b"\0\0\0\1\x7b"
    assert decode(frame + b'{"id": "a", "values": [1, NaN]}').id == "a"
    with pytest.raises(Malformed, match="Confluent-framed Avro"):
        decode(frame + b"\x02a")
