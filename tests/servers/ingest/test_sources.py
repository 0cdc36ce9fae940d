"""Photometry from two sources comes to one level."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pcad_stream.feeds.barycentre import to_telescope
from pcad_stream.method.describe.levelling import levelled
from tests.support import alerts
from tests.support.lyrae import observe


@pytest.fixture
def star():
    return replace(observe(points=150), ra=120.0, dec=-30.0)


def fainter(star, offset):
    return replace(star, mag=star.mag + offset)


def assert_level(curve, star):
    np.testing.assert_allclose(curve.time, star.time, atol=3e-6, rtol=0)
    assert np.ptp(levelled(curve).mag - star.mag) < 0.012


def test_a_second_field_is_a_second_segment(bridge, star):
    [first] = bridge.run(alerts.packet(star, range(100), field=505))
    [curve] = bridge.run(alerts.packet(fainter(star, 0.05), range(100, 150), field=506))
    assert (first.segments, set(curve.segments)) == (None, {"505", "506"})
    assert_level(curve, star)


@pytest.mark.parametrize("feed", [alerts.fink, alerts.lasair, alerts.babamul_rubin])
def test_forced_sources_are_moved_to_the_detections_of_the_same_visits(bridge, star, feed):
    """The star is detected only when it is faint, as an eclipsing one is."""
    detected = [*np.flatnonzero(star.mag[:-1] > np.quantile(star.mag, 0.8)), 149]
    alert, forced = alerts.rubin(star, detected), alerts.rubin(fainter(star, 0.5), range(149))
    alert["prvDiaSources"] += alert["prvDiaForcedSources"]
    alert["prvDiaForcedSources"] = [forced["diaSource"], *forced["prvDiaSources"], *forced["prvDiaForcedSources"]]
    for source in alert["prvDiaForcedSources"]:
        source["psfFlux"] = source["scienceFlux"] - alert["diaSource"]["templateFlux"]
    [curve] = bridge.run(feed(alert), feed=feed.__name__.removesuffix("_rubin"), survey="rubin")
    np.testing.assert_allclose(curve.mag, star.mag, atol=1e-4)


def test_forced_sources_of_other_visits_are_a_segment(bridge, star):
    alert = alerts.rubin(star, range(150))
    alert["prvDiaForcedSources"] = alerts.rubin(fainter(star, 0.5), range(150))["prvDiaForcedSources"]
    [curve] = bridge.run(alerts.fink(alert), feed="fink", survey="rubin")
    assert_level(curve, star)


def archive_of(kind, star):
    """Its header, and a row for each point."""
    tai, flux = to_telescope(star.time, star.ra, star.dec, is_tai=True), 10 ** (0.4 * (31.4 - star.mag))
    field = np.arange(len(tai)) % 2
    return {
        "IRSA": (
            "mjd,mag,magerr,catflags,field",
            [tai - 37 / 86400, star.mag + 0.05 * field, star.err, 0, 700 + field],
        ),
        "Zubercal": ("mjd,mag,magerr,info,flag,rcid", [star.time, star.mag, star.err, 0, 0, 1]),
        "Rubin": ("midpointMjdTai,scienceFlux,scienceFluxErr", [tai, flux, flux * star.err]),
    }[kind]


@pytest.mark.parametrize("kind", ["IRSA", "Zubercal", "Rubin"])
def test_points_seeded_from_an_archive_are_segments_of_their_own(bridge, star, cli, tmp_path, kind):
    header, columns = archive_of(kind, fainter(star, 0.2))
    rows = [f"120,-30,g,{','.join(map(str, row))}" for row in zip(*np.broadcast_arrays(*columns), strict=True)]
    Path("seed.csv").write_text("\n".join([f"ra,dec,band,{header}", *(row.replace(".0,", ",") for row in rows[:90])]))
    feed, survey = ("fink", "rubin") if kind == "Rubin" else ("babamul", "ztf")
    flags = "--feed", feed, "--survey", survey, "--catalog", tmp_path / "cat.csv"
    assert "1 seeded" in cli("ingest", *flags, "--seed-from", "seed.csv").err
    alert = alerts.rubin(star, range(90, 150), diaObjectId=5) if kind == "Rubin" else alerts.ztf(star, range(90, 150))
    [curve] = bridge.run(alerts.fink(alert) if kind == "Rubin" else alerts.babamul_ztf(alert), feed=feed, survey=survey)
    assert_level(curve, star)
