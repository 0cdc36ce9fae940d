"""Training on any number of curves, in bounded memory."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, Self, cast

import numpy as np

from pcad_stream import settings
from pcad_stream.batching import batches
from pcad_stream.errors import UserError
from pcad_stream.formats import model_file
from pcad_stream.method.current import NewlyPrepared, NewPreparation, TooFewStarsError, TypeOf, fit
from pcad_stream.method.fold.prepared import Prepared
from pcad_stream.method.model import Model
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.curve import Curve, columns, detached, has_times, points_in, thinned
from pcad_stream.method.population.classes import FEWEST_IN_A_CLASS
from pcad_stream.scoring.progress import Watcher

JOINT_ADVICE = "With --joint, each star would get one answer from all its bands."
TOO_FEW_ADVICE = (
    "The reference model needs no training: see --reference. `pcad explain` measures one star with no model"
)
NO_CLASSES = (
    f"no classes were learned: that takes two types of {FEWEST_IN_A_CLASS} catalogued stars each, with periods and"
    " magnitudes"
)
_MOST_STARS = 50_000


def train_prepared(curves: Sequence[Curve], prepared: Prepared, preparation: NewPreparation, **options: Any) -> Model:
    """Fit a model. Every model is made here, for a file, a notebook or the trainer. `options` are those of `fit`."""
    try:
        return model_file.seal(fit(curves, prepared, preparation, **options), (curve.band for curve in curves))
    except TooFewStarsError as error:
        raise UserError(f"{error}. {TOO_FEW_ADVICE}") from None
    except ValueError as error:
        raise UserError(str(error)) from None


@dataclass
class TrainingSample:
    """The stars of one band that have the smallest keys, in the order that they came."""

    seen: int = 0  # The number of stars that were offered, kept or not.
    cut_off: float = 2.0  # A star with a larger key cannot enter the sample.
    keys: Array = field(default_factory=lambda: np.empty(0))  # (stars,): a hash from 0 to 1, plus 1 if unusable.
    curves: list[Curve] = field(default_factory=list)
    parts: list[NewlyPrepared] = field(default_factory=list)

    def thin(self, most: int) -> None:
        """Keep only the `most` stars with the smallest keys, and join their prepared parts into one."""
        kept = np.zeros(len(self.keys), bool)
        kept[np.argsort(self.keys, kind="stable")[:most]] = True
        self.parts = [NewlyPrepared.join(self.parts).take(kept)]
        self.curves = list(compress(self.curves, kept))
        self.keys = self.keys[kept]
        if len(self.keys) == most:
            self.cut_off = float(self.keys.max())


Samples = dict[str, TrainingSample]  # By band. The key is "" for no band, or if one model serves all the bands.


@dataclass(frozen=True)
class Sampling:
    """A pass that gathers training stars: all of them or, past `most`, a uniform sample of those that can be scored.

    A star's key comes from the star and the seed alone, so no way of splitting the work changes the sample.
    """

    preparation: NewPreparation
    training: settings.Training
    any_band: bool
    most: int

    @classmethod
    def of(cls, preparing: settings.Preparing, training: settings.Training, any_band: bool) -> Self:
        return cls(
            NewPreparation(**preparing.model_dump()),
            training,
            any_band or preparing.joint,
            max(_MOST_STARS, training.sample_size),
        )

    def warm_up(self) -> None:
        self.preparation.prepare([Curve("", time=np.arange(80.0), mag=np.sin(np.arange(80.0)), period=1.7)])

    def blank(self, so_far: Samples, number: int) -> Samples:
        """Return empty samples for the next piece of the input, with the cut-offs reached so far."""
        return {band: TrainingSample(cut_off=sample.cut_off) for band, sample in so_far.items()}

    def wants(self, samples: Samples, curve: Curve) -> bool:
        """Return whether a star may enter the sample, so that no period is sought for one that cannot.

        A star that cannot is counted as seen here.
        """
        sample = samples.get(self._band(curve))
        if sample is None or self._key(curve) <= sample.cut_off:
            return True
        sample.seen += 1
        return False

    def fill(self, samples: Samples, curves: Iterable[Curve]) -> None:
        """Prepare the curves that are within the cut-off, and add them to `samples` in place."""
        for batch in batches(curves, points_in):
            bands = defaultdict(list)
            for curve in batch:
                bands[self._band(curve)].append(curve)
            self.merge(
                samples,
                {
                    band: self._sample(band_curves, samples.get(band, TrainingSample()))
                    for band, band_curves in bands.items()
                },
            )

    def pack(self, samples: Samples) -> tuple[Samples, None]:
        return samples, None

    def merge(self, samples: Samples, later: Samples) -> None:
        """Add the `later` samples to `samples` in place, and thin any that has grown well past `most`."""
        for band, new in later.items():
            sample = samples.setdefault(band, TrainingSample())
            sample.seen += new.seen
            sample.keys = np.append(sample.keys, new.keys)
            sample.curves += new.curves
            sample.parts += new.parts
            if len(sample.keys) > 1.2 * self.most:
                sample.thin(self.most)

    def fit(self, sample: TrainingSample, watcher: Watcher, type_of: TypeOf | None = None) -> Model:
        sample.thin(self.most)
        with watcher.activity("Training") as training:
            options = self.training.model_dump() | {"type_of": type_of}
            return train_prepared(
                sample.curves, sample.parts[0], self.preparation, progress=training.advance, **options
            )

    def fit_each(self, samples: Samples, watcher: Watcher, type_of: TypeOf | None = None) -> dict[str, Model]:
        """Train a model for each band. A band that fails is only noted, unless all fail, which raises UserError."""
        models, faults = {}, {}
        for band, sample in samples.items():
            try:
                models[band] = self.fit(sample, watcher, type_of)
            except UserError as error:
                faults[band] = error
        if not models:
            fault = next(iter(faults.values()))
            raise UserError(f"{fault}. {JOINT_ADVICE}") if len(samples) > 1 else fault
        if len(samples) > 1:
            watcher.note(f"Each of the {len(samples)} bands is ranked against its own model.")
            watcher.note(JOINT_ADVICE)
        for band, cause in faults.items():
            watcher.note(f"pcad: band {band or None} has no model: {cause}")
        return models

    def _sample(self, curves: list[Curve], so_far: TrainingSample) -> TrainingSample:
        keys = np.array([self._key(curve) for curve in curves])
        chosen = list(compress(curves, keys <= so_far.cut_off))
        prepared = self.preparation.prepare(chosen)
        keys = keys[keys <= so_far.cut_off] + ~prepared.usable  # A star that cannot be scored goes after all that can.
        kept = keys <= so_far.cut_off
        chosen = [_for_training(curve, self.preparation.joint) for curve in compress(chosen, kept)]
        return TrainingSample(
            len(curves), keys=keys[kept], curves=chosen, parts=[cast(NewlyPrepared, prepared.take(kept))]
        )

    def _band(self, curve: Curve) -> str:
        return "" if self.any_band else curve.band or ""

    def _key(self, curve: Curve) -> float:
        """Hash a star to a number from 0 to 1.

        Its length and first point go into the hash, since each file of an archive may number its stars from one.
        """
        brightness = columns(curve)[2]
        star = (self.training.seed, curve.id, curve.band, len(brightness), np.asarray(brightness[:1], float).tolist())
        return int.from_bytes(hashlib.blake2b(repr(star).encode(), digest_size=6).digest()) / 2**48


def _for_training(curve: Curve, is_joint: bool) -> Curve:
    """Return only what training needs of a curve.

    Its points are kept for second looks, and for preparing a joint star again once the model's bands are known.
    """
    if has_times(curve) or is_joint:
        return detached(replace(thinned(curve) if has_times(curve) else curve, meta=None))
    return Curve(curve.id, band=curve.band, ra=curve.ra, dec=curve.dec)
