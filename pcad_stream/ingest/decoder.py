"""Decoding a batch of alerts, matching them to the catalogue, and extracting the points of the followed stars."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pcad_stream import settings
from pcad_stream.daemon.dead_letters import letter_for
from pcad_stream.errors import UserError
from pcad_stream.feeds import avro, values
from pcad_stream.feeds.alert import AlertLayout, Misfit, Packet, Sky
from pcad_stream.feeds.fink import FINK, open_transferred
from pcad_stream.feeds.photometry import by_band, each_point
from pcad_stream.feeds.recognise import FEEDS, malformed_on_error, open_message
from pcad_stream.feeds.registry import SchemaRegistry
from pcad_stream.formats import epochs
from pcad_stream.formats.curve_message import Malformed
from pcad_stream.formats.records import DeadLetter
from pcad_stream.ingest.transfers import PREFIXES
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.readers.catalogs.catalog import Catalog
from pcad_stream.transport.base import Message

_LONGEST_MISFIT_RUN = 20
_LONGEST_NAME = 64


class MatchedAlert(NamedTuple):
    """An alert after it was matched to the catalogue."""

    outcome: str  # The label under which the alert is counted in the metrics.
    cause: str = ""  # Why there is no photometry, if that is the outcome.
    row: int | None = None  # The star's row in the catalogue.
    sky: Sky = Sky("", None, None)
    points: Mapping[str, Array] = {}  # An array of `epochs.POINT` for each band.
    may_be_unlisted: bool = False  # Whether it would be followed if it proved to be only a listed star's neighbour.

    @property
    def position(self) -> tuple[float, float]:
        """The ra and dec in degrees, or zeros if they are not known. Every alert with points has a position."""
        return self.sky.ra or 0.0, self.sky.dec or 0.0

    def of_a_neighbour(self) -> "MatchedAlert":
        """Return what the alert becomes once it proves to be of a neighbour, and not of the listed star."""
        return (
            MatchedAlert("unlisted", "", None, self.sky, self.points)
            if self.may_be_unlisted
            else MatchedAlert("neighbour")
        )


class Decoder:
    def __init__(
        self, config: settings.Ingest, survey: str, bands: Collection[str], transfer_schemas: Callable[[str], bytes]
    ) -> None:
        self._survey, self._bands, self._transfer_schemas = survey, bands, transfer_schemas
        self._feed, self._schemas = FEEDS[config.feed], SchemaRegistry(config)
        self._discovers, self._has_read = config.discover, False
        self._misfit_run = 0

    def decode_all(self, messages: Sequence[Message], catalog: Catalog) -> tuple[list[MatchedAlert], list[DeadLetter]]:
        """Return the matched alerts, and a dead letter for each message that cannot be read.

        If the settings fit no message yet, or fail on a long run of them, UserError ends the process with no commit.
        """
        alerts, letters, misfit = [], [], None
        for message in messages:
            try:
                with malformed_on_error():
                    alerts += [self._follow(catalog, *opened) for opened in self._open(message)]
                self._has_read, self._misfit_run = True, 0
            except Malformed as fault:
                letters.append(letter_for(message, fault.cause, str(fault)))
                if isinstance(fault, Misfit):
                    misfit, self._misfit_run = fault, self._misfit_run + 1
        if misfit and (not self._has_read or self._misfit_run >= _LONGEST_MISFIT_RUN):
            raise UserError(f"{misfit}. These alerts were not committed, and will be read again")
        return alerts, letters

    def _open(self, message: Message) -> list[tuple[AlertLayout, Packet]]:
        key, value = message.key or b"", message.value or b""
        if self._feed is FINK and message.topic.startswith(PREFIXES) and not FINK.frames(key, value):
            return [open_transferred(self._transfer_schemas(message.topic), value)]
        try:
            return [open_message(self._feed, key, value, self._schemas)]
        except avro.SeveralAlerts:
            return [open_message(self._feed, key, single, self._schemas) for single in avro.one_container_each(value)]

    def _follow(self, catalog: Catalog, layout: AlertLayout, packet: Packet) -> MatchedAlert:
        if layout.survey.name != self._survey:
            raise Misfit(f"PCAD_SURVEY is {self._survey}, but this alert is from {layout.survey.name}")
        sky = layout.identify(packet)
        if sky is None:
            return MatchedAlert("no_object")
        if (row := catalog.match(*sky)) is None:
            return self._unlisted(catalog, layout, packet, sky) if self._discovers else MatchedAlert("unmatched")
        if sky.ra is None:
            sky = Sky(sky.name, float(catalog.ra[row]), float(catalog.dec[row]))
            if np.isnan(catalog.ra[row] + catalog.dec[row]):
                return MatchedAlert("no_photometry", "no position, without which times cannot be converted")
        photometry = layout.photometry(packet)
        points = self._in_bands(photometry)
        if any(map(epochs.counted, points.values())):
            may_be_unlisted = _is_fit_name(sky.name) and self._may_be_unlisted(catalog, layout, packet, sky)
            return MatchedAlert("followed", "", row, sky, points, may_be_unlisted)
        faults = [point.fault for point in each_point(photometry)] or ["no points"]
        if all(faults):
            return MatchedAlert("no_photometry", faults[0], row, sky, points)
        return MatchedAlert("other_band", "", row, sky, points)

    def _unlisted(self, catalog: Catalog, layout: AlertLayout, packet: Packet, sky: Sky) -> MatchedAlert:
        if not _is_fit_name(sky.name):
            raise values.unknown("the object's id", sky.name)
        points = self._may_be_unlisted(catalog, layout, packet, sky) and self._in_bands(layout.photometry(packet))
        return MatchedAlert("unlisted", "", None, sky, points) if points else MatchedAlert("unmatched")

    def _may_be_unlisted(self, catalog: Catalog, layout: AlertLayout, packet: Packet, sky: Sky) -> bool:
        if not self._discovers or sky.ra is None:
            return False
        # A listed star elsewhere in the sky may have the same name, and the two must not share a history.
        return catalog.match(sky.name, None, None) is None and layout.may_be_variable_star(packet)

    def _in_bands(self, photometry: Array) -> dict[str, Array]:
        return {band: points for band, points in by_band(photometry).items() if band in self._bands}


def _is_fit_name(name: str) -> bool:
    """Return whether an unlisted object's id is fit to become a key in Redis and a curve's id."""
    return len(name) <= _LONGEST_NAME and name.isprintable()
