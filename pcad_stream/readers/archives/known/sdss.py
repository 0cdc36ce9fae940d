"""SDSS Stripe 82's files of 17 columns: Sesar et al. 2010 put the position first, and MacLeod et al. 2012 last."""

import numpy as np

from pcad_stream.readers.archives.archive import Archive, Columns
from pcad_stream.readers.archives.layout import ColumnLayout


def _position(columns: Columns) -> int | None:
    """Return the number of the column of right ascension, which is known by its hardly changing, or None."""
    for ra in (1, 16):
        place = [columns.table.numbers(columns[str(n)]) for n in (ra, ra + 1)]
        if all(np.abs(values).max() <= 360 and np.ptp(values) < 0.01 for values in place):
            return ra
    return None


def _tells(columns: Columns) -> bool:
    try:
        return not columns.table.has_header and len(columns.table.columns) == 17 and _position(columns) is not None
    except ValueError:  # A column of words.
        return False


def _layouts(columns: Columns) -> list[ColumnLayout]:
    ra = _position(columns) or 1
    starts = range(3, 18, 3) if ra == 1 else range(1, 16, 3)
    return [
        columns.layout(in_band=band, ra=f"{ra}", dec=f"{ra + 1}", time=f"{at}", mag=f"{at + 1}", err=f"{at + 2}")
        for band, at in zip("ugriz", starts, strict=True)
    ]


STRIPE_82 = Archive("sdss", _tells, _layouts)
