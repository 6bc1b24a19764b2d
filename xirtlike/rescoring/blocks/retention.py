"""How well each match fits its retention, by models that never saw its pair."""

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
    "the pretrained weights have seen too many of these matches to judge the others "
    "fairly. --pretrained none avoids this"
)

_LEAST_SIGNAL = 4.0  # standard errors
# Rows that the pretrained weights saw are all targets, so no decoy shares their
# missing values.
_MOST_SEEN = 0.005
# Beside the likelihoods, the thesis's features say little more, and have long tails.
_ERROR_FEATURE_WEIGHT = 0.05


def retention_block(
    given: BlockInput, fit: "CrossFit", confident: np.ndarray
) -> FeatureBlock:
    """The thesis's error features, and the likelihood of what was observed.

    Args:
        given: The matches, their competition and the settings.
        fit: The out-of-fold predictions of this round.
        confident: A boolean mask of the matches that those learned from.
    """
    features = _error_features(fit)
    weights = {}
    if given.settings.likelihood:
        weights = dict.fromkeys(features, _ERROR_FEATURE_WEIGHT)
        own_rows = np.arange(len(features))
        features = features.join(_likelihoods(fit, confident, own_rows))
    if not fit.out_of_fold.all():
        features = features[fit.out_of_fold].reindex(features.index)

    was_seen = ~fit.out_of_fold[given.competition.competes]
    needs_signal = given.settings.learn_scale
    dropped = {}
    if was_seen.sum() > _MOST_SEEN * len(was_seen):
        dropped[RETENTION] = NOT_OUT_OF_FOLD
    elif needs_signal and _signal(fit, confident, given.seed) < _LEAST_SIGNAL:
        dropped[RETENTION] = NO_SIGNAL
    return FeatureBlock(RETENTION, features, dropped=dropped, feature_weights=weights)


def _error_features(fit: "CrossFit") -> pd.DataFrame:
    predictions = (fit.predicted, fit.peptide_predicted(1), fit.peptide_predicted(2))
    errors = {}
    for subject, predicted in zip(SUBJECTS, predictions, strict=True):
        by_dimension = {}
        for dimension in fit.dimensions:
            column = predicted[f"{dimension.name}_predicted"]
            expected = column.to_numpy(float, na_value=np.nan)
            by_dimension[dimension.name] = dimension.observed(fit.table) - expected
        errors[subject] = pd.DataFrame(by_dimension)
    return error_features(errors)


def _likelihoods(
    fit: "CrossFit", confident: np.ndarray, measured_in: np.ndarray
) -> pd.DataFrame:
    """Log likelihood ratios, if each row had the measurements of row `measured_in`."""
    ratios = {}
    for dimension in fit.dimensions:
        observed = dimension.observed(fit.table)[measured_in]
        forecast = fit.forecast[dimension.name]
        name = f"{dimension.name}_log_likelihood_ratio"
        ratios[name] = log_ratio(dimension, observed, forecast, confident)
    return pd.DataFrame(ratios)


def _signal(fit: "CrossFit", confident: np.ndarray, seed: int) -> float:
    """By how many standard errors pairs fit their own retention better than others'."""
    own_rows = np.arange(len(confident))
    other_rows = own_rows.copy()
    rng = np.random.default_rng(seed)
    other_rows[confident] = rng.permutation(own_rows[confident])
    with_own = _likelihoods(fit, confident, own_rows)
    with_others = _likelihoods(fit, confident, other_rows)

    difference = (with_own - with_others)[confident]
    by_pair = difference.groupby(fit.pair[confident]).mean()
    # One dimension without signal must not hide another that has some.
    by_pair["all"] = by_pair.sum(axis=1)
    standard_errors = by_pair.mean() / (by_pair.sem() + 1e-12)
    return float(standard_errors.max())
