"""The shape of one cycle. It begins with even knots, and gains more wherever the fold is too sharp for those."""

import numpy as np

from pcad_stream.method.describe.fit import Fit, Terms, fit
from pcad_stream.method.describe.noise import LEAST_VARIANCE, NIGHTLY, OF_MEAN, WHITE
from pcad_stream.method.describe.terms import DATE, FIRST_MEAN, FREQUENCY
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.points.series import Series

_FEWEST_KNOTS, _MOST_EVEN_KNOTS, _MOST_KNOTS = 6, 24, 96
_MOST_SPLITS = 5
_ROUGH = 2.0  # An interval is split if its neighbouring residuals agree by this much.
_FAINT, _FEWEST_CYCLES = 4.0, 3  # A narrow eclipse shows as points this many sigmas faint, in at least so many cycles.
_ACROSS = np.linspace(-0.9, 0.9, 7)  # The places of its knots, in its own widths from its middle.
_FIRST_BEND = 0.3  # This and the next are in units of the star's range.
_MEAN_WIDTH = 10.0
_SHARE_WIDTH = 0.5
_WANDER_MEMORY = 0.1  # As a share of the span.
_RED_MEMORIES = (1.0, 8.0, 64.0, 500.0)  # In days. Flickering stars forget within days, and quasars within years.


def first_terms(series: Series, frequency: float) -> Terms:
    """Return the terms of a flat shape at this frequency, with a mean for each group and an amplitude for each band."""
    points, groups, bands = series.points, len(series.medians), len(series.bands)
    count = int(np.clip(0.9 * np.sqrt(len(points.time)), _FEWEST_KNOTS, _MOST_EVEN_KNOTS))
    values, widths = np.zeros((2, FIRST_MEAN + groups + bands + count))
    values[FREQUENCY], widths[FREQUENCY], values[DATE] = frequency, 1 / series.span, points.time[0]
    widths[FIRST_MEAN : FIRST_MEAN + groups] = _MEAN_WIDTH
    shares = slice(FIRST_MEAN + groups, FIRST_MEAN + groups + bands)
    values[shares], widths[shares] = 1, _SHARE_WIDTH
    widths[shares][np.bincount(points.band).argmax()] = 0  # The fullest band sets the shape's own size.
    knots, memory = np.arange(count) / count, _WANDER_MEMORY * series.span + 1e-12
    return Terms(values, values.copy(), widths, knots, bands, _FIRST_BEND, np.zeros(WHITE + 1), memory)


def fold_at(series: Series, frequency: float) -> Fit:
    """Fit the plain fold: one shape with no further terms, at a frequency near this one."""
    points, terms = series.points, first_terms(series, frequency)
    before, after = _neighbours(points.time * frequency)
    squares = np.sort((points.level - points.level[after]) ** 2)
    terms.noise[:] = np.array([0.3, 0.03, 0, 0, 0.7]) * (squares[len(squares) // 2] + LEAST_VARIANCE)
    return sharpened(_with_narrow_eclipses(fit(points, terms, doubted=_apart(points.level, before, after))))


def without_period(found: Fit) -> Fit:
    """Fit the same terms with no shape, so that red noise must stand in for it. Any period must beat this."""
    terms, span = found.terms, np.ptp(found.points.time)
    values, widths = terms.values.copy(), terms.widths.copy()
    values[-len(terms.knots) :] = widths[FREQUENCY] = 0
    noise = [1, 1, 0, 0, 1] * terms.noise + np.array([0.3, 0.3, 0, 0, 0.1]) * np.var(found.wave)
    flat = terms._replace(values=values, widths=widths, bend=0.0, noise=noise)
    memories = {min(memory, span + 1e-12) for memory in _RED_MEMORIES}
    fits = (fit(found.points, flat._replace(memory=memory)) for memory in sorted(memories))
    return max(fits, key=lambda other: other.evidence)


def without_wander(found: Fit) -> Fit:
    """Fit the same terms with no wander of the mean, so that only the points of one night share their noise."""
    noise = found.terms.noise.copy()
    noise[NIGHTLY], noise[OF_MEAN] = noise[NIGHTLY] + noise[OF_MEAN], 0
    return fit(found.points, found.terms._replace(noise=noise))


def sharpened(found: Fit) -> Fit:
    """Fit the same terms with as many more knots as raise the evidence."""
    best = found
    for _ in range(_MOST_SPLITS):
        terms, (before, after) = found.terms, _neighbours(found.cycles)
        is_rough = _roughness(found, after) > _ROUGH
        if not is_rough.any() or len(terms.knots) + is_rough.sum() > min(_MOST_KNOTS, len(after) / 2):
            break
        finer = _with_knots(terms, terms.knots[is_rough] + np.diff(terms.knots, append=1)[is_rough] / 2)
        found = fit(found.points, finer, doubted=_apart(found.residual, before, after))
        if found.evidence > best.evidence:
            best = found
        elif not _may_be_narrow(found, after):
            break
    return best


def _with_narrow_eclipses(found: Fit) -> Fit:
    """Fit again with knots across any eclipse that the fit has taken for wild points, if that is better.

    Such a fit has had only noise to set its frequency by, so the given one is held until the eclipse has a shape.
    """
    frequency = found.terms.centres[FREQUENCY]
    cycles = found.points.time * frequency
    if not (runs := _faint_runs(cycles, found.residual > _FAINT * np.sqrt(found.variance))):
        return found
    knots, doubted = [], _apart(found.residual, *_neighbours(cycles))
    for run in runs:
        width, doubted[run] = (cycles[run[-1]] - cycles[run[0]]) % 1, 0
        knots.append(cycles[run[0]] + width * (0.5 + _ACROSS * (len(run) + 1) / (len(run) - 1)))
    finer = _with_knots(found.terms, np.concatenate(knots) % 1)._replace(bend=_FIRST_BEND)
    shaped = fit(found.points, finer.freeing({FREQUENCY: (frequency, frequency, 0.0)}), 2, doubted).terms
    return max(found, fit(found.points, shaped._replace(widths=finer.widths)), key=lambda either: either.evidence)


def _faint_runs(cycles: Array, is_faint: Array) -> list[Array]:
    """Return the rows of the two longest runs of faint points that are neighbours in phase, and of several cycles."""
    if is_faint.sum() < _FEWEST_CYCLES:
        return []
    order = np.argsort(cycles % 1)
    order = np.roll(order, -is_faint[order].argmin())
    runs = np.split(order, np.flatnonzero(np.diff(is_faint[order])) + 1)[1::2]
    runs = [run for run in runs if len(set(cycles[run] // 1)) >= _FEWEST_CYCLES and np.ptp(cycles[run] % 1) > 0]
    return sorted(runs, key=len)[-2:]


def _neighbours(cycles: Array) -> tuple[Array, Array]:
    """Return, for each point, the rows of the nearest points before and after it in phase that are of another cycle.

    Points of one night may stray together, so only another cycle can bear one out.
    """
    whole = np.floor(cycles)
    order = np.argsort(cycles - whole)
    whole, begins_run = whole[order], np.ones(len(order), bool)
    begins_run[1:] = whole[1:] != whole[:-1]
    starts, run = np.flatnonzero(begins_run), begins_run.cumsum()
    before, after = np.empty((2, len(order)), np.int64)
    before[order], after[order] = order[starts[run - 1] - 1], order[starts[run % len(starts)]]
    return before, after


def _apart(residual: Array, before: Array, after: Array) -> Array:
    """Return how far each residual lies outside those of its two neighbours in phase.

    A point in an eclipse that the fit still lacks agrees with its neighbours, and so is not doubted.
    """
    one, other = residual[before], residual[after]
    return residual - residual.clip(np.minimum(one, other), np.maximum(one, other))


def _agreement(found: Fit, after: Array) -> Array:
    """Return the lesser of each point's and its neighbour's squared sigmas, negated if their signs differ."""
    sigmas = found.residual / np.sqrt(found.variance)
    return np.sign(sigmas * sigmas[after]) * np.minimum(sigmas**2, sigmas[after] ** 2)


def _roughness(found: Fit, after: Array) -> Array:
    """Return, for the interval after each knot, how well its neighbouring residuals agree, about in sigmas."""
    knots = found.terms.knots
    interval, agreement = knots.searchsorted(found.cycles % 1, "right") - 1, _agreement(found, after).clip(-16, 16)
    return np.bincount(interval, agreement, len(knots)) / np.sqrt(np.bincount(interval, minlength=len(knots)) + 2)


def _may_be_narrow(found: Fit, after: Array) -> bool:
    """Return whether the residuals hint at an eclipse so narrow that only a second or a third split can follow it."""
    agreement = _agreement(found, after)
    return bool(np.sum(agreement > 25) > 2 + 3 * np.sum(agreement < -25))


def _with_knots(terms: Terms, more: Array) -> Terms:
    knots, kept = np.sort(np.append(terms.knots, more)), slice(-len(terms.knots))
    edges = np.concatenate([knots[-2:] - 1, knots])
    coefficients, unused = terms.shape((edges[:-2] + edges[1:-1] + edges[2:]) / 3), np.zeros(len(knots))
    return terms._replace(
        values=np.append(terms.values[kept], coefficients),
        centres=np.append(terms.centres[kept], unused),
        widths=np.append(terms.widths[kept], unused),
        knots=knots,
        bend=max(terms.bend, _FIRST_BEND / 3),
    )
