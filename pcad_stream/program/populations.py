"""The populations that a command serves: the one that is named, or one for each band."""

from argparse import Namespace
from typing import NamedTuple

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.program.command import configured

_BAND = "{band}"


class Population(NamedTuple):
    name: str
    topics: settings.Topics
    band: str | None = None

    def group(self, consuming: settings.Consuming) -> str:
        """Its workers' consumer group."""
        if consuming.group_id and self.band is None:
            return consuming.group_id
        return f"{consuming.group_id or 'pcad-worker'}.{self.name}"


def populations(args: Namespace) -> list[Population]:
    name, topics = configured(args, settings.Population).population, configured(args, settings.Topics)
    if _BAND not in name:
        return [Population(name, topics)]
    if configured(args, settings.Joint).joint:
        raise UserError("a joint site has one population for all its bands: take {band} out of PCAD_POPULATION")
    config = configured(args, settings.Bands)
    if not config.bands:
        raise UserError("PCAD_POPULATION has {band} in it, so PCAD_BANDS must name the bands")
    if "input_topics" in topics.model_fields_set:
        raise UserError("with {band} in PCAD_POPULATION, PCAD_CURVES_TOPIC names the input: unset PCAD_INPUT_TOPICS")

    def of(band: str) -> Population:
        own = settings.load(settings.Topics, **topics.model_dump() | {"input_topics": [config.topic_of(band)]})
        return Population(name.replace(_BAND, band), own, band)

    return [of(band) for band in dict.fromkeys(config.bands)]


def only_population(args: Namespace) -> Population:
    """For a command that works on one."""
    first, *others = populations(args)
    if others:
        raise UserError(f"this works on one population at a time: choose its band, as in --bands {first.band}")
    return first


def input_topics(args: Namespace) -> list[str]:
    return [topic for population in populations(args) for topic in population.topics.input_topics]
