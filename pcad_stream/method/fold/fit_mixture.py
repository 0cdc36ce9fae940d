"""Pk-means in soft form: draw each star's component and shift by their likelihoods, then average."""

import numpy as np

from pcad_stream.method.fold.mixture import SHIFTS, Mixture, Observed, equations_of, likelihoods
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.pkmeans import pkmeans

_MOST_COMPONENTS, _STARS_EACH = 20, 80
_FACTORS = 5
_PAIRS = 4
_LEAST_SHARE, _FEWEST_STARS = 0.012, 10  # A smaller component is dissolved.
_TRIM = 0.01  # This share of the stars, those that fit worst, is left out of each round.
_LONELY = 0.02  # This share of the stars, those with the fewest close neighbours, is left out of every round.
_COMPANY = 0.012  # A star's loneliness is measured to this share of the stars, so a smaller class is lonely.
_LOCALITY = 0.5
_CONTEXT_WEIGHT = 0.4  # The weight of a factor of e in period or amplitude, against harmonics of unit length.
_PRIOR_STARS = 10.0  # This pulls the covariance of a component with few stars towards a diagonal one.
_LEAST_VARIANCE, _LEAST_CONTEXT_VARIANCE = 1e-4, 1e-3


def fit_mixture(
    stars: Observed, broad: Array, freedom: float, rounds: int, rng: np.random.Generator
) -> tuple[Mixture, Array]:
    """Fit a mixture, and return it with a mask of the stars that were allowed to shape it.

    `broad` has each star's log likelihood under the broad prior.
    """
    from scipy.cluster.vq import kmeans, vq  # Slow to import, and only training needs it.

    places, shift = _places(stars, rng)
    teaches = _has_company(places)
    stars, broad, places, shift = stars.take(teaches), broad[teaches], places[teaches], shift[teaches]
    count = int(np.clip(len(places) // _STARS_EACH, 1, _MOST_COMPONENTS))
    component = vq(places, kmeans(places, count, iter=1, thresh=1e-3, rng=rng)[0])[0]
    mixture = _first_mixture(stars, np.unique(component, return_inverse=True)[1], shift, freedom)
    for _ in range(rounds):
        mixture = refine(mixture, stars, broad, rng)
    return mixture, teaches


def refine(mixture: Mixture, stars: Observed, broad: Array, rng: np.random.Generator) -> Mixture:
    """Run one round of training: draw each star's component and shift, then update or dissolve each component."""
    pairs = likelihoods(mixture, stars, _PAIRS)
    strangeness = broad - np.logaddexp.reduce(pairs.level, axis=1)
    rows = np.flatnonzero(strangeness <= np.quantile(strangeness, 1 - _TRIM))
    drawn = (pairs.level + rng.gumbel(size=pairs.level.shape)).argmax(axis=1)[rows]
    component, shift = pairs.component[rows, drawn], pairs.shift[rows, drawn]
    counts = np.bincount(component, minlength=len(mixture.weight))
    alive = np.flatnonzero(counts >= min(max(_LEAST_SHARE * len(rows), _FEWEST_STARS), counts.max()))
    parts = [_step(mixture, k, stars.take(rows[component == k]), shift[component == k]) for k in alive.tolist()]
    return Mixture(counts[alive] / counts[alive].sum(), *_stacked(parts), mixture.freedom)


def _places(stars: Observed, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return each star's pooled harmonics with its period and amplitude, and the Pk-means shift that aligns them."""
    shapes = np.fft.irfft(np.pad(stars.waves.conj(), ((0, 0), (1, 0))), SHIFTS)
    shapes = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True).clip(1e-30)).astype(np.float32)
    clustering = pkmeans(shapes, int(np.clip(len(shapes) // _STARS_EACH, 1, 3)), rng, restarts=1)
    shift = -clustering.lag / SHIFTS
    return np.column_stack([_turned(stars.waves, shift).view(float), _CONTEXT_WEIGHT * stars.context[:, :2]]), shift


def _has_company(places: Array) -> Array:
    """Mask the stars with close neighbours. A small odd clump would stretch a component, and then look ordinary."""
    from scipy.spatial import KDTree

    count = max(int(_COMPANY * len(places)), 3)
    distances, nearest = KDTree(places).query(places, count + 1)
    reach = np.log(distances[:, -1] + 0.01)
    # Where stars lie far apart by nature, as long-period ones do, the same distance says less.
    loneliness = reach - _LOCALITY * reach[nearest[:, count // 2 + 1 :]].mean(axis=1)
    return loneliness <= np.quantile(loneliness, 1 - _LONELY)


def _turned(waves: Array, shift: Array) -> Array:
    """Return the harmonics after `shift` cycles are added to each star's phases."""
    return waves * np.exp(2j * np.pi * np.outer(shift, np.arange(1, waves.shape[1] + 1)))


def _first_mixture(stars: Observed, component: Array, shift: Array, freedom: float) -> Mixture:
    bands, size = stars.signal.shape[1], 2 * stars.signal.shape[2]
    context = np.pad(stars.context, ((0, 0), (0, size - stars.context.shape[1])))
    unknowns = np.hstack([np.tile(_turned(stars.waves, shift).view(float), bands), context])
    parts = []
    for k in range(component.max() + 1):
        members = unknowns[component == k]
        mean = members.mean(axis=0)
        covariance = (members - mean).T @ (members - mean) / len(members) + np.diag(members.var(axis=0) / 10 + 1e-4)
        parts.append((mean.reshape(-1, size), *_factored(covariance, np.diag(covariance) / 3, size)))
    return Mixture(np.bincount(component) / len(component), *_stacked(parts), freedom)


def _step(mixture: Mixture, k: int, stars: Observed, shift: Array) -> tuple[Array, Array, Array]:
    """Return component `k`'s next mean, variance and factors, with each star's noise deconvolved."""
    from scipy.linalg import block_diag

    mean, variance, factors = mixture.mean[k], mixture.variance[k], mixture.factors[k].transpose(0, 2, 1)
    (blocks, size, rank), count = factors.shape, len(shift)
    normal, right = equations_of(stars, shift)
    left = right[..., None] - normal @ mean[..., None]
    # Invert the covariance with each star's noise, and apply that to its offset. The factors are added afterwards.
    both = np.linalg.solve(np.eye(size) + normal * variance[:, None], np.concatenate([normal, left], axis=-1))
    inverse, pull = both[..., :-1], both[..., -1].reshape(count, -1)
    flat, along = factors.reshape(-1, rank), (inverse @ factors).reshape(count, -1, rank)
    root = np.linalg.inv(np.linalg.cholesky(np.eye(rank) + flat.T @ along))
    shared = root @ along.transpose(0, 2, 1)
    pull -= ((root @ (pull @ flat)[..., None]) * shared).sum(axis=1)
    shared = shared.reshape(count * rank, -1)
    inverse = block_diag(*inverse.sum(axis=0)) - shared.T @ shared

    covariance = flat @ flat.T + np.diag(variance.ravel())
    step = np.linalg.solve(inverse + np.linalg.inv(covariance), pull.sum(axis=0))
    pull -= pull.mean(axis=0)
    covariance += covariance @ (pull.T @ pull - inverse) @ covariance / count
    covariance += (np.diag(np.diag(covariance)) - covariance) * _PRIOR_STARS / (count + _PRIOR_STARS) / blocks
    return mean + step.reshape(blocks, size), *_factored(covariance, variance.ravel(), size)


def _factored(covariance: Array, variance: Array, size: int) -> tuple[Array, Array]:
    """Split a covariance into a diagonal and factors by factor analysis. `variance` is a guess at the diagonal."""
    floor = np.full(len(variance), _LEAST_VARIANCE)
    floor[-size:] = _LEAST_CONTEXT_VARIANCE
    for _ in range(3):
        scale = np.sqrt(np.maximum(variance, floor))
        powers, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        factors = scale[:, None] * axes[:, -_FACTORS:] * np.sqrt(np.maximum(powers[-_FACTORS:] - 1, 0))
        variance = np.maximum(np.diag(covariance) - (factors**2).sum(axis=1), floor)
    return variance.reshape(-1, size), np.ascontiguousarray(factors.reshape(-1, size, _FACTORS).transpose(0, 2, 1))


def _stacked(parts: list[tuple[Array, Array, Array]]) -> tuple[Array, Array, Array]:
    mean, variance, factors = map(np.array, zip(*parts, strict=True))
    return mean, variance, factors
