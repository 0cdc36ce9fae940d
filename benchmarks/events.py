"""A simulated step of the instrument in real stars: whether real fades are still found, and the shifted stars quiet."""

from dataclasses import replace

import numpy as np

import pcad_stream as pcad
from benchmarks import faults
from benchmarks.bands import thinned
from benchmarks.data import SURVEYS, in_bands
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import QUOTIENT, RATE_OF_FEW, Target

SHARES = (0.02, 0.1, 1.0)
_SIZE, _LATER = 0.15, 0.85  # Magnitudes; and the share of the survey's points that come before the step.
_TRAINING, _UNSEEN, _FADED, _RATE = 5000, 2500, 300, 0.01


def shifted(star, date):
    return replace(star, mag=star.mag + _SIZE * (star.time >= date))


def trial(survey, pool, share):
    """The recall of fades in stars that did not shift, unless all did; and the shifted stars' rate over that set."""
    catalogue, rng = SURVEYS[survey](), np.random.default_rng(0)
    stars = catalogue.take(pool.shuffled(catalogue, rng))
    count = min(_UNSEEN, len(stars) // 3)
    unseen, train = stars[:count], stars[count : count + _TRAINING]
    date = np.quantile(np.concatenate([star.time for star in train[:500]]), _LATER)
    model = pcad.fit([shifted(star, date) if n < share * len(train) else star for n, star in enumerate(train)])
    faded = [faults.faded(shifted(star, date) if share == 1 else star, rng) for star in unseen[:_FADED]]
    of_faded, of_shifted = (
        pcad.score(model, curves).p_value for curves in (faded, [shifted(star, date) for star in unseen])
    )
    return np.mean(of_faded < _RATE), np.mean(of_shifted < _RATE) / _RATE


def after_a_step(pools, surveys=tuple(SURVEYS)):
    rows, targets = [], []
    for survey in surveys:
        (before, untrained), *results = on_all_cores(trial, [(survey, pools[-1], share) for share in (0, *SHARES)])
        rows.append((survey, "none", before, untrained))
        targets.append(Target(f"Fades found, {survey}, none shifted, {pools[-1].name}", before, "higher"))
        for share, (recall, rate) in zip(SHARES, results, strict=True):
            rows.append((survey, f"{share:.0%}", recall, rate))
            name, kept = f"{survey}, {share:.0%} shifted, {pools[-1].name}", recall / before
            targets.append(Target(f"Fades found, {name}", recall, "higher"))
            targets.append(Target(f"Recall of fades kept, {name}", kept, "higher", least=0.9, allowance=QUOTIENT))
            targets.append(Target(f"Rate of the shifted stars, {name}", rate, 1, most=2, allowance=RATE_OF_FEW))
    show(
        f"A step of {_SIZE} mag, {pools[-1].name}",
        ("Survey", "Shifted in training", "Fades found", "Shifted stars' rate"),
        rows,
    )
    return targets


def in_one_band(pool):
    """A step in one band of every star, under a joint model."""
    catalogue, rng = in_bands("eros2"), np.random.default_rng(0)
    stars = [thinned(star, rng, 100) for star in catalogue.take(pool.shuffled(catalogue, rng))]
    date = np.quantile(np.concatenate([star.time for star in stars[:500]]), _LATER)
    moved = [replace(star, mag=star.mag + 0.1 * (star.time >= date) * (star.bands == "R")) for star in stars]
    model = pcad.fit(moved[1000:3000], joint=True)
    rate = np.mean(pcad.score(model, moved[:1000]).p_value < _RATE) / _RATE
    events = model.preparation.instrument_events()
    rows = [(event.band or "all", event.start - date, event.size, event.share) for event in events]
    show(f"Events after a step of 0.1 mag in R, {pool.name}", ("Band", "Days after it", "Size", "Share"), rows)
    size = sum(event.size for event in events if event.band == "R" and abs(event.start - date) < 60)
    return [
        Target(f"Size found of a step of 0.1 mag in one band, {pool.name}", size, 0.1, least=0.08, most=0.12),
        Target(f"Rate after a step in one band, {pool.name}", rate, 1, most=2, allowance=RATE_OF_FEW),
    ]
