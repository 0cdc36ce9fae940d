"""Simple curves whose right answers are known."""

import numpy as np

import pcad_stream as pcad

GRID = np.arange(256) / 256
TEMPLATES = (
    lambda phase: np.sin(2 * np.pi * phase),
    lambda phase: -np.exp(-(((phase - 0.5) / 0.04) ** 2)),
    lambda phase: np.interp(phase, [0, 0.15, 1], [0, 1, 0]),
    lambda phase: np.cos(4 * np.pi * phase),
    lambda phase: np.sin(6 * np.pi * phase),
    lambda phase: np.interp(phase, [0, 0.85, 1], [0, 1, 0]),
)


def observe(template, rng, points=200, noise=0.05, name="star"):
    phase = rng.random(points)
    signal = template(phase) / template(GRID).std()
    return pcad.Curve(name, phase=(phase + rng.random()) % 1, mag=15 - 0.2 * (signal + rng.normal(0, noise, points)))


def planted(k, count=400, seed=0, noise=0.15):
    rng = np.random.default_rng(seed)
    return [observe(TEMPLATES[n % k], rng, noise=noise, name=str(n)) for n in range(count)]


def shape_of(curve):
    return pcad.prepare([curve]).shapes[0]


def likeness(shape, values):
    """Maximised correlation, by brute force."""
    unit = (values - values.mean()) / np.linalg.norm(values - values.mean())
    return max(np.roll(shape, lag) @ unit for lag in range(len(shape)))
