"""Pk-means in soft form: draw each star's component and shift by their likelihoods, then average."""

import numpy as np

from pcad_stream.method.fold.mixture import SHIFTS, Mixture, Observed, equations_of, likelihoods
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.paper.pkmeans import pkmeans

_MOST_COMPONENTS, _STARS_EACH = 20, 80
_FACTORS = 5
_PAIRS = 4
_LEAST_SHARE, _FEWEST_STARS = 0.012, 10  # A smaller component is dissolved.
_TRIM = 0.01  # The share of the stars that fit worst, and teach nothing in a round.
_LONELY = 0.02  # The share that have the least company, and never teach.
_COMPANY = 0.012  # A class smaller than this share is not its own company.
_LOCALITY = 0.5
_CONTEXT_WEIGHT = 0.4  # Of a factor of e in period or amplitude, against harmonics of unit length.
_PRIOR_STARS = 10.0  # Pulls the covariance of a component with few stars towards a diagonal one.
_LEAST_VARIANCE, _LEAST_CONTEXT_VARIANCE = 1e-4, 1e-3


def fit_mixture(
    stars: Observed, broad: Array, freedom: float, rounds: int, rng: np.random.Generator
) -> tuple[Mixture, Array]:
    """Also a mask of the stars that may teach it. `broad` has their levels under the broad prior."""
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
    """Each star's pooled harmonics with its period and amplitude, at the shift that plain Pk-means gives it."""
    shapes = np.fft.irfft(np.pad(stars.waves.conj(), ((0, 0), (1, 0))), SHIFTS)
    shapes = (shapes / np.linalg.norm(shapes, axis=1, keepdims=True).clip(1e-30)).astype(np.float32)
    clustering = pkmeans(shapes, int(np.clip(len(shapes) // _STARS_EACH, 1, 3)), rng, restarts=1)
    shift = -clustering.lag / SHIFTS
    return np.column_stack([_turned(stars.waves, shift).view(float), _CONTEXT_WEIGHT * stars.context[:, :2]]), shift


def _has_company(places: Array) -> Array:
    """A small clump of odd stars would stretch a component to itself, and then look ordinary. So it teaches nothing."""
    from scipy.spatial import KDTree

    count = max(int(_COMPANY * len(places)), 3)
    distances, nearest = KDTree(places).query(places, count + 1)
    reach = np.log(distances[:, -1] + 0.01)
    # Where stars lie far apart by nature, as long-period ones do, the same distance says less.
    loneliness = reach - _LOCALITY * reach[nearest[:, count // 2 + 1 :]].mean(axis=1)
    return loneliness <= np.quantile(loneliness, 1 - _LONELY)


def _turned(waves: Array, shift: Array) -> Array:
    return waves * np.exp(2j * np.pi * np.outer(shift, np.arange(1, waves.shape[1] + 1)))


def _first_mixture(stars: Observed, component: Array, shift: Array, freedom: float) -> Mixture:
    bands, size = stars.signal.shape[1], 2 * stars.signal.shape[2]
    context = np.pad(stars.context, ((0, 0), (0, size - stars.context.shape[1])))
    unknowns = np.hstack([np.tile(_turned(stars.waves, shift).view(float), bands), context])
    parts = []
    for k in range(component.max() + 1):
        own = unknowns[component == k]
        mean = own.mean(axis=0)
        covariance = (own - mean).T @ (own - mean) / len(own) + np.diag(own.var(axis=0) / 10 + 1e-4)
        parts.append((mean.reshape(-1, size), *_factored(covariance, np.diag(covariance) / 3, size)))
    return Mixture(np.bincount(component) / len(component), *_stacked(parts), freedom)


def _step(mixture: Mixture, k: int, stars: Observed, shift: Array) -> tuple[Array, Array, Array]:
    """One component's next mean, variance and factors, with each star's noise deconvolved."""
    from scipy.linalg import block_diag

    mean, variance, factors = mixture.mean[k], mixture.variance[k], mixture.factors[k].transpose(0, 2, 1)
    (blocks, size, rank), count = factors.shape, len(shift)
    normal, right = equations_of(stars, shift)
    left = right[..., None] - normal @ mean[..., None]
    # The inverse of the covariance with a star's noise, and that times its offset: first for the diagonal alone.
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
    """Factor analysis, from a guess at the diagonal."""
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
