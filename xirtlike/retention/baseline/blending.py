"""Blending a trained network with the linear model, as far as that predicts better."""

from dataclasses import replace

import numpy as np

from xirtlike.retention.baseline.linear_model import fit_linear_model
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.model import blend, member_forecast
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.regression import Regression
from xirtlike.retention.storage import Fold

_LINEAR_SHARES = np.linspace(0, 1, 11)
_LEAST_GAIN = 1.0  # standard errors
_MOST_FOR_LINEAR_MODEL = 50_000
_STRAY = 0.005  # the least chance that a fraction is given when forecasts are compared


def linear_blends(
    network: Network,
    weights: Weights,
    examples: TrainingExamples,
    fitted: np.ndarray,
    set_aside: np.ndarray,
) -> dict[str, Regression]:
    """The linear model of each dimension in which a share of it predicts better.

    The network learned from the examples at `fitted`. Those at `set_aside` decide.
    """
    stride = len(fitted) // _MOST_FOR_LINEAR_MODEL + 1
    fitted = fitted[::stride]
    new_pairs = examples.pairs.take(set_aside)
    network_forecast = member_forecast(network, Fold(weights), new_pairs)
    regressions = {}
    for dimension in network.dimensions:
        name = dimension.name
        weight = examples.weights[name]
        if not weight[fitted].any() or not weight[set_aside].any():
            continue
        linear = _fit_linear(network, dimension, examples, fitted)
        linear_forecast = linear.forecast(dimension, linear.position(new_pairs))
        target = examples.targets[name][set_aside]
        losses = []
        for share in _LINEAR_SHARES:
            forecast = blend(network_forecast[name], linear_forecast, share)
            losses.append(weight[set_aside] * _losses(dimension, forecast, target))
        best_share = _choose_share(np.array(losses))
        if best_share > 0:
            all_rows = np.concatenate([fitted, set_aside])
            linear = _fit_linear(network, dimension, examples, all_rows)
            regressions[name] = replace(linear, share=best_share)
    return regressions


def _choose_share(losses: np.ndarray) -> float:
    """The best share, or 1 where it beats the linear model no more than by chance.

    `losses` has the shape (`_LINEAR_SHARES`, examples).
    """
    best = np.argmin(losses.sum(axis=1))
    gains = losses[-1] - losses[best]
    standard_error = gains.std() / np.sqrt(len(gains))
    if gains.mean() < _LEAST_GAIN * standard_error:
        return 1.0
    return float(_LINEAR_SHARES[best])


def _fit_linear(
    network: Network,
    dimension: Dimension,
    examples: TrainingExamples,
    rows: np.ndarray,
) -> Regression:
    weight = examples.weights[dimension.name]
    rows = rows[weight[rows] > 0]
    target = examples.targets[dimension.name][rows]
    position = target[:, 0]
    if dimension.is_fraction:
        position = target @ dimension.fraction_positions
    return fit_linear_model(
        dimension,
        examples.pairs.take(rows),
        position,
        weight=weight[rows],
        use_charge=network.uses_charge,
    )


def _losses(
    dimension: Dimension, forecast: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """Each example's log loss for fractions, or else its absolute error."""
    if dimension.is_fraction:
        log_chances = np.log(forecast + _STRAY)
        return -np.sum(target * log_chances, axis=1)
    position = dimension.standardised(forecast[:, 0])
    return np.abs(position - target[:, 0])
