"""Two-dimensional maps in which similar rows lie close together."""

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

FEWEST_POINTS = 10

_COMPONENTS = 20


def tsne_map(points: np.ndarray, seed: int) -> pd.DataFrame:
    """`x` and `y` by t-SNE, for at least `FEWEST_POINTS` rows of coordinates."""
    from sklearn.decomposition import PCA
    from sklearn.manifold import TSNE

    count, coordinates = points.shape
    if not np.ptp(points, axis=0).any():
        return pd.DataFrame(np.zeros((count, 2)), columns=["x", "y"])
    if coordinates == 1:  # t-SNE starts from two components
        points = np.column_stack([points, np.zeros(count)])
    pca = PCA(min(_COMPONENTS, *points.shape), svd_solver="full")
    tsne = TSNE(
        perplexity=min(30, (count - 1) / 3),
        max_iter=450,
        angle=0.8,
        random_state=seed % 2**32,
    )
    # t-SNE amplifies the rounding that depends on the number of threads.
    with threadpool_limits(1):
        components = pca.fit_transform(points)
        flat = tsne.fit_transform(components)
    return pd.DataFrame(flat, columns=["x", "y"])
