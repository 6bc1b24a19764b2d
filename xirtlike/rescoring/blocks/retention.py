"""How well each match fits its retention, by models that never saw its pair."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.blocks.block import FeatureBlock
from xirtlike.rescoring.error_features import SUBJECTS, error_features
from xirtlike.rescoring.likelihood import LOG_RATIO, error_width, log_ratio
from xirtlike.rescoring.task import Task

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
_MOST_SEEN = 0.005
# Beside the likelihoods, the thesis's features say little more, and have long tails.
_ERROR_FEATURE_WEIGHT = 0.05


def retention_block(task: Task, fit: "CrossFit", confident: np.ndarray) -> FeatureBlock:
    """The thesis's error features, and the likelihood of what was observed.

    `confident` is a mask of the matches that this round's models learned from.
    """
    given = task.given
    features = _error_features(fit)
    weights = {}
    if given.settings.likelihood:
        weights = dict.fromkeys(features, _ERROR_FEATURE_WEIGHT)
        own_rows = np.arange(len(features))
        features = features.join(_likelihoods(fit, confident, own_rows))
    if not fit.out_of_fold.all():
        features = features[fit.out_of_fold].reindex(features.index)

    dropped = {}
    if has_seen_too_many(fit.out_of_fold, given.competition):
        dropped[RETENTION] = NOT_OUT_OF_FOLD
    elif task.recipe.judged and _signal(fit, confident, given.seed) < _LEAST_SIGNAL:
        dropped[RETENTION] = NO_SIGNAL
    return FeatureBlock(RETENTION, features, dropped=dropped, feature_weights=weights)


def has_seen_too_many(
    out_of_fold: np.ndarray, competition: TargetDecoyCompetition
) -> bool:
    """Seen rows are all targets, so no decoy shares their missing values."""
    was_seen = ~out_of_fold[competition.competes]
    return bool(was_seen.sum() > _MOST_SEEN * len(was_seen))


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
        width = 1.0
        if not dimension.is_fraction:
            width = error_width(observed[confident], forecast[confident])
        name = f"{dimension.name}_{LOG_RATIO}"
        ratios[name] = log_ratio(dimension, observed, forecast, width)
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
