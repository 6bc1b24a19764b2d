"""The retention features of every row, from the networks that never saw its pair."""

import numpy as np
import pandas as pd

from xirtlike.rescoring.error_features import SUBJECTS, error_features
from xirtlike.rescoring.likelihood import log_ratio
from xirtlike.retention.crossfit import CrossFit
from xirtlike.retention.model import Forecast


def paper_features(fit: CrossFit, predicted: pd.DataFrame) -> pd.DataFrame:
    alone = [fit.peptide_predicted(side) for side in (1, 2)]
    errors = {}
    for subject, values in zip(SUBJECTS, [predicted, *alone], strict=True):
        errors[subject] = pd.DataFrame(
            {
                each.name: each.observed(fit.table)
                - values[f"{each.name}_predicted"].to_numpy(float, na_value=np.nan)
                for each in fit.dimensions
            }
        )
    return error_features(errors)


def likelihood_features(
    fit: CrossFit, forecast: Forecast, confident: np.ndarray, order: np.ndarray | slice = slice(None)
) -> pd.DataFrame:
    """With `order`, each row gets the measurements of the row that it names."""
    return pd.DataFrame(
        {
            f"{each.name}_log_likelihood_ratio": log_ratio(
                each, each.observed(fit.table)[order], forecast[each.name], confident
            )
            for each in fit.dimensions
        }
    )


def signal(fit: CrossFit, forecast: Forecast, confident: np.ndarray, seed: int) -> float:
    """By how many standard errors confident pairs fit their own retention better than one another's."""
    order = np.arange(len(confident))
    order[confident] = np.random.default_rng(seed).permutation(order[confident])
    own, other = (likelihood_features(fit, forecast, confident, rows) for rows in (slice(None), order))
    advantage = (own - other).sum(axis=1)[confident].groupby(fit.pair[confident]).mean()
    return float(advantage.mean() / (advantage.sem() + 1e-12))
