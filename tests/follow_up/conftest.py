from dataclasses import replace

import pytest
from astropy import units
from astropy.coordinates import EarthLocation, SkyCoord
from astropy.time import Time
from astropy.utils import iers

from pcad_stream.formats.curve_message import encode
from tests.support.lyrae import observe

RA, DEC = 10.5, -20.25


@pytest.fixture
def lyra(tmp_path):
    """It writes lyra.jsonl with barycentric times by astropy, and returns the curve as the telescope timed it."""
    seen = observe()
    seen = replace(seen, time=seen.time - 2000, band="g", ra=RA, dec=DEC)
    with iers.conf.set_temp("auto_download", False):
        time = Time(seen.time, format="mjd", location=EarthLocation.from_geocentric(0, 0, 0, units.m))
        barycentric = (time.tdb + time.light_travel_time(SkyCoord(RA, DEC, unit="deg"))).jd
    (tmp_path / "lyra.jsonl").write_bytes(encode(replace(seen, time=barycentric, meta={"time_scale": "BJD_TDB"})))
    return seen
