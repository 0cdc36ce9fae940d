"""The alert rate seen on unseen stars over the rate set, by survey and by the length of the curves."""

import numpy as np

import pcad_stream as pcad
from benchmarks.data import SURVEYS
from benchmarks.processes import on_all_cores
from benchmarks.table import show
from benchmarks.targets import RATE, RATE_OF_FEW, Target
from pcad_stream.method.points.shorter import first_points
from pcad_stream.settings import Notify

LEVELS = (0.01, 0.002)
WHOLE = 10**6
LENGTHS = (16, 32, 64, 128, WHOLE)  # A curve is cut to its first points, as it was when the survey was young.
_MOST_STARS = 9000
_URGENT = Notify.model_fields["urgent_p_value"].default


def _cut(stars, length):
    return [first_points(star, length if length > 0 else len(star.time) // 2) for star in stars]


def _halves(survey, seed):
    """Each half trains in turn, which puts every extreme star in training equally often."""
    catalogue = SURVEYS[survey]()
    rows = np.random.default_rng(seed // 2).permutation(len(catalogue.curves))[:_MOST_STARS]
    return catalogue.take(rows[seed % 2 :: 2]), catalogue.take(rows[1 - seed % 2 :: 2])


def _scored_lengths(length):
    """Half the training length, the same, and twice it. A length of 0 is half of each curve."""
    return {WHOLE: (0, WHOLE), 0: (WHOLE,), 16: (16, 32)}.get(length) or (length // 2, length, 2 * length)


def _p_values(survey, length, seed):
    train, unseen = _halves(survey, seed)
    model = pcad.fit(_cut(train, length), seed=seed)
    return {points: pcad.score(model, _cut(unseen, points)).p_value for points in _scored_lengths(length)}


def p_values(surveys, lengths, draws=2):
    """Of the stars that get a score, by survey, training length and scoring length."""
    jobs, found = [(survey, length, seed) for survey in surveys for length in lengths for seed in range(draws)], {}
    for (survey, length, _), result in zip(jobs, on_all_cores(_p_values, jobs), strict=True):
        for points, p in result.items():
            found.setdefault((survey, length, points), []).extend(p[np.isfinite(p)])
    return {key: np.array(p) for key, p in found.items()}


def by_length(surveys=tuple(SURVEYS), lengths=(*LENGTHS, 0)):
    found, rows, targets, alike = p_values(surveys, lengths), [], [], {}
    for (survey, *pair), p in found.items():
        trained, scored = ({0: "half", WHOLE: "whole"}.get(length, length) for length in pair)
        ratios = [np.mean(p < level) / level for level in LEVELS]
        rows.append((survey, trained, scored, len(p), *ratios))
        for level, ratio in zip(LEVELS, ratios, strict=True):
            name = f"Rate at {level:.1%}, {survey}, {trained} then {scored}"
            targets.append(Target(name, ratio, 1, least=0.67, most=1.5, allowance=RATE_OF_FEW))
            length = "the training length" if trained == scored else "another length"
            alike.setdefault(f"Median rate at {level:.1%}, {survey}, at {length}", []).append(ratio)
    targets += [Target(name, np.median(ratios), 1, allowance=RATE) for name, ratios in alike.items()]
    show("Rate seen over rate set", ("Survey", "Trained on", "Scored", "Stars", "1%", "0.2%"), rows)
    urgent = np.mean(np.concatenate(list(found.values())) < _URGENT) / _URGENT
    return [*targets, Target("Urgent alerts over those expected", urgent, 1, most=3, allowance=RATE_OF_FEW)]


def as_they_grow(survey="Catalina", rate=0.002):
    """Each unseen star is judged whenever it has grown by a tenth, by the model of the last doubling."""
    train, unseen = _halves(survey, 0)
    longest, alerted, rows = np.median([len(star.time) for star in unseen]), np.zeros(len(unseen), bool), []
    for length in (16 * 2 ** np.arange(np.log2(longest / 16))).astype(int).tolist():
        model = pcad.fit(_cut(train, length))
        for points in np.geomspace(length, 2 * length, 7, endpoint=False).astype(int).tolist():
            alerted |= pcad.score(model, _cut(unseen, points)).p_value < rate
        rows.append((2 * length, 7 * (len(rows) + 1), f"{alerted.mean():.2%}"))
        yield Target(f"Ever alerted by {2 * length} points", alerted.mean(), "lower", allowance=RATE)
    show(f"{survey}'s stars that have ever alerted, at a rate of {rate:.1%}", ("Points", "Judgements", "Share"), rows)
