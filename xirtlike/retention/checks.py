"""Saying how far a model's predictions hold for a table that it was not trained on."""

import numpy as np
import pandas as pd
from scipy.special import bdtr

from xirtlike.retention.dimensions import MIN_PAIRS, Dimension
from xirtlike.retention.examples import pair_weights
from xirtlike.retention.model import pair_hashes
from xirtlike.retention.prediction.intervals import COVERAGE
from xirtlike.retention.verdicts import best_constant, errors_by_pair
from xirtlike.runtime.console import log

# An interval fails if it holds less, and chance would do so this rarely.
_LEAST_COVERAGE = 0.8
_CHANCE = 0.01
_LEAST_FOR_CONSTANT = 10  # pairs; the median of fewer fits them by itself


def check_dimension(dimension: Dimension, matches: pd.DataFrame, remedy: str) -> None:
    """Log the error and the coverage, as a warning with `remedy` if they are bad.

    `matches` are confident, and have the observed value beside the predicted columns.
    """
    name = dimension.name
    observed = dimension.observed(matches)
    predicted = matches[f"{name}_predicted"].to_numpy(float)
    pair, distinct = pd.factorize(pair_hashes(matches))
    pairs = len(distinct)

    error = errors_by_pair(observed, predicted, pair).mean()
    finding = f"{name} is {dimension.amount(error)} off on average"
    constant = errors_by_pair(observed, best_constant(observed, pair), pair).mean()
    is_bad = pairs >= _LEAST_FOR_CONSTANT and 0 < constant <= error
    if is_bad:
        finding += f" (one constant would be {dimension.amount(constant)} off)"

    if f"{name}_lower" in matches:
        is_inside = matches[name].between(
            matches[f"{name}_lower"], matches[f"{name}_upper"]
        )
        coverage = np.average(is_inside, weights=pair_weights(pair))
        finding += f", and its {COVERAGE:.0%} interval holds {coverage:.0%}"
        chance = bdtr(round(coverage * pairs), pairs, COVERAGE)
        is_bad |= coverage < _LEAST_COVERAGE and chance < _CHANCE

    counted = f"{pairs:,} confident pair{'s' * (pairs > 1)}"
    if not is_bad:
        log.info("On the table's %s, %s.", counted, finding)
        return
    if pairs < MIN_PAIRS:
        remedy += f" That takes {MIN_PAIRS} confident pairs."
    log.warning(
        "The model does not fit this table: on its %s, %s. %s", counted, finding, remedy
    )
