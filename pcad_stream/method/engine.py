"""What scores a model's stars. Each format of model has its own engine, and nothing else asks which format it is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, cast

import numpy as np

from pcad_stream.batching import batches
from pcad_stream.method.describe.description import Description, description_of
from pcad_stream.method.fold.gridding import SEVERAL_BANDS
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.numerics.arrays import Array, Rows
from pcad_stream.method.points.curve import Curve, CurveBatch, bands_of, has_points, has_times, points_in, thinned
from pcad_stream.method.points.event import Event
from pcad_stream.method.population.classes import Classes, StarTypes
from pcad_stream.method.population.neighbours import ClassNeighbours
from pcad_stream.method.population.new_kind import NewKind
from pcad_stream.method.tuning import Tuning

# What an alert's `why` may say.
FOLD_EVIDENCE = ("global_shape", "local_shape", "context", "between_bands")
EVIDENCE = (*FOLD_EVIDENCE, "second_period", "modulation", "dips", "outbursts", "change")
FIRST_LOOK, OTHER_PERIODS, SECOND_LOOK, DESCRIPTION = STEPS = "score", "correct", "second_look", "describe"
OnStep = Callable[[str, int], None]  # Told of each step as it ends, with the number of curves that took it.
MAX_K = 64
_CHUNK, _CHUNK_POINTS = 512, 120_000


@dataclass(frozen=True)
class Preparation(ABC):
    """What is done to a curve before any model is asked. A model carries its own, so that scoring matches training."""

    bins: int = 256
    min_points: int = 15
    correct_periods: bool = field(default=True, compare=False)  # It makes no difference to what `prepare` gives.
    tuning: Tuning = field(kw_only=True)
    joint: bool = field(default=False, kw_only=True)  # Whether a star is judged from all its bands.
    any_band: bool = field(default=False, kw_only=True)  # Whether a joint model judges a star with none of its bands.

    def __post_init__(self) -> None:
        if not 32 <= self.bins <= 2048 or self.bins & (self.bins - 1):
            raise ValueError(f"bins must be a power of two from 32 to 2048, not {self.bins}")
        if not 5 <= self.min_points <= 1_000_000:
            raise ValueError(f"min_points must be from 5 to 1,000,000, not {self.min_points}")

    def prepare(self, curves: Sequence[Curve]) -> Prepared:
        """Prepare the curves, a few at a time, so that their points are still in the cache when they are used."""
        chunks = batches(curves, _size_of, _CHUNK, _CHUNK_POINTS) if len(curves) > 1 else [curves]
        parts = [self._prepare(chunk) for chunk in chunks]
        return parts[0] if len(parts) == 1 else type(parts[0]).join(parts)

    @abstractmethod
    def prepare_batch(self, batch: CurveBatch) -> Prepared:
        """Prepare a batch of curves that have one band each."""

    def as_judged(self, curves: Sequence[Curve]) -> Sequence[Curve]:
        """Return the curves as the model sees them.

        For a joint one, each has `bands`, and only the bands that it knows.
        """
        return curves

    def instrument_events(self) -> tuple[Event, ...]:
        """Return the events of the instrument that are taken out of the stars concerned."""
        return ()

    def pooled(self, curves: Sequence[Curve]) -> CurveBatch:
        """Return each star as one curve of a batch, without the events of the instrument."""
        return CurveBatch.of(curves)

    def as_described(self, curves: Sequence[Curve]) -> list[Curve]:
        """Return the points that stars with times are judged by, thinned to bound the cost of their descriptions."""
        return [thinned(curve) for curve in curves]

    def from_folds(self, stored: Prepared) -> Prepared:
        """Return what `prepare` would give, as nearly as can be told of stars whose points are gone."""
        return stored

    def _prepare(self, curves: Sequence[Curve]) -> Prepared:
        prepared = self.prepare_batch(CurveBatch.of(curves))
        refuse_several_bands(prepared, curves)
        return prepared


def _size_of(curve: Curve) -> int:
    """Return the curve's number of points, or 0 if it is malformed. Its batch then says what is wrong with it."""
    return points_in(curve) if has_points(curve) else 0


def refuse_several_bands(prepared: Prepared, curves: Sequence[Curve]) -> None:
    prepared.refuse(np.array([len(bands_of(curve)) > 1 for curve in curves], bool), SEVERAL_BANDS)


@dataclass(frozen=True)
class Scored(Rows):
    """The scores, with a row for each curve.

    For p-values and scores lower is stranger. An unusable curve has NaN and cluster -1.
    """

    p_value: Array
    shape_p_value: Array
    time_p_value: Array  # NaN without times.
    global_score: Array
    local_score: Array
    cluster: Array
    shift: Array  # Cycles to add to the curve's phases to lay it on its centroid.
    lag: Array  # The same for its prepared shape, as `align` takes it.
    surprise: Array  # Minus the log density of its shape and context, less what any period would give.
    evidence: Array  # Each kind's part in the strangeness. Only the engine knows which column is which.
    suspect: Array  # Whether its residuals are searched for a second period,
    second_period: Array  # and what that found.
    description: Array  # The `Description` that it was scored by, or None.
    twins: Array  # How many training stars are strange in the same way. NaN if it is not strange, or none were counted.


@dataclass(frozen=True)
class Folds:
    """Curves, each prepared and scored at its own period."""

    curves: Sequence[Curve]
    prepared: Prepared
    scored: Scored


class Reasons(NamedTuple):
    why: list[str]  # Strongest first.
    second_period: float | None = None
    changed_at: float | None = None
    family: str | None = None
    family_share: float | None = None
    description: Description | None = None  # It is kept if the reasons needed it, since an alert needs it too.


@dataclass(frozen=True, eq=False, repr=False)
class Engine(ABC):
    alerts_only_news: ClassVar[bool] = False  # Whether a star alerts again only when something new is said of it.

    centroids: Array
    weights: Array
    n_stars: int
    preparation: Preparation
    time_views: Mapping[int, object] = field(default_factory=dict, kw_only=True)  # Empty if it reads no time order.
    classes: Classes | None = field(default=None, kw_only=True)
    neighbours: ClassNeighbours = field(default=ClassNeighbours({}), kw_only=True)
    new_kinds: tuple[NewKind, ...] = field(default=(), kw_only=True)
    credit: str | None = field(default=None, kw_only=True)  # Only a reference model has one: whose stars it learned.

    @property
    def tuning(self) -> Tuning:
        return self.preparation.tuning

    @abstractmethod
    def score(self, prepared: Prepared) -> Scored:
        """Give each curve the first look: the scores of its fold and its time order, at its given period."""

    @abstractmethod
    def examine(self, curves: Sequence[Curve], prepared: Prepared, on_step: OnStep | None = None) -> Folds:
        """Judge the curves in full.

        `prepared` is at the given periods, and what is returned is at the corrected ones.
        """

    @abstractmethod
    def reasons(self, curves: Sequence[Curve], scored: Scored) -> list[Reasons]:
        """Return the names of the evidence for each star's strangeness."""

    def describe(self, curves: Sequence[Curve], scored: Scored, row: int) -> Description:
        """Return the description of an examined star. Raises ValueError, with the cause, if it cannot be described."""
        if scored.description[row] is None:
            curve = self.preparation.as_described([curves[row]])[0] if has_times(curves[row]) else curves[row]
            scored.description[row] = description_of(curve)
        return cast(Description, scored.description[row])

    def star_types(self, prepared: Prepared) -> StarTypes:
        return self.classes.types_of(prepared) if self.classes else StarTypes.none(len(prepared))

    @abstractmethod
    def shows(self, scored: Scored, why: str) -> Array:
        """Return whether each star has notable evidence of this name."""

    def may_be_halved(self, whole: Prepared, halved: Prepared) -> Array:
        """Return whether the forms of each star's two folds allow a hint of half its period."""
        return np.ones(len(whole), bool)

    def template_gains(self, curves: Sequence[Curve]) -> tuple[Array, Array]:
        """Return, for a period search, each fold's log odds of being an ordinary star's: by its shape, and in all."""
        return np.zeros(len(curves)), np.zeros(len(curves))

    @abstractmethod
    def typical_stars(self) -> tuple[list[Curve], Array]:
        """Return stars that the model takes for ordinary, and the share of the population that each stands for."""
