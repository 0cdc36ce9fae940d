"""Ingest for a joint site."""

from functools import partial

import pytest

from pcad_stream.formats.curve_message import decode
from tests.support.alerts import packet


@pytest.fixture
def jointly(bridge):
    def run(*messages):
        before = len(bridge.log.topics["pcad.curves"])
        assert bridge.run(*messages, joint=True) == []  # Nothing goes to a band's own topic.
        return [decode(record.value) for record in bridge.log.topics["pcad.curves"][before:]]

    return run


def test_a_star_is_sent_from_sixteen_points_in_all_and_again_after_five_in_any_bands(jointly, star):
    g, r = partial(packet, star, fid=1), partial(packet, star, fid=2)
    assert jointly(g(range(8)), r(range(8, 15))) == []
    [curve] = jointly(r([15]))
    assert (curve.id, curve.band, list(curve.bands)) == ("V1", None, ["g"] * 8 + ["r"] * 8)
    assert jointly(g([16, 17]), r([18, 19])) == []
    [curve] = jointly(g([20]))
    assert len(curve.time) == 21


def test_joint_ingest_continues_the_histories_that_were_kept_band_by_band(bridge, jointly, star):
    assert len(bridge.run(packet(star, range(40)), packet(star, range(40, 50), fid=2))) == 1
    [curve] = jointly(packet(star, [50], fid=2))
    assert list(curve.bands) == ["g"] * 40 + ["r"] * 11
