"""Reading one curve a star, or one a band, however the files hold them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

from pcad_stream.method.points.bands import join_bands, same_stars, split_bands
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives.options import Reading

_ANOTHER_PERIOD = "a star's bands give different periods, and that of the band with the most points is taken"


def one_a_band(readings: Iterable[Reading]) -> Iterator[Reading]:
    for reading in readings:
        if reading.curve.bands is None:
            yield reading
        else:
            yield from (replace(reading, curve=curve) for curve in split_bands(reading.curve))


def one_a_star(readings: Iterable[Reading]) -> Iterator[Reading]:
    """Join each star's readings into one. They are all held in memory, since a star's last band may come last."""
    held = list(readings)
    for rows in same_stars([reading.curve for reading in held]):
        parts = [held[row] for row in rows]
        doubts = list(dict.fromkeys(doubt for reading in parts for doubt in reading.doubts))
        doubts += doubts_of_periods([reading.curve for reading in parts])
        dropped = dict(sum((Counter(reading.dropped) for reading in parts), Counter()))
        yield replace(parts[0], curve=join_bands([reading.curve for reading in parts]), dropped=dropped, doubts=doubts)


def doubts_of_periods(curves: Iterable[Curve]) -> list[str]:
    periods = [curve.period for curve in curves if curve.period]
    return [_ANOTHER_PERIOD] if periods and max(periods) > 1.001 * min(periods) else []
