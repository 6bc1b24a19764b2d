"""The thesis's features: 43 for three dimensions, 34 for two, 13 for one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

# The pair, then its longer and its shorter peptide, each predicted alone.
SUBJECTS = ("pair", "peptide1", "peptide2")


def error_features(errors: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Errors, their sizes and their squares, and summaries of them.

    Args:
        errors: For each subject, observed minus predicted, with a row per match and a
            column per dimension. A missing error takes the median of each feature that
            it feeds, which favours no match.

    Returns:
        A row per match.
    """
    features: dict[str, np.ndarray] = {}
    sizes = []
    for subject, table in errors.items():
        signed = _filled(table)
        size = _filled(table.abs())
        sizes.append(size)
        for place, dimension in enumerate(table):
            features[f"{subject}_{dimension}_error"] = signed[:, place]
            features[f"{subject}_{dimension}_abs_error"] = size[:, place]
            features[f"{subject}_{dimension}_squared_error"] = size[:, place] ** 2
        if table.shape[1] > 1:  # with one dimension these would repeat the above
            features[f"{subject}_median_abs_error"] = np.median(size, axis=1)
            features[f"{subject}_sum_abs_error"] = size.sum(axis=1)
            features[f"{subject}_max_error"] = signed.max(axis=1)
            features[f"{subject}_min_error"] = signed.min(axis=1)
    every_size = np.hstack(sizes)
    features["all_log2_product"] = np.log2(every_size + 0.1).sum(axis=1)
    features["all_sum_abs_error"] = every_size.sum(axis=1)
    features["all_min_abs_error"] = every_size.min(axis=1)
    features["all_max_abs_error"] = every_size.max(axis=1)
    return pd.DataFrame(features, copy=False)


def _filled(table: pd.DataFrame) -> np.ndarray:
    return table.fillna(table.median()).fillna(0).to_numpy(np.float32)
