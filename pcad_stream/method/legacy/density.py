"""A density of ordinary stars inside each Pk-means cluster, which each curve's own noise widens."""

from dataclasses import dataclass

import numpy as np

from pcad_stream.method.legacy.features import N_SHAPE, Features, noise_gain
from pcad_stream.method.legacy.numbers import FoldTuning
from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled


@dataclass(frozen=True)
class FoldDensity:
    """The components of the density, with a row for each. The covariances are those of noiseless curves."""

    cluster: Array  # (components,): the cluster that each belongs to.
    weight: Array  # (components,)
    mean: Array  # (components, N_FEATURES)
    covariance: Array  # (components, N_FEATURES, N_FEATURES)
    typical_noise: float


def principal_axes(covariance: Array, columns: Array, gain: Array) -> tuple[Array, Array]:
    """Return the variances along, and projections onto, axes where a curve's noise adds the same to every variance."""
    scale = np.sqrt(gain[columns])
    variances, axes = np.linalg.eigh(covariance[..., columns[:, None], columns] / np.outer(scale, scale))
    return variances, np.ascontiguousarray(np.swapaxes(axes, -1, -2) / scale)


class Surprise:
    """Computes each curve's surprise: minus the log density over some of the feature columns.

    The next nearest cluster counts too, or a class would look strange where it spills over a cluster's border.
    """

    def __init__(self, mixture: FoldDensity, columns: Array, tuning: FoldTuning) -> None:
        self._freedom = tuning.freedom
        self._columns = columns
        self._cluster = mixture.cluster
        self._mean = np.ascontiguousarray(mixture.mean[:, columns])
        self._variances, self._axes = principal_axes(mixture.covariance, columns, noise_gain(tuning))
        # The height is that at typical noise: at its own, a noisy curve would be surprising for being noisy.
        self._height = np.log(mixture.weight) - 0.5 * np.log(self._variances + mixture.typical_noise).sum(axis=1)

    def __call__(self, features: Features) -> Array:
        surprise = np.empty(len(features.noise))
        _surprise(
            features.values,
            features.noise,
            features.cluster,
            features.rival,
            features.rival_shape,
            self._columns,
            self._cluster,
            self._mean,
            self._axes,
            self._variances,
            self._height,
            self._freedom,
            surprise,
        )
        return surprise


@compiled(reorder=True)
def _surprise(
    values: Array,
    noise: Array,
    cluster: Array,
    rival: Array,
    rival_shape: Array,
    columns: Array,
    owner: Array,
    mean: Array,
    axes: Array,
    variances: Array,
    height: Array,
    freedom: float,
    surprise: Array,
) -> None:
    d = len(columns)
    offset = np.empty(d)
    for i in range(len(values)):
        top, total = -1e300, 0.0
        for m in range(len(owner)):
            if owner[m] != cluster[i] and owner[m] != rival[i]:
                continue
            for a in range(d):
                is_from_values = owner[m] == cluster[i] or a >= N_SHAPE
                offset[a] = (values[i, columns[a]] if is_from_values else rival_shape[i, a]) - mean[m, a]
            distance = 0.0
            for a in range(d):
                along = 0.0
                for b in range(d):
                    along += axes[m, a, b] * offset[b]
                distance += along * along / (variances[m, a] + noise[i])
            level = height[m] - (freedom + d) / 2 * np.log(1 + distance / freedom)
            if level > top:
                top, total = level, total * np.exp(top - level) + 1
            else:
                total += np.exp(level - top)
        surprise[i] = -top - np.log(total)


def reference_surprise(mixture: FoldDensity, star: Features, tuning: FoldTuning) -> float:
    """Compute `Surprise` for one curve over all the columns, in plain NumPy."""
    gain, levels = noise_gain(tuning), []
    for part in np.flatnonzero(np.isin(mixture.cluster, [star.cluster, star.rival])):
        shape = star.values if mixture.cluster[part] == star.cluster else star.rival_shape
        offset = np.concatenate([shape[:N_SHAPE], star.values[N_SHAPE:]]) - mixture.mean[part]
        covariance = mixture.covariance[part]
        distance = offset @ np.linalg.solve(covariance + np.diag(star.noise * gain), offset)
        volume = np.linalg.slogdet(covariance + np.diag(mixture.typical_noise * gain))[1] - np.log(gain).sum()
        falloff = (tuning.freedom + len(offset)) / 2 * np.log1p(distance / tuning.freedom)
        levels.append(np.log(mixture.weight[part]) - volume / 2 - falloff)
    return -np.logaddexp.reduce(levels)
