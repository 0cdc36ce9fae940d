"""Simulated stars as a table, with a star a row."""

import numpy as np
import pyarrow as pa


def star_rows(stars):
    places = np.random.default_rng(0).uniform((0, -60), (360, 60), (len(stars), 2))
    offsets = np.cumsum([0, *(len(star.time) for star in stars)])
    names = ("time", "mag", "err")
    points = [np.concatenate([getattr(star, name) for star in stars]) for name in names]
    return pa.table(
        {
            "id": [star.id for star in stars],
            "period": [star.period for star in stars],
            "ra": places[:, 0],
            "dec": places[:, 1],
            "lc": pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(points, names)),
        }
    )
