"""The populations that a command serves: the one that is named, or one for each band."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pcad_stream import settings
from pcad_stream.errors import UserError
from pcad_stream.startup.command import configured

_BAND = "{band}"


class ServedPopulation(NamedTuple):
    name: str
    topics: settings.Topics
    band: str | None = None

    def takes(self, band: str | None) -> bool:
        """Return whether a mark of this band belongs to the population.

        One with no band belongs to every population.
        """
        return None in (band, self.band) or band == self.band

    def group(self, consuming: settings.Consuming) -> str:
        """Return the name of the consumer group of its workers."""
        if consuming.group_id and self.band is None:
            return consuming.group_id
        return f"{consuming.group_id or 'pcad-worker'}.{self.name}"


def populations(args: Namespace) -> list[ServedPopulation]:
    name, topics = configured(args, settings.Population).population, configured(args, settings.Topics)
    if _BAND not in name:
        return [ServedPopulation(name, topics)]
    if configured(args, settings.Joint).joint:
        raise UserError("a joint site has one population for all its bands: take {band} out of PCAD_POPULATION")
    config = configured(args, settings.Bands)
    if not config.bands:
        raise UserError("PCAD_POPULATION has {band} in it, so PCAD_BANDS must name the bands")
    if "input_topics" in topics.model_fields_set:
        raise UserError("with {band} in PCAD_POPULATION, PCAD_CURVES_TOPIC names the input: unset PCAD_INPUT_TOPICS")

    def of(band: str) -> ServedPopulation:
        of_band = settings.load(settings.Topics, **topics.model_dump() | {"input_topics": [config.topic_of(band)]})
        return ServedPopulation(name.replace(_BAND, band), of_band, band)

    return [of(band) for band in dict.fromkeys(config.bands)]


def only_population(args: Namespace) -> ServedPopulation:
    """Return the population for a command that works on one. Raises UserError if several are named."""
    first, *others = populations(args)
    if others:
        raise UserError(f"this works on one population at a time: choose its band, as in --bands {first.band}")
    return first


def names_by_band(args: Namespace) -> dict[str | None, str]:
    return {population.band: population.name for population in populations(args)}


def topics_by_band(args: Namespace) -> dict[str, str]:
    """Return the topic for each band's curves.

    It is empty unless there is a population a band, and no topic is named.
    """
    is_named = "input_topics" in configured(args, settings.Topics).model_fields_set
    served = () if is_named else populations(args)
    return {population.band: population.topics.input_topics[0] for population in served if population.band}


def band_filter(args: Namespace) -> Callable[[str, Sequence[str]], bool]:
    """Return a function that says whether PCAD_BANDS lets through an alert of a population and some bands."""
    # No topic of curves is used here, so one that only a joint site may have must not be refused.
    any_topic = Namespace(**vars(args) | {settings.Bands.variable("curves_topic"): _BAND})
    wanted, name = configured(any_topic, settings.Bands).bands, configured(args, settings.Population).population
    start, has_band, end = name.partition(_BAND)

    def admits(population: str, bands: Sequence[str]) -> bool:
        if has_band and population.startswith(start) and population.endswith(end):
            return population in {name.replace(_BAND, band) for band in wanted or ()}
        return bool(has_band) or not bands or not set(bands).isdisjoint(wanted or ())

    return admits if wanted else lambda population, bands: True


def input_topics(args: Namespace) -> list[str]:
    return [topic for population in populations(args) for topic in population.topics.input_topics]
