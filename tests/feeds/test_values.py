"""Missing values are alike in every field, and unknown ones are refused."""

import copy

import numpy as np
import pytest

from pcad_stream.feeds.alert import Decoded
from pcad_stream.feeds.photometry import each_point
from pcad_stream.formats.curve_message import Malformed
from tests.support import alerts
from tests.support.decoding import good_points, opened

each_sender = pytest.mark.parametrize(("feed", "survey"), alerts.SENDERS)


def places_in(record):
    """Each value's container and key."""
    for key, value in record.items() if isinstance(record, dict) else enumerate(record):
        yield record, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def decoded_with(value, feed, survey, star):
    """What is decoded with this value in each place in turn."""
    layout, packet = opened(feed, alerts.SENDERS[feed, survey](star, range(4)))
    whole = copy.deepcopy(packet.read(*packet.fields))
    for holder, key in list(places_in(whole)):
        if key in ("candidate", "diaSource", "diaObject"):
            continue
        before, holder[key] = holder[key], value
        try:
            sky = layout.identify(Decoded(whole))
            yield key, (sky, [point for point in each_point(layout.photometry(Decoded(whole))) if not point.fault])
        except Malformed as fault:
            yield key, str(fault)
        holder[key] = before


@each_sender
def test_null_nan_and_sentinels_are_alike_and_never_give_a_wrong_point(stars, feed, survey):
    right = {point.mjd: point for point in good_points(feed, alerts.SENDERS[feed, survey](stars[0], range(4)))}
    assert len(right) == 4
    with_null = list(decoded_with(None, feed, survey, stars[0]))
    for missing in (np.nan, -999.0, -999, -99999.0, np.inf):
        assert repr(list(decoded_with(missing, feed, survey, stars[0]))) == repr(with_null)
    for key, (_, points) in with_null:
        assert [point.mag for point in points] == pytest.approx([right[point.mjd].mag for point in points]), key
    kept = {key: len(points) for key, (_, points) in with_null}
    assert all(kept[key] >= 4 for key in kept.keys() & {"timeWithdrawnMjdTai", "sigmapsf", "sigmagnr", "psfFluxErr"})


@each_sender
def test_a_value_of_another_type_is_refused_by_name(stars, feed, survey):
    refusals = {key: found for key, found in decoded_with("yes", feed, survey, stars[0]) if isinstance(found, str)}
    used = {"ztf": {"isdiffpos", "magpsf", "magnr", "jd"}, "rubin": {"scienceFlux", "forced_PsfFlux_flag"}}[survey]
    assert used <= refusals.keys()
    assert all(f"{key} is 'yes'" in refusals[key] for key in used)


def test_an_id_that_has_been_a_float_is_refused(stars):
    with pytest.raises(Malformed, match="diaObjectId"):
        good_points("lasair", alerts.lasair(alerts.rubin(stars[0], [0], diaObjectId=1.7e17)))
