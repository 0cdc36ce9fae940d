"""From a batch of messages to the points of the stars that are followed."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.catalogs.catalog import Catalog
from pcad_stream.daemon.dead_letters import letter_for
from pcad_stream.errors import UserError
from pcad_stream.feeds.alert import Misfit, Sky
from pcad_stream.feeds.photometry import by_band, each_point
from pcad_stream.feeds.recognise import FEEDS, malformed_on_error, open_message
from pcad_stream.feeds.registry import Schemas
from pcad_stream.formats import epochs
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.formats.records import DeadLetter
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.transport.base import Message

_LONGEST_MISFIT_RUN = 20


class Alert(NamedTuple):
    outcome: str
    cause: str = ""  # Of `no_photometry`.
    row: int = -1  # In the catalogue.
    sky: Sky = Sky("", None, None)
    points: Mapping[str, Array] = {}


class Decoder:
    def __init__(self, catalog: Catalog, config: settings.Ingest, survey: str, bands: Collection[str]) -> None:
        self._catalog, self._survey, self._bands = catalog, survey, bands
        self._feed, self._schemas = FEEDS[config.feed], Schemas(config)
        self._has_read = False
        self._misfit_run = 0

    def decode_all(self, messages: Sequence[Message]) -> tuple[list[Alert], list[DeadLetter]]:
        """A stray message becomes a dead letter. If the settings fit none, the process ends with no commit."""
        alerts, letters, misfit = [], [], None
        for message in messages:
            try:
                with malformed_on_error():
                    alerts.append(self._decode(message.key or b"", message.value or b""))
                self._has_read, self._misfit_run = True, 0
            except Malformed as fault:
                letters.append(letter_for(message, fault.cause, str(fault)))
                if isinstance(fault, Misfit):
                    misfit, self._misfit_run = fault, self._misfit_run + 1
        if misfit and (not self._has_read or self._misfit_run >= _LONGEST_MISFIT_RUN):
            raise UserError(f"{misfit}. These alerts were not committed, and will be read again")
        return alerts, letters

    def _decode(self, key: bytes, value: bytes) -> Alert:
        layout, packet = open_message(self._feed, key, value, self._schemas)
        if layout.survey.name != self._survey:
            raise Misfit(f"PCAD_SURVEY is {self._survey}, but this alert is from {layout.survey.name}")
        sky = layout.identify(packet)
        row = self._catalog.match(*sky) if sky else None
        if sky is None or row is None:
            return Alert("unmatched" if sky else "no_object")
        if sky.ra is None:
            sky = Sky(sky.name, float(self._catalog.ra[row]), float(self._catalog.dec[row]))
            if np.isnan(self._catalog.ra[row] + self._catalog.dec[row]):
                return Alert("no_photometry", "no position, without which times cannot be converted")
        seen = layout.photometry(packet)
        wanted = {band: own for band, own in by_band(seen).items() if band in self._bands}
        if any(map(epochs.counted, wanted.values())):
            return Alert("followed", "", row, sky, wanted)
        faults = [point.fault for point in each_point(seen)] or ["no points"]
        if all(faults):
            return Alert("no_photometry", faults[0], row, sky, wanted)
        return Alert("other_band", "", row, sky, wanted)
