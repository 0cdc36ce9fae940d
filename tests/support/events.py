"""Simulated stars that an instrument has shifted."""

from dataclasses import replace

import numpy as np

DATE = 60_900.0


def shifted(star, size=0.15, until=np.inf, date=DATE):
    return replace(star, mag=star.mag + size * ((star.time >= date) & (star.time < until)))


def with_a_tenth_shifted(stars, **options):
    return [shifted(star, **options) if n % 10 == 3 else star for n, star in enumerate(stars)]
