"""Saved alerts as files. They go through the decoders of the live feeds, and those of one star merge."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import fastavro
import numpy as np
import pyarrow.parquet as pq

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError
from pcad_stream.feeds import avro, lasair
from pcad_stream.feeds.alert import Decoded, Packet, Sky, Survey
from pcad_stream.feeds.barycentre import to_barycentre
from pcad_stream.feeds.direct import DIRECT
from pcad_stream.feeds.photometry import FAULTS, WITHDRAWN, by_band, each_point
from pcad_stream.feeds.recognise import layout_of, malformed_on_error
from pcad_stream.feeds.registry import SchemaRegistry
from pcad_stream.formats import epochs
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve
from pcad_stream.readers.archives.options import Reading
from pcad_stream.readers.tables.sources import InputFile
from pcad_stream.readers.tables.text import decode

_NEXT_DOCUMENT = re.compile(r"[^\s,\[\]]")


@dataclass
class _Band:
    points: Array = field(default_factory=lambda: np.empty(0, epochs.POINT))
    faults: dict[float | None, str] = field(default_factory=dict)  # By time, so that each counts once.


@dataclass
class _AlertedStar:
    sky: Sky
    file: str
    bands: dict[str | None, _Band] = field(default_factory=dict)


class SavedAlerts:
    def __init__(self) -> None:
        self._stars: dict[tuple[Survey, str], _AlertedStar] = {}
        self._schemas: dict[Path, SchemaRegistry] = {}

    def add_file(self, source: InputFile) -> list[str]:
        """Add a file's alerts to their stars, and return its problems."""
        problems: Counter[str] = Counter()
        try:
            with malformed_on_error():
                for packet in self._packets(source):
                    problems[self._try(packet, str(source.path))] += 1
        except (Malformed, Unavailable, UserError) as fault:
            problems[str(fault)] += 1
        return [text if count == 1 else f"{count:,} alerts: {text}" for text, count in problems.items() if text]

    def readings(self, time_scale: str | None = None) -> Iterator[Reading]:
        """Yield a reading for each star and band.

        With a `time_scale` they are parts to be joined, and name their points' sources.
        """
        for (survey, name), star in self._stars.items():
            _, ra, dec = star.sky
            for band, history in sorted(star.bands.items(), key=lambda item: item[0] or ""):
                points, dropped = epochs.measured(history.points), _dropped(history)
                if ra is None or dec is None:
                    points, dropped = points[:0], dropped + Counter({"no position": len(points)})
                time = to_barycentre(points["time"], ra or 0, dec or 0, survey.is_tai)
                mag, err = points["mag"].astype(float), points["err"].astype(float)
                curve = Curve(name, time=time, mag=mag, err=err, band=band, ra=ra, dec=dec, time_scale=time_scale)
                curve.segments = points["source"] if time_scale else epochs.segments_of([points])
                columns = {"time": "BMJD_TDB", "mag": survey.brightness}
                yield Reading(curve, star.file, columns, dict(dropped), f"{survey.name} packets")

    def _packets(self, source: InputFile) -> Iterator[Packet | Malformed]:
        with source.open() as file:
            if avro.is_container(source.head):
                records: Any = fastavro.reader(file)
                yield from map(Decoded, records)
            elif source.head.startswith(b"\0\0\0"):
                yield DIRECT.unwrap(b"", file.read(), self._schemas_near(source.path))
            elif source.head.startswith(b"PAR1"):
                table = pq.ParquetFile(file)
                wanted = [name for name in table.schema_arrow.names if not name.startswith("cutout")]
                for batch in table.iter_batches(64, columns=wanted, use_threads=False):
                    yield from map(Decoded, batch.to_pylist())
            else:
                yield from _lasair_packets(decode(file.read())[0])

    def _try(self, packet: Packet | Malformed, file: str) -> str:
        """Add one packet, and return its problem, or an empty text."""
        if isinstance(packet, Malformed):
            return str(packet)
        try:
            with malformed_on_error():
                self._add(packet, file)
        except Malformed as fault:
            return str(fault)
        return ""

    def _schemas_near(self, path: Path) -> SchemaRegistry:
        folder = path.parent
        if folder not in self._schemas:
            self._schemas[folder] = SchemaRegistry(settings.load(settings.Schemas), [folder, folder / "schemas"])
        return self._schemas[folder]

    def _add(self, packet: Packet, file: str) -> None:
        layout = layout_of(packet)
        sky = layout.identify(packet)
        if sky is None:
            raise Malformed("invalid", "no object id, as for a moving object")
        seen = layout.photometry(packet)
        star = self._stars.setdefault((layout.survey, sky.name), _AlertedStar(sky, file))
        if star.sky.ra is None:
            star.sky = sky
        for point in each_point(seen):
            history = star.bands.get(point.band) or star.bands.setdefault(point.band, _Band())
            if fault := point.fault or ("" if point.band else "no band"):
                history.faults.setdefault(point.mjd, fault)
        for band, new in by_band(seen).items():
            star.bands[band].points = epochs.merged(star.bands[band].points, new)


def _dropped(band: _Band) -> Counter[str]:
    """Count, by cause, the epochs that no alert gave a good point for."""
    dropped = Counter({FAULTS[WITHDRAWN]: int(np.isnan(band.points["mag"]).sum())})
    for mjd, fault in band.faults.items():
        if mjd is None or not (np.abs(band.points["time"] - mjd) <= epochs.SAME_EPOCH).any():
            dropped[fault] += 1
    return +dropped


def _lasair_packets(text: str) -> Iterator[Packet | Malformed]:
    """Yield the packets of a text that holds one JSON object, an array of them, or several in a row."""
    decoder, at = json.JSONDecoder(), 0
    while start := _NEXT_DOCUMENT.search(text, at):
        try:
            document, at = decoder.raw_decode(text, start.start())
            yield lasair.packet_of(document)
        except Malformed as fault:
            yield fault
        except (ValueError, RecursionError) as error:
            yield Malformed("unreadable", f"damaged JSON: {error}")
            at = text.find("\n{", start.end())
            if at < 0:
                return
