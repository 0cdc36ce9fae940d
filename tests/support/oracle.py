"""Preparation and the density in plain NumPy, as docs/method.md tells them. The compiled loops must agree."""

import numpy as np
from scipy.special import logsumexp

from pcad_stream.method.evidence.features import N_SHAPE, noise_gain
from pcad_stream.method.tuning import CURRENT

FREEDOM, NOISE_GAIN = CURRENT.freedom, noise_gain(CURRENT)


def clipped_mean(values):
    mean = values.mean()
    for _ in range(2):
        mean = np.minimum(values, 3 * mean).mean()
    return mean


def prepare(curve, bins=256):
    phase = curve.time * (1 / curve.period) % 1
    order = np.argsort(phase)
    phase, level, err, n = phase[order], -curve.mag[order], curve.err[order], len(order)
    weight = 1.25 / ((err / clipped_mean(err)) ** 2 + 0.25)

    def near(step, values=level):
        return np.roll(values, -step)

    scatter = 1.05 * clipped_mean(np.abs(level - (near(-1) + near(1)) / 2) * np.sqrt(weight))
    sign = np.where(level > near(-1), 1, -1)
    excess = np.minimum(sign * (level - near(-1)), sign * (level - near(1)))
    lean = sign * (near(-1) - near(-2) + near(1) - near(2))
    spike = (excess * np.sqrt(weight) > 3.5 * scatter) & (lean < np.maximum(4 * scatter, 0.3 * excess))
    window = np.array([near(step) for step in range(-4, 5)])
    raised = (window > window.min(axis=0) + (level - window.min(axis=0)) / 3).sum(axis=0)
    brief = (near(4, phase) - near(-4, phase)) % 1 <= 0.12
    flash = (level - np.maximum(near(-4), near(4)) > 5 * scatter) & brief & (raised <= 4) & (n > 32)
    weight[spike | flash] = 0

    spread = np.sqrt(np.cov(level, aweights=weight, ddof=0))
    reach = 2.65 * bins * np.clip(0.07 * (scatter / spread / np.sqrt(n)) ** 0.4, 0.004, 0.05)
    position = (phase - phase[np.lexsort((near(1), level))[-1]]) % 1 * bins
    grid = np.arange(bins)

    def apart(a, b):
        return np.abs((a[:, None] - b + bins / 2) % bins - bins / 2)

    pull = np.maximum(1 - (apart(grid, grid) / reach) ** 2, 0) ** 2 @ np.maximum(1 - apart(grid, position), 0) * weight
    known = pull.sum(axis=1) > 0.5
    shape = np.interp(grid, grid[known], (pull @ level)[known] / pull.sum(axis=1)[known], period=bins)
    return (shape - shape.mean()) / np.linalg.norm(shape - shape.mean())


def surprise(mixture, features, row):
    levels = []
    for cluster, weight, mean, covariance in zip(
        mixture.cluster, mixture.weight, mixture.mean, mixture.covariance, strict=True
    ):
        values = features.values[row].copy()
        if cluster == features.rival[row]:
            values[:N_SHAPE] = features.rival_shape[row, :N_SHAPE]
        elif cluster != features.cluster[row]:
            continue
        distance = (values - mean) @ np.linalg.solve(
            covariance + np.diag(features.noise[row] * NOISE_GAIN), values - mean
        )
        volume = (
            np.linalg.slogdet(covariance + np.diag(mixture.typical_noise * NOISE_GAIN))[1] - np.log(NOISE_GAIN).sum()
        )
        levels.append(np.log(weight) - volume / 2 - (FREEDOM + len(mean)) / 2 * np.log1p(distance / FREEDOM))
    return -logsumexp(levels)
