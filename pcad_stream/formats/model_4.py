"""The stored document of a model of format 4, and the checks that make it safe to score with."""

from typing import Annotated, Any, ClassVar, Self

import msgspec
import numpy as np
from msgspec import Meta

from pcad_stream.formats.model_ladder import StoredLadder, ladder_of, stored_ladder
from pcad_stream.formats.model_parts import (
    Body,
    Positive,
    Real,
    StoredLandmarks,
    StoredPeers,
    as_lists,
    check_tuning,
    require,
)
from pcad_stream.formats.model_population import (
    StoredCensus,
    StoredClasses,
    StoredNeighbours,
    neighbours_of,
    stored_neighbours,
)
from pcad_stream.method.fold.broad_fit import Breadth
from pcad_stream.method.fold.mixture import Mixture
from pcad_stream.method.fold.pooling import MOST_BANDS
from pcad_stream.method.fold.rarity import Rarity
from pcad_stream.method.format_4.engine import Engine4
from pcad_stream.method.format_4.numbers import KINDS, Closer, Costs, FoldNumbers
from pcad_stream.method.format_4.preparation import FIRST_COLOUR, Preparation4
from pcad_stream.method.format_4.strangeness import Scales
from pcad_stream.method.format_4.views import TimeView, View
from pcad_stream.method.points.event import Event
from pcad_stream.method.population.bulk import Bulk
from pcad_stream.method.population.new_kind import NewKind
from pcad_stream.method.population.twins import Counting
from pcad_stream.method.time_order.find_events import MOST_EVENTS
from pcad_stream.method.tuning import Tuning

_Unknown = Annotated[float, Meta(ge=-1e3, le=1e3)]


class _Component(msgspec.Struct):
    weight: Annotated[float, Meta(ge=1e-12, le=1)]
    mean: list[list[_Unknown]]
    variance: list[list[Annotated[float, Meta(ge=1e-8, le=1e4)]]]
    factors: list[Annotated[list[list[_Unknown]], Meta(min_length=1, max_length=32)]]


class StoredView(StoredLandmarks):
    shape: StoredLadder
    overall: StoredLadder
    doubts: Annotated[list[Real], Meta(min_length=1)]
    usual_odds: list[Real]
    odds: tuple[Real, Positive]
    distance: tuple[Real, Positive]
    edge: Real

    @classmethod
    def of(cls, context: int, view: View) -> Self:
        ladders = stored_ladder(view.shape), stored_ladder(view.overall)
        return cls(context, view.landmarks.places.tolist(), view.landmarks.usual, *ladders, **as_lists(view.scales))

    def view(self, rarity: Rarity) -> View:
        doubts, usual = np.array(self.doubts), np.array(self.usual_odds)
        require(
            len(doubts) == len(usual) and bool((np.diff(doubts) > 1e-200).all()), "a view's doubts are out of order"
        )
        scales = Scales(doubts, usual, Bulk(*self.odds), Bulk(*self.distance), self.edge)
        return View(scales, self.landmarks(rarity), ladder_of(self.shape), ladder_of(self.overall))


class StoredTimeView(msgspec.Struct):
    known: Annotated[int, Meta(ge=0, le=3)]
    peers: StoredPeers
    suspect: Real
    time_order: StoredLadder
    overall: StoredLadder

    @classmethod
    def of(cls, known: int, view: TimeView) -> Self:
        ladders = stored_ladder(view.time_order), stored_ladder(view.overall)
        return cls(known, StoredPeers(**as_lists(view.peers)), view.suspect, *ladders)

    def view(self) -> TimeView:
        return TimeView(self.peers.peers(len(KINDS)), self.suspect, ladder_of(self.time_order), ladder_of(self.overall))


class _Event(msgspec.Struct):
    start: Real
    end: Real | None
    size: Annotated[float, Meta(ge=-100, le=100)]
    spread: Annotated[float, Meta(ge=1e-6, le=100)]
    share: Annotated[float, Meta(gt=0, lt=1)]
    band: str | None = None


class FoldBody(Body):
    """What formats 3 and 4 have in common."""

    tuned: ClassVar[tuple[Any, ...]]  # The groups of tuned numbers that the format stores in `tuning`.

    joint: bool
    correct_periods: bool
    tuning: dict[str, Real]
    centre: list[_Unknown]
    components: Annotated[list[_Component], Meta(min_length=1, max_length=200)]
    views: Annotated[list[StoredView], Meta(max_length=4)]
    time_views: Annotated[list[StoredTimeView], Meta(max_length=4)]
    most_points: Annotated[int, Meta(ge=5, le=1_000_000)] | None
    events: Annotated[list[_Event], Meta(max_length=MOST_EVENTS * (MOST_BANDS + 1))]

    def parts_of_engine(self) -> dict[str, Any]:
        """Return the keyword arguments that both formats' engines take. Raises ValueError if they are not sound."""
        preparation = self._preparation()
        views = {view.context: view.view(preparation.rarity) for view in self.views}
        require(0 in views, "there is no calibration for shape alone")
        weight, mean, variance, factors = map(
            np.array, zip(*map(msgspec.structs.astuple, self.components), strict=True)
        )
        mixture = Mixture(weight, mean, variance, factors, preparation.numbers.context_freedom)
        bands, size = len(preparation.bands) or 1, 2 * int(preparation.breadth.harmonics)
        shapes = mixture.mean.shape[1:], mixture.variance.shape[1:], mixture.factors.shape[1::2]
        require(shapes == ((bands + 1, size),) * 3, "the components do not match the bands and harmonics")
        require(len(self.centre) == FIRST_COLOUR + bands * (bands > 1) <= size, "the centre does not match the bands")
        time_views = {view.known: view.view() for view in self.time_views}
        require(not time_views or 0 in time_views, "there is no calibration for time order alone")
        centroids, weights = self.centroids_and_weights()
        return {
            "centroids": centroids,
            "weights": weights,
            "n_stars": self.n_stars,
            "preparation": preparation,
            "mixture": mixture,
            "centre": np.array(self.centre),
            "typical_noise": self.typical_noise,
            "views": views,
            "time_views": time_views,
        }

    def _preparation(self) -> Preparation4:
        defaults = {name: value for group in self.tuned for name, value in group()._asdict().items()}
        check_tuning(self.tuning, defaults)
        require(self.tuning.keys() == defaults.keys(), "its tuning is not whole")
        require(not self.joint or 0 < len(set(self.bands)) == len(self.bands) <= MOST_BANDS, "its bands are not sound")
        return Preparation4(
            self.bins,
            self.min_points,
            self.correct_periods,
            joint=self.joint,
            bands=tuple(self.bands) if self.joint else (),
            most_points=self.most_points,
            events=tuple(Event(*msgspec.structs.astuple(event)) for event in self.events),
            tuning=self._stated(Tuning),
            breadth=self._stated(Breadth),
            rarity=self._stated(Rarity),
            closer=self._stated(Closer),
            costs=self._stated(Costs),
            counting=self._stated(Counting),
            numbers=self._stated(FoldNumbers),
        )

    def _stated(self, group: Any) -> Any:
        """Return a group of tuned numbers with the model's values, or the defaults if its format lacks the group."""
        return group(*map(self.tuning.__getitem__, group._fields)) if group in self.tuned else group()


class _NewKind(msgspec.Struct):
    family: str
    ids: tuple[str, ...]
    periods: tuple[Positive, Positive] | None


class Body4(FoldBody):
    tuned = (Tuning, Breadth, Rarity, Closer, Costs, Counting, FoldNumbers)

    census: StoredCensus
    classes: StoredClasses | None
    neighbours: StoredNeighbours
    new_kinds: list[_NewKind]
    credit: str | None

    @classmethod
    def of(cls, engine: Engine4, bands: list[str]) -> Self:
        """Return an engine's document. `bands` are those of its training stars; a joint model stores its own."""
        preparation, mixture = engine.preparation, engine.mixture
        columns = mixture.weight, mixture.mean, mixture.variance, mixture.factors
        return cls(
            bins=preparation.bins,
            min_points=preparation.min_points,
            n_stars=engine.n_stars,
            bands=[] if engine.credit else list(preparation.bands) or bands,
            weights=engine.weights.tolist(),
            centroids=engine.centroids.tolist(),
            typical_noise=engine.typical_noise,
            joint=bool(preparation.bands),
            correct_periods=preparation.correct_periods,
            tuning=preparation.tuning._asdict()
            | preparation.breadth._asdict()
            | preparation.rarity._asdict()
            | preparation.closer._asdict()
            | preparation.costs._asdict()
            | preparation.counting._asdict()
            | preparation.numbers._asdict(),
            centre=engine.centre.tolist(),
            components=[_Component(*row) for row in zip(*(column.tolist() for column in columns), strict=True)],
            views=[StoredView.of(context, view) for context, view in engine.views.items()],
            time_views=[StoredTimeView.of(known, view) for known, view in engine.time_views.items()],
            most_points=preparation.most_points,
            events=[_Event(*event) for event in preparation.events],
            census=StoredCensus.of(engine.census),
            classes=StoredClasses.of(engine.classes) if engine.classes else None,
            neighbours=stored_neighbours(engine.neighbours),
            new_kinds=[_NewKind(*kind) for kind in engine.new_kinds],
            credit=engine.credit,
        )

    def engine(self) -> Engine4:
        engine = Engine4(
            **self.parts_of_engine(),
            census=self.census.census(self._stated(Counting)),
            classes=self.classes.classes() if self.classes else None,
            neighbours=neighbours_of(self.neighbours),
            new_kinds=tuple(NewKind(*msgspec.structs.astuple(kind)) for kind in self.new_kinds),
        )
        return engine.as_reference(self.credit) if self.credit else engine
