"""Whether predictions are of any use: beside a constant, and beside a linear model."""

import numpy as np

from xirtlike.retention.examples import pair_weights
from xirtlike.retention.storage import StoredModel
from xirtlike.retention.summary import Verdict
from xirtlike.runtime.console import log

# One predictor beats another by so many standard errors, and by this share of its error.
_LEAST_EVIDENCE = 2.0
_LEAST_GAIN = 0.05


def judge(
    observed: np.ndarray, predicted: np.ndarray, linear: np.ndarray, pair: np.ndarray
) -> Verdict:
    """Judge out-of-fold predictions. Arrays have a finite value for each match."""
    error = errors_by_pair(observed, predicted, pair)
    constant_error = errors_by_pair(observed, best_constant(observed, pair), pair)
    linear_error = errors_by_pair(observed, linear, pair)
    return Verdict(
        error=round(float(error.mean()), 4),
        constant_error=round(float(constant_error.mean()), 4),
        linear_error=round(float(linear_error.mean()), 4),
        beats_constant=beats(error, constant_error),
        loses_to_linear=beats(linear_error, error),
    )


def errors_by_pair(
    observed: np.ndarray, predicted: np.ndarray | float, pair: np.ndarray
) -> np.ndarray:
    """The mean absolute error of each distinct `pair`."""
    _, pair = np.unique(pair, return_inverse=True)
    return np.bincount(pair, pair_weights(pair) * np.abs(observed - predicted))


def best_constant(observed: np.ndarray, pair: np.ndarray) -> float:
    """The median, with each pair counting once."""
    weight = pair_weights(pair)
    return float(np.quantile(observed, 0.5, weights=weight, method="inverted_cdf"))


def beats(errors: np.ndarray, others: np.ndarray) -> bool:
    """Whether the errors of some pairs are clearly less than others of the same pairs."""
    gains = others - errors
    standard_error = gains.std() / np.sqrt(len(gains))
    least = max(_LEAST_EVIDENCE * standard_error, _LEAST_GAIN * others.mean())
    return bool(gains.mean() > least)


def warn_of_bad_verdicts(model: StoredModel, subject: str = "The model") -> None:
    """Warn of each dimension in which a simpler predictor does as well, or better."""
    for dimension in model.network.dimensions:
        verdict = model.verdicts.get(dimension.name)
        if verdict is None or (verdict.beats_constant and not verdict.loses_to_linear):
            continue
        name = dimension.name
        if verdict.beats_constant:
            finding = f"predicts {name} poorly"
        else:
            finding = f"has not learned {name}, so do not use these predictions"
        advice = "Check that each value belongs to its match, and that the matches are right."
        if verdict.loses_to_linear:
            advice = "The default retention settings may do better."
        errors = (verdict.error, verdict.linear_error, verdict.constant_error)
        log.warning(
            "%s %s: out of fold it was %s off, a linear model of the residues %s, and "
            "one constant for all pairs %s. %s",
            subject,
            finding,
            *map(dimension.amount, errors),
            advice,
        )
