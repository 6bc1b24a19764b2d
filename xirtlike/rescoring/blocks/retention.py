"""How well each match fits its retention, by networks that never saw its pair."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.error_features import SUBJECTS, error_features
from xirtlike.rescoring.likelihood import log_ratio

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit

RETENTION = "retention"
NO_SIGNAL = (
    "it shows no signal: it is predicted no better than by chance. "
    "Check that the times and fractions belong to these matches"
)
NOT_OUT_OF_FOLD = (
    "the pretrained weights have seen too many of these matches to judge the others fairly. "
    "--pretrained none avoids this"
)

_LEAST_SIGNAL = 4.0  # standard errors
# Rows that the pretrained weights saw are all targets, so no decoy shares their missing values.
_MOST_SEEN = 0.005
# Beside the likelihoods, the thesis's features say little more, and have long tails.
_ERROR_FEATURE_WEIGHT = 0.05


def retention_block(given: BlockInput) -> FeatureBlock | None:
    """The thesis's error features, and the likelihood of what was observed."""
    fit = given.retention
    if fit is None or given.confident is None:
        return None
    features = _error_features(fit)
    feature_weights = {}
    if given.settings.likelihood:
        feature_weights = dict.fromkeys(features, _ERROR_FEATURE_WEIGHT)
        features = features.join(
            _likelihoods(fit, given.confident, np.arange(len(features)))
        )
    if not fit.out_of_fold.all():
        features = features[fit.out_of_fold].reindex(features.index)

    competes = given.competition.competes
    dropped = {}
    if (competes & ~fit.out_of_fold).sum() > _MOST_SEEN * competes.sum():
        dropped[RETENTION] = NOT_OUT_OF_FOLD
    elif (
        given.settings.learn_scale
        and _signal(fit, given.confident, given.seed) < _LEAST_SIGNAL
    ):
        dropped[RETENTION] = NO_SIGNAL
    return FeatureBlock(
        RETENTION, features, dropped=dropped, feature_weights=feature_weights
    )


def _error_features(fit: "CrossFit") -> pd.DataFrame:
    predictions = (fit.predicted, fit.peptide_predicted(1), fit.peptide_predicted(2))
    errors = {}
    for subject, predicted in zip(SUBJECTS, predictions, strict=True):
        by_dimension = {}
        for dimension in fit.dimensions:
            expected = predicted[f"{dimension.name}_predicted"].to_numpy(
                float, na_value=np.nan
            )
            by_dimension[dimension.name] = dimension.observed(fit.table) - expected
        errors[subject] = pd.DataFrame(by_dimension)
    return error_features(errors)


def _likelihoods(
    fit: "CrossFit", confident: np.ndarray, measured_in: np.ndarray
) -> pd.DataFrame:
    """The log likelihood ratio per dimension, when each row has the measurements of the row `measured_in`."""
    ratios = {}
    for dimension in fit.dimensions:
        observed = dimension.observed(fit.table)[measured_in]
        ratio = log_ratio(dimension, observed, fit.forecast[dimension.name], confident)
        ratios[f"{dimension.name}_log_likelihood_ratio"] = ratio
    return pd.DataFrame(ratios)


def _signal(fit: "CrossFit", confident: np.ndarray, seed: int) -> float:
    """By how many standard errors confident pairs fit their own retention better than one another's."""
    own = np.arange(len(confident))
    shuffled = own.copy()
    shuffled[confident] = np.random.default_rng(seed).permutation(own[confident])
    difference = _likelihoods(fit, confident, own) - _likelihoods(
        fit, confident, shuffled
    )
    by_pair = difference[confident].groupby(fit.pair[confident]).mean()
    # One dimension without signal must not hide another that has some.
    by_pair["all"] = by_pair.sum(axis=1)
    return float((by_pair.mean() / (by_pair.sem() + 1e-12)).max())
