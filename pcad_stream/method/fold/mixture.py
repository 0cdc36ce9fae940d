"""What is ordinary: a mixture of Gaussians over each band's harmonics and the star's context, at any shift in phase.

The unknowns come in blocks of one size: a block for each band, and last the context, padded. A component's covariance
is `factors @ factors.T` and a diagonal. The points are linear in the unknowns, so a star's likelihood is exact for each
component and shift. Only the few such pairs that a rough match picks are computed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pcad_stream.method.fold.sums import fill_normal, normals_of
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.cholesky import eliminate
from pcad_stream.method.numerics.compiling import compiled, dot, inner

SHIFTS = 64


class Mixture(NamedTuple):
    """The components of the mixture, with a row for each."""

    weight: Array  # (components,)
    mean: Array  # (components, blocks, unknowns)
    variance: Array  # (components, blocks, unknowns): the diagonal part of the covariance.
    factors: Array  # (components, blocks, factors, unknowns)
    # Given the shape, the context follows Student's t with these degrees of freedom, since odd periods are commoner
    # than in a Gaussian.
    freedom: float


class Observed(NamedTuple):
    """All that each star's points and period say of the mixture's unknowns. The first four fields are `Fitted`'s."""

    window: Array  # (stars, bands, 2 * harmonics + 1)
    signal: Array  # (stars, bands, harmonics)
    waves: Array  # (stars, harmonics)
    doubt: Array  # (stars, harmonics)
    context: Array  # (stars, columns): the log period, the log of the stretched amplitude, and any colours.
    precision: Array  # (stars, columns, columns): the context's inverse covariance, zero for what is unknown.

    def take(self, rows: Array | slice) -> "Observed":
        return Observed(*(column[rows] for column in self))


class Pairs(NamedTuple):
    """Pairs of a component and a shift. Each field is (stars, pairs), and the likeliest pair need not come first."""

    component: Array
    shift: Array  # The cycles to add to the star's phases.
    level: Array  # The log of the component's weight times the likelihood.


def likelihoods(mixture: Mixture, stars: Observed, count: int) -> Pairs:
    """Score the `count` pairs that roughly match each star best, up to a factor that is the same for all pairs."""
    component, shift = rough_pairs(mixture, stars, count)
    return Pairs(component, shift, exact_levels(mixture, stars, component, shift))


def rough_pairs(mixture: Mixture, stars: Observed, count: int) -> tuple[Array, Array]:
    """Return each star's `count` best components and shifts, from its pooled curve, as if unknowns were independent."""
    waves, spread, context = _in_brief(mixture)
    table = _turns_by_shift(waves.shape[1])
    component, shift = np.full((len(stars.waves), count), -1), np.zeros((len(stars.waves), count))
    _match(stars, np.log(mixture.weight), waves, spread, context, mixture.freedom, table, component, shift)
    return component, shift


@cache
def _turns_by_shift(harmonics: int) -> Array:
    """Return the real and the imaginary part of each harmonic's turn at every shift, as (2 * harmonics, SHIFTS)."""
    turns = np.exp(-2j * np.pi * np.outer(np.arange(1, harmonics + 1), np.arange(SHIFTS)) / SHIFTS)
    return np.stack([turns.real, turns.imag], axis=1).reshape(-1, SHIFTS).astype(np.float32)


def _in_brief(mixture: Mixture) -> tuple[Array, Array, Array]:
    """Return, by component, the harmonics of the bands' mean, their variances, and the context's mean and variance."""
    total = mixture.variance + (mixture.factors**2).sum(axis=2)
    waves = np.ascontiguousarray(mixture.mean[:, :-1].mean(axis=1)).view(complex)
    spread = total[:, :-1].reshape(len(waves), -1, waves.shape[1], 2).mean(axis=(1, 3))
    return waves, spread, np.array([mixture.mean[:, -1], total[:, -1]])


@compiled(reorder=True)
def _match(
    stars: Observed,
    log_weight: Array,
    waves: Array,
    spread: Array,
    context: Array,
    freedom: float,
    table: Array,
    component: Array,
    shift: Array,
) -> None:
    """Fill `component` and `shift` with each star's best pairs, from the peaks of its rough fit over the shifts."""
    fit, best = np.empty(SHIFTS + 2, np.float32), np.empty(component.shape[1])
    inside = fit[1:]
    for star in range(len(component)):
        best[:] = -np.inf
        for k in range(len(log_weight)):
            distance, volume, fit[:] = 0.0, 1.0, 0
            for j in range(2):  # The period and the amplitude.
                if stars.precision[star, j, j] > 0:
                    variance = context[1, k, j] + 1 / stars.precision[star, j, j]
                    distance += (stars.context[star, j] - context[0, k, j]) ** 2 / variance
                    volume *= variance
            level = log_weight[k] - (freedom + 2) / 2 * np.log1p(distance / freedom)
            for h in range(waves.shape[1]):
                observed, usual, variance = stars.waves[star, h], waves[k, h], spread[k, h] + stars.doubt[star, h]
                level -= (observed.real**2 + observed.imag**2 + usual.real**2 + usual.imag**2) / variance / 2
                volume *= variance * variance
                product = observed * usual.conjugate() * (1 / variance)
                real, imag, cosines, sines = (
                    np.float32(product.real),
                    np.float32(product.imag),
                    table[2 * h],
                    table[2 * h + 1],
                )
                for s in range(SHIFTS):
                    inside[s] += real * cosines[s] + imag * sines[s]
            fit[0], fit[-1] = fit[-2], fit[1]
            level -= np.log(volume) / 2
            for s in range(SHIFTS):
                before, here, after = fit[s], fit[s + 1], fit[s + 2]
                is_peak = before <= here > after or (s == 0 and before == here == after)
                if is_peak and level + here > best[-1]:
                    past = (after - before) / (4 * here - 2 * before - 2 * after + 1e-30)
                    _keep_best(level + here, k, (s + past) / SHIFTS, best, component[star], shift[star])


@inner()
def _keep_best(level: float, k: int, cycles: float, best: Array, component: Array, shift: Array) -> None:
    """Insert a pair into a star's list of the best, which is kept in falling order of level."""
    for place in range(len(best)):
        if level > best[place]:
            best[place], level = level, best[place]
            component[place], k = k, component[place]
            shift[place], cycles = cycles, shift[place]


class _MixtureWorkspace(NamedTuple):
    window: Array
    normal: Array
    right: Array
    system: Array  # Its rows and columns are a block's unknowns, then the factors, then the misfit.


@compiled(reorder=True)
def exact_levels(mixture: Mixture, stars: Observed, component: Array, shift: Array) -> Array:
    """Return the log of weight times likelihood, as (stars, pairs). A component of -1 gives minus infinity."""
    blocks, rank, size = mixture.factors.shape[1:]
    levels, shared = np.full(component.shape, -np.inf), np.empty((rank + 1, rank + 1))
    system = np.empty((size + rank + 1, size + rank + 1))
    workspace = _MixtureWorkspace(np.empty(size + 1, np.complex128), np.empty((size, size)), np.empty(size), system)
    for star in range(len(component)):
        for pair in range(component.shape[1]):
            k, volume, of_shape = component[star, pair], 0.0, 0.0
            if k < 0:
                continue
            shared[:] = 0
            for block in range(blocks):
                if block < blocks - 1:
                    used = _set_band(stars.window[star, block], stars.signal[star, block], shift[star, pair], workspace)
                else:
                    of_shape = _integrate_factors(shared, system)[1]
                    used = _set_context(stars.context[star], stars.precision[star], workspace)
                if used:
                    prior = mixture.mean[k, block], mixture.variance[k, block], mixture.factors[k, block]
                    volume += _integrate_block(used, prior[0], prior[1], prior[2], workspace, shared)
            of_factors, misfit = _integrate_factors(shared, system)
            distance = max(misfit - of_shape + dot(stars.context[star], workspace.right), 0.0)
            of_context = (mixture.freedom + 2) * np.log1p(distance / mixture.freedom)
            levels[star, pair] = np.log(mixture.weight[k]) - (volume + of_factors + of_shape + of_context) / 2
    return levels


@inner()
def _integrate_factors(shared: Array, spare: Array) -> tuple[float, float]:
    """Integrate out the shared factors. Return the log of the volume, and the misfit that is left."""
    rank = len(shared) - 1
    for f in range(rank + 1):
        for other in range(f, rank + 1):
            spare[f, other] = shared[f, other] + (f == other < rank)
    return eliminate(spare, rank, rank + 1), spare[rank, rank]


@inner()
def _set_band(window: Array, signal: Array, shift: float, workspace: _MixtureWorkspace) -> int:
    """Put a band's normal equations at a shift into the workspace. Return how many unknowns they have."""
    if window[0].real == 0:
        return 0
    turn, wave = complex(np.cos(2 * np.pi * shift), np.sin(2 * np.pi * shift)), 1 + 0j
    for k in range(len(window)):
        workspace.window[k], wave = window[k] * wave, wave * turn
        if k < len(signal):
            workspace.right[2 * k], workspace.right[2 * k + 1] = (signal[k] * wave).real, (signal[k] * wave).imag
    fill_normal(workspace.window, workspace.normal)
    return 2 * len(signal)


@inner()
def _set_context(context: Array, precision: Array, workspace: _MixtureWorkspace) -> int:
    for j in range(len(context)):
        workspace.right[j] = dot(context, precision[j])
        for k in range(len(context)):
            workspace.normal[j, k] = precision[j, k]
    return len(context)


@inner(reorder=True)
def _integrate_block(
    size: int, mean: Array, variance: Array, factors: Array, workspace: _MixtureWorkspace, shared: Array
) -> float:
    """Integrate out one block's unknowns, and add what is left to `shared`. Return the log of the volume."""
    system, rank, misfit, volume = workspace.system, len(factors), 0.0, 1.0
    last, pulled = size + rank, workspace.system[-1, :size]
    for j in range(size):
        normal, row = workspace.normal[j, :size], system[j]
        for k in range(size):
            row[k] = normal[k]
        row[j] += 1 / variance[j]
        row[last] = workspace.right[j] - dot(normal, mean)
        misfit -= mean[j] * (workspace.right[j] + row[last])
        volume *= variance[j]
        for f in range(rank):
            row[size + f] = dot(normal, factors[f])
    for f in range(rank + 1):
        for j in range(size):
            pulled[j] = system[j, size + f]
        for other in range(min(f + 1, rank)):
            system[size + other, size + f] = dot(pulled, factors[other])
    system[last, last] = misfit
    logs = np.log(volume) + eliminate(system, size, last + 1)
    for f in range(rank + 1):
        for other in range(f, rank + 1):
            shared[f, other] += system[size + f, size + other]
    return logs


def equations_of(stars: Observed, shift: Array) -> tuple[Array, Array]:
    """Return the matrix and the right side of each star's normal equations at its shift, by star and block."""
    turns = np.exp(2j * np.pi * shift[:, None, None] * np.arange(stars.window.shape[2]))
    harmonics, used = stars.signal.shape[2], stars.context.shape[1]
    normal = np.pad(normals_of(stars.window * turns), ((0, 0), (0, 1), (0, 0), (0, 0)))
    right = np.pad((stars.signal * turns[..., 1 : harmonics + 1]).view(float), ((0, 0), (0, 1), (0, 0)))
    normal[:, -1, :used, :used] = stars.precision
    right[:, -1, :used] = np.einsum("sjk,sk->sj", stars.precision, stars.context)
    return normal, right


def reference_rough_levels(mixture: Mixture, star: Observed) -> Array:
    """Compute `_match`'s levels in plain NumPy, as (components, shifts), for one star with a period and amplitude."""
    waves, spread, (mean, variance) = _in_brief(mixture)
    spread, variance = spread + star.doubt, variance[:, :2] + 1 / np.diag(star.precision[0])[:2]
    turned = star.waves * np.exp(2j * np.pi * np.outer(np.arange(SHIFTS) / SHIFTS, np.arange(1, waves.shape[1] + 1)))
    of_shape = (np.abs(turned - waves[:, None]) ** 2 / spread[:, None] + 2 * np.log(spread[:, None])).sum(axis=2)
    distance = ((star.context[0, :2] - mean[:, :2]) ** 2 / variance).sum(axis=1)
    of_context = (mixture.freedom + 2) * np.log1p(distance / mixture.freedom) + np.log(variance).sum(axis=1)
    return (np.log(mixture.weight) - of_context / 2)[:, None] - of_shape / 2


def reference_level(mixture: Mixture, star: Observed, k: int, shift: float) -> float:
    """Compute `exact_levels` for one star and one pair in plain NumPy, with the component's whole covariance."""
    from scipy.linalg import block_diag

    [normal], [right] = equations_of(star, np.array([shift]))
    mean, factors = mixture.mean[k].ravel(), np.hstack(list(mixture.factors[k]))
    covariance = factors.T @ factors + np.diag(mixture.variance[k].ravel())

    def integrated(is_used: Array) -> tuple[float, float]:
        matrix, side = block_diag(*(normal * is_used[:, None, None])), (right * is_used[:, None]).ravel()
        left, widened = side - matrix @ mean, np.eye(len(mean)) + matrix @ covariance
        return np.linalg.slogdet(widened)[1], -mean @ (side + left) - left @ covariance @ np.linalg.solve(widened, left)

    volume, misfit = integrated(np.ones(len(normal)))
    of_shape = integrated(np.arange(len(normal)) < len(normal) - 1)[1]
    distance = misfit - of_shape + star.context[0] @ star.precision[0] @ star.context[0]
    return (
        np.log(mixture.weight[k])
        - (volume + of_shape + (mixture.freedom + 2) * np.log1p(distance / mixture.freedom)) / 2
    )
