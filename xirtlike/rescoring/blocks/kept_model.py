"""Retention by a model from other runs, for a list with few matches to learn from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.retention import (
    NOT_OUT_OF_FOLD,
    RETENTION,
    has_seen_too_many,
)
from xirtlike.rescoring.likelihood import LOG_RATIO, log_ratio
from xirtlike.retention.adaptation.transfer import load_model
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.model import RetentionModel, pair_hashes

MISFIT = (
    "the targets fit the model's predictions no better than the decoys do. "
    "Check that it was trained on this gradient and these fractions"
)

_LEAST_LEAD = 2.5  # standard errors
_WIDTHS = np.geomspace(0.5, 16, 11)  # of the errors, in the forecast's spreads
_RIGHT_SHARE = 0.2  # of a weak list; only its order of magnitude matters


@dataclass(frozen=True)
class KeptModel:
    """A model as it was stored, applied to the table.

    Attributes:
        name: As the user gave it.
        predicted: The `<dimension>_predicted` columns.
        block: The likelihoods of the dimensions that fit, or why there are none.
    """

    name: str
    model: RetentionModel
    predicted: pd.DataFrame
    block: FeatureBlock


def apply_kept_model(given: BlockInput, name: str, threads: int | None) -> KeptModel:
    """Predict each match by the folds that never saw it, and check each dimension."""
    matches = given.matches
    model = load_model(name)
    unseen = ~model.has_seen(pair_hashes(matches))
    forecast = model.forecast(model.encode(matches), unseen, matches["run"], threads)

    features = {}
    misfits = {}
    for dimension in model.dimensions:
        if dimension.name not in matches:
            continue
        ratio = _likeliest_ratio(dimension, matches, forecast[dimension.name])
        feature = f"{dimension.name}_{LOG_RATIO}"
        if _lead_of_targets(ratio, given.competition) >= _LEAST_LEAD:
            features[feature] = ratio
        else:
            misfits[feature] = MISFIT

    if has_seen_too_many(unseen.sum(axis=1) > 0, given.competition):
        misfits = {RETENTION: NOT_OUT_OF_FOLD}
    elif not features:
        misfits = {RETENTION: MISFIT}
    block = FeatureBlock(RETENTION, pd.DataFrame(features, matches.index), {}, misfits)
    return KeptModel(name, model, model.best(forecast, matches.index), block)


def _likeliest_ratio(
    dimension: Dimension, matches: pd.DataFrame, forecast: np.ndarray
) -> np.ndarray:
    """The log ratio, for errors as wide as best explains this mix of right and wrong."""

    def log_likelihood(ratio: np.ndarray) -> float:
        return float(np.log1p(_RIGHT_SHARE * np.expm1(ratio)).sum())

    observed = dimension.observed(matches)
    ratios = (log_ratio(dimension, observed, forecast, width) for width in _WIDTHS)
    return max(ratios, key=log_likelihood)


def _lead_of_targets(values: np.ndarray, competition: TargetDecoyCompetition) -> float:
    """By how many standard errors target pairs have higher values than decoy pairs."""
    rows = competition.competes
    table = pd.DataFrame({"value": values, "is_target": competition.is_target})[rows]
    pairs = table.groupby(competition.keys.sequence_pair[rows]).mean()
    if len(pairs) < 2 or (pairs.nunique() < 2).any():
        return 0.0
    return float(pairs["value"].corr(pairs["is_target"]) * np.sqrt(len(pairs)))
