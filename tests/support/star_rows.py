"""Simulated stars as a table, with a star a row."""

import numpy as np
import pyarrow as pa


def star_rows(stars):
    places = np.random.default_rng(0).uniform((0, -60), (360, 60), (len(stars), 2))
    offsets = np.cumsum([0, *(len(star.time) for star in stars)])
    names = ("time", "mag", "err")
    points = [np.concatenate([getattr(star, name) for star in stars]) for name in names]
    if stars[0].bands is not None:
        names, points = (*names, "band"), [*points, np.concatenate([star.bands for star in stars])]
    return pa.table(
        {
            "id": [star.id for star in stars],
            "period": [star.period for star in stars],
            "ra": places[:, 0],
            "dec": places[:, 1],
            "lc": pa.ListArray.from_arrays(offsets, pa.StructArray.from_arrays(points, names)),
        }
    )


def point_rows(stars):
    """With a point a row."""
    columns = {"id": np.repeat([star.id for star in stars], [len(star.time) for star in stars])}
    columns["period"] = np.concatenate([np.full(len(star.time), star.period) for star in stars])
    names = {"time": "time", "mag": "mag", "err": "err", "band": "bands"}
    return pa.table(columns | {name: np.concatenate([getattr(star, names[name]) for star in stars]) for name in names})
