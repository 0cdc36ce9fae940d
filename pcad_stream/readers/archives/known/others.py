"""Archives that need only their columns named."""

import re
from dataclasses import replace

import numpy as np

from pcad_stream.readers.archives.archive import described, with_line
from pcad_stream.readers.archives.layout import where
from pcad_stream.readers.tables.table import Table
from pcad_stream.readers.tables.text import read_text

# By daschlab's standard rejections: a high background, a large scatter of either kind, near the limit, no astrometry.
_BAD_PLATE = sum(1 << bit for bit in (6, 11, 12, 13, 15))
DASCH = described(
    "dasch",
    "magcalmagdep",
    id=None,
    time="time datejd exposuredate date hjd jd",
    mag="magcalmagdep",
    err="magcallocalrms magcalmagdeprms",
    flags={"aflags": where(lambda bits: np.nan_to_num(bits).astype(np.int64) & _BAD_PLATE > 0)},
)
_TRANSITS = r"(?:JD-2440000|HT1) *\|"


def _parse_transits(text: str) -> Table:
    """Parse Hipparcos's transits, passing over the star's record above them, which is full of numbers and names."""
    header = re.search(f"^{_TRANSITS}", text, re.M)
    return replace(read_text(text[header.start() if header else 0 :]), read_on=None)


# The three lowest bits are taken to say only which consortium measured the transit.
_BAD_TRANSIT = dict.fromkeys(("tflg", "ht4"), where(lambda bits: bits >= 8))
HIPPARCOS = replace(
    described(
        "hipparcos", "hpmag se", time="bjd jd ht1", mag="hpmag ht2", err="se ht3", in_band="Hp", flags=_BAD_TRANSIT
    ),
    begins=with_line(_TRANSITS),
    parse=_parse_transits,
)
PAN_STARRS = described(
    "pan-starrs",
    "filterid obstime psfflux",
    flux="psfflux",
    err="psffluxerr",
    band_names=dict(zip("12345", "grizy", strict=True)),
    flags={"psfqfperfect": where(lambda share: share < 0.9)},
)
# `flags` is the source extractor's, which marks no fault.
PTF = described(
    "ptf",
    "magautocorr",
    mag="magautocorr",
    err="magerrauto",
    band_names={"1": "g", "2": "R"},
    flags={"goodflag": where(lambda good: good == 0)},
)
