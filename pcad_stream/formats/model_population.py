"""What a model of format 4 stores of its training stars: their oddities, classes, usual measures and new kinds."""

from typing import Annotated, Self

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_parts import Positive, Real, require
from pcad_stream.method.population.classes import MOST_CLASSES, N_FEATURES, Classes
from pcad_stream.method.population.neighbours import N_MEASURES, ClassNeighbours
from pcad_stream.method.population.twins import N_PLACES, Census, Counting, Oddities

_Small = Annotated[float, Meta(ge=-1e6, le=1e6)]
_Features = Meta(min_length=N_FEATURES, max_length=N_FEATURES)
_Measures = Annotated[list[Annotated[float, Meta(ge=-700, le=700)]], Meta(min_length=N_MEASURES, max_length=N_MEASURES)]
StoredNeighbours = dict[str, Annotated[list[_Measures], Meta(min_length=1)]]


class StoredCensus(msgspec.Struct):
    """The training stars' oddities, with one list entry each. A null in `place` is a measure that is not known."""

    stars: Annotated[int, Meta(ge=1, le=2**53)]
    kind: list[Annotated[int, Meta(ge=0, le=100)]]
    evidence: list[Positive]
    place: list[Annotated[list[_Small | None], Meta(min_length=N_PLACES, max_length=N_PLACES)]]
    extent: tuple[_Small, _Small, _Small]

    @classmethod
    def of(cls, census: Census) -> Self:
        oddities = census.oddities
        return cls(
            census.stars, oddities.kind.tolist(), oddities.evidence.tolist(), oddities.place.tolist(), census.extent
        )

    def census(self, numbers: Counting) -> Census:
        require(len(self.kind) == len(self.evidence) == len(self.place), "the oddities' columns do not match")
        require(min(self.evidence, default=np.inf) >= numbers.least_oddity, "an oddity has too little evidence")
        place = np.array(self.place, float).reshape(-1, N_PLACES)
        oddities = Oddities(np.array(self.kind, int), np.array(self.evidence), place, np.full(len(place), -1))
        return Census(oddities, self.stars, numbers, self.extent)


class StoredClasses(msgspec.Struct):
    names: Annotated[list[Annotated[str, Meta(min_length=1)]], Meta(min_length=1, max_length=MOST_CLASSES)]
    periods: list[tuple[Positive, Positive]]
    centre: Annotated[list[Real], _Features]
    scale: Annotated[list[Positive], _Features]
    hidden: Annotated[list[list[_Small]], Meta(min_length=N_FEATURES + 1, max_length=N_FEATURES + 1)]
    output: list[list[_Small]]

    @classmethod
    def of(cls, classes: Classes) -> Self:
        arrays = classes.periods, classes.centre, classes.scale, classes.hidden, classes.output
        return cls(list(classes.names), *(array.tolist() for array in arrays))

    def classes(self) -> Classes:
        hidden, output = np.array(self.hidden), np.array(self.output)
        require(output.shape == (hidden.shape[1] + 1, len(self.names) + 1), "the layers of its classes do not match")
        require(len(self.periods) == len(self.names), "a class has no periods")
        return Classes(tuple(self.names), *map(np.array, (self.periods, self.centre, self.scale, hidden, output)))


def stored_neighbours(neighbours: ClassNeighbours) -> StoredNeighbours:
    return {name: measures.tolist() for name, measures in neighbours.measures.items()}


def neighbours_of(stored: StoredNeighbours) -> ClassNeighbours:
    return ClassNeighbours({name: np.array(measures) for name, measures in stored.items()})
