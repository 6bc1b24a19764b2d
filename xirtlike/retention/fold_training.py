"""Training the model of one fold on the confident rows of the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.retention.adaptation import adapt
from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.examples import Examples
from xirtlike.retention.linear_model import fit_linear_model
from xirtlike.retention.model import blend, member_forecast
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.plan import TrainingPlan
from xirtlike.retention.regression import Regression
from xirtlike.retention.storage import Fold
from xirtlike.retention.summary import EpochLoss
from xirtlike.retention.training.schedules import (
    CONTINUED,
    FROM_PRETRAINED,
    FROM_SCRATCH,
)
from xirtlike.retention.transfer import calibrate, inherit
from xirtlike.runtime.errors import TooLittleData

_VALIDATION_SHARE = (
    0.1  # of the training pairs, where the validation loss steers training
)
_CURVE_SAMPLE = 256  # held-out examples, where it steers nothing

# The training pairs on which the network and the linear model are compared.
_BLEND_SHARE = 0.2
_MOST_FOR_BLEND = 80
_LINEAR_SHARES = np.linspace(0, 1, 11)
_MOST_FOR_LINEAR_MODEL = 50_000
_STRAY = 0.005  # the least chance that a fraction is given when forecasts are compared


@dataclass(frozen=True)
class FoldFit:
    """One fold after a round.

    Attributes:
        member: What is stored of it.
        drift: Its runs' drift, standardised and in the order of the plan's runs.
        history: The loss of each epoch so far; empty if the network was not trained.
        set_aside: The training pairs that its network never fitted.
    """

    member: Fold
    drift: Drift
    history: list[EpochLoss]
    set_aside: np.ndarray


def fit_fold(
    plan: TrainingPlan,
    fold: int,
    examples: Examples,
    share: float,
    earlier: FoldFit | None,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Train one fold.

    Args:
        plan: The network, its start and the folds.
        fold: The fold to leave out.
        examples: The confident examples of all folds.
        share: The share of the other folds' pairs to use.
        earlier: The same fold after the round before, if there was one.
        rng: This fold's own.
        advance: Called with each share of the work that is done. It may raise to stop.

    Raises:
        TooLittleData: The other folds have next to nothing to learn from.
    """
    in_other_fold = plan.fold_of_pair[examples.pair] != fold
    pairs = rng.permutation(np.unique(examples.pair[in_other_fold]))
    if len(pairs) < 2:
        raise TooLittleData(
            "Nearly all confident pairs fall into one fold. Try --pretrained none."
        )
    pairs = pairs[: max(round(share * len(pairs)), 2)]

    if plan.fine_tune == "none":
        fit = _adapt_pretrained(plan, fold, examples, pairs, rng, advance)
    else:
        fit = _train_network(plan, fold, examples, pairs, earlier, rng, advance)

    seen = [plan.hash_of_pair[pairs]]
    if earlier:
        seen.append(earlier.member.seen)
    elif plan.pretrained:
        seen.append(plan.pretrained.member(fold).seen)
    member = replace(
        fit.member,
        seen=pd.unique(np.concatenate(seen)),
        drift=_named_drift(plan, fit.drift),
    )
    return replace(fit, member=member)


def _adapt_pretrained(
    plan: TrainingPlan,
    fold: int,
    examples: Examples,
    pairs: np.ndarray,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Keep the pretrained network, and fit a regression on top of it for each dimension."""
    network = plan.network
    weights = _starting_weights(plan, fold, rng)
    rows = np.flatnonzero(np.isin(examples.pair, pairs))
    inherited = plan.pretrained.member(fold).regressions if plan.pretrained else {}
    regressions = {}
    drift = Drift.none(len(plan.run_names))
    for dimension in network.dimensions:
        name = dimension.name
        if not examples.weights[name][rows].any():
            raise TooLittleData(
                f"All pairs with {name} fall into one fold. Try --pretrained none."
            )
        is_aligned = plan.aligns_runs and name == ALIGNED
        runs = len(plan.run_names) if is_aligned else 1
        parent = inherited.get(name)
        if (
            parent and parent.share < 1
        ):  # the linear model of a blend, which this regression includes
            parent = None
        regressions[name], own_drift = adapt(
            network, weights, dimension, examples, rows, runs, parent, rng
        )
        if is_aligned:
            drift = own_drift
        advance(1 / len(network.dimensions))
    return FoldFit(_unnamed(weights, regressions), drift, history=[], set_aside=pairs)


def _train_network(
    plan: TrainingPlan,
    fold: int,
    examples: Examples,
    pairs: np.ndarray,
    earlier: FoldFit | None,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Fit the network by gradient descent, and blend it with the linear model."""
    from xirtlike.retention.training.loop import Start, fit_network

    set_aside = earlier.set_aside if earlier else _set_aside(plan, examples, pairs)
    is_training = np.isin(examples.pair, pairs)
    is_set_aside = is_training & np.isin(examples.pair, set_aside)
    fitted = np.flatnonzero(is_training & ~is_set_aside)
    if plan.settings.schedule == "plateau":
        # Here the validation loss steers training, so it must not come from the held-out fold.
        watched = np.flatnonzero(is_set_aside)
    else:
        held_out = np.flatnonzero(plan.fold_of_pair[examples.pair] == fold)
        watched = rng.permutation(held_out)[:_CURVE_SAMPLE]

    heads_only = plan.fine_tune == "heads"
    if earlier:
        start = Start(earlier.member.weights, earlier.drift, CONTINUED, heads_only)
    else:
        weights = calibrate(
            _starting_weights(plan, fold, rng), plan.network, examples, fitted
        )
        length = FROM_PRETRAINED if plan.pretrained else FROM_SCRATCH
        start = Start(weights, Drift.none(len(plan.run_names)), length, heads_only)
    fit = fit_network(
        plan.network, plan.settings, examples, fitted, watched, start, rng, advance
    )

    regressions = {}
    if plan.settings.blend_linear and is_set_aside.any():
        aligned = examples.without_drift(fit.drift) if plan.aligns_runs else examples
        regressions = _linear_blends(
            plan.network, fit.weights, aligned, fitted, np.flatnonzero(is_set_aside)
        )

    history = list(earlier.history) if earlier else []
    for point in fit.history:
        history.append(EpochLoss.of(point | {"epoch": len(history) + 1}))
    return FoldFit(_unnamed(fit.weights, regressions), fit.drift, history, set_aside)


def _set_aside(plan: TrainingPlan, examples: Examples, pairs: np.ndarray) -> np.ndarray:
    """Choose the training pairs that judge the network instead of teaching it. `pairs` are shuffled."""
    crosslinks = pairs[np.isin(pairs, examples.pair[examples.pairs.second > 0])]
    candidates = crosslinks if len(crosslinks) > 1 else pairs
    if plan.settings.schedule == "plateau":
        return candidates[: max(round(_VALIDATION_SHARE * len(candidates)), 1)]
    if plan.settings.blend_linear:
        return candidates[: min(round(_BLEND_SHARE * len(candidates)), _MOST_FOR_BLEND)]
    return candidates[:0]


def _starting_weights(
    plan: TrainingPlan, fold: int, rng: np.random.Generator
) -> Weights:
    weights = plan.network.initial_weights(rng)
    if plan.pretrained is None:
        return weights
    return inherit(
        weights,
        plan.network,
        plan.pretrained.model.network,
        plan.pretrained.member(fold).weights,
    )


def _linear_blends(
    network: Network,
    weights: Weights,
    examples: Examples,
    fitted: np.ndarray,
    set_aside: np.ndarray,
) -> dict[str, Regression]:
    """Give the linear model the share of each forecast that serves the `set_aside` examples best."""
    fitted = fitted[:: len(fitted) // _MOST_FOR_LINEAR_MODEL + 1]
    judges = examples.pairs.take(set_aside)
    network_forecast = member_forecast(network, _unnamed(weights, {}), judges)
    regressions = {}
    for dimension in network.dimensions:
        name = dimension.name
        weight = examples.weights[name]
        if not (weight[fitted].any() and weight[set_aside].any()):
            continue
        linear = _fit_linear(network, dimension, examples, fitted)
        linear_forecast = linear.forecast(dimension, linear.position(judges))
        losses = []
        for share in _LINEAR_SHARES:
            forecast = blend(network_forecast[name], linear_forecast, share)
            losses.append(
                weight[set_aside]
                @ _losses(dimension, forecast, examples.targets[name][set_aside])
            )
        best_share = float(_LINEAR_SHARES[np.argmin(losses)])
        if best_share > 0:
            linear = _fit_linear(
                network, dimension, examples, np.concatenate([fitted, set_aside])
            )
            regressions[name] = replace(linear, share=best_share)
    return regressions


def _fit_linear(
    network: Network, dimension: Dimension, examples: Examples, rows: np.ndarray
) -> Regression:
    weight = examples.weights[dimension.name]
    rows = rows[weight[rows] > 0]
    target = examples.targets[dimension.name][rows]
    position = (
        target @ dimension.fraction_positions if dimension.is_fraction else target[:, 0]
    )
    use_charge = bool(network.settings.charge)
    return fit_linear_model(
        dimension, examples.pairs.take(rows), position, weight[rows], use_charge
    )


def _losses(
    dimension: Dimension, forecast: np.ndarray, target: np.ndarray
) -> np.ndarray:
    """Each example's log loss for fractions, or else its absolute error."""
    if dimension.is_fraction:
        return -np.sum(target * np.log(forecast + _STRAY), axis=1)
    return np.abs(dimension.standardised(forecast[:, 0]) - target[:, 0])


def _unnamed(weights: Weights, regressions: dict[str, Regression]) -> Fold:
    """A fold that can forecast, but does not yet name its pairs and runs."""
    return Fold(weights, seen=np.zeros(0, np.uint64), drift={}, regressions=regressions)


def _named_drift(plan: TrainingPlan, drift: Drift) -> dict[str, tuple[float, float]]:
    """The drift as `Fold` holds it, for the runs that have any."""
    named = {}
    for run, shift, stretch in zip(
        plan.run_names, drift.shift.tolist(), drift.stretch.tolist(), strict=True
    ):
        if shift or stretch:
            minutes = shift * plan.network.heads[ALIGNED].dimension.scale
            named[str(run)] = (round(minutes, 5), round(stretch, 6))
    return named
