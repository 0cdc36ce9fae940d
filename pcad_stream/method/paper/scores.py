"""The paper's two anomaly scores, from each curve's correlation with each centroid. For both, lower is stranger."""

import numpy as np

from pcad_stream.method.numerics.arrays import Array
from pcad_stream.method.numerics.compiling import compiled


@compiled()
def global_score(correlations: Array, shares: Array) -> Array:
    """Return each star's correlation with the centroids, averaged by their clusters' shares of the stars."""
    scores = np.zeros(len(correlations))
    for star in range(len(correlations)):
        for cluster in range(len(shares)):
            scores[star] += shares[cluster] * correlations[star, cluster]
    return scores


def reference_global_score(correlations: Array, shares: Array) -> Array:
    return correlations @ shares


def local_score(correlations: Array) -> tuple[Array, Array]:
    """Return each star's correlation with its nearest centroid, and which that is.

    The paper writes min, but means max.
    """
    nearest = correlations.argmax(axis=1)
    return correlations[np.arange(len(nearest)), nearest].astype(float), nearest
