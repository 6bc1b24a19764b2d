"""Training the model of one fold on the confident rows of the others."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.retention.adaptation.small_sample import adapt, adapt_linker
from xirtlike.retention.adaptation.transfer import calibrate, inherit
from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.baseline.blending import linear_blends
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import Weights
from xirtlike.retention.plan import TrainingPlan
from xirtlike.retention.storage import Fold
from xirtlike.retention.summary import EpochLoss
from xirtlike.retention.training.schedules import (
    CONTINUED,
    FROM_PRETRAINED,
    FROM_SCRATCH,
)
from xirtlike.runtime.errors import TooLittleData

_VALIDATION_SHARE = 0.1  # of the training pairs, where their loss steers training
_CURVE_SAMPLE = 256  # held-out examples, where it steers nothing

# The training pairs on which the network and the linear model are compared.
_BLEND_SHARE = 0.2
_MOST_FOR_BLEND = 80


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
    examples: TrainingExamples,
    share: float,
    earlier: FoldFit | None,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Train one fold on a `share` of the other folds' pairs.

    `earlier` is the same fold after the round before. `advance` is called with each
    share of the work that is done, and may raise to stop.
    """
    pairs = np.intersect1d(examples.pair, plan.pair[plan.fold != fold])
    if len(pairs) < 2:
        raise TooLittleData(
            "Nearly all confident pairs fall into one fold. Try --pretrained none."
        )
    wanted = max(round(share * len(pairs)), 2)
    pairs = rng.permutation(pairs)[:wanted]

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
    examples: TrainingExamples,
    pairs: np.ndarray,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Keep the pretrained network, and fit a regression on top for each dimension."""
    assert plan.pretrained is not None
    network = plan.network
    weights = _starting_weights(plan, fold, rng)
    inherited = plan.pretrained.member(fold).regressions
    rows = np.flatnonzero(np.isin(examples.pair, pairs))
    for name in network.heads:
        if not examples.weights[name][rows].any():
            raise TooLittleData(
                f"All pairs with {name} fall into one fold. Try --pretrained none."
            )
    aligned_runs = plan.run_names if plan.aligns_runs else None
    knows_times = network.has_times and plan.pretrained.model.network.has_times
    # Inherited regressions rest on the embedding as it is.
    if knows_times and not inherited:
        weights = adapt_linker(network, weights, examples, rows, aligned_runs, rng)

    regressions = {}
    drift = Drift.none(len(plan.run_names))
    for dimension in network.dimensions:
        name = dimension.name
        runs = aligned_runs if name == ALIGNED else None
        parent = inherited.get(name)
        if parent and parent.share < 1:
            # That is the linear model of a blend, which the new regression includes.
            parent = None
        regressions[name], own_drift = adapt(
            network, weights, dimension, examples, rows, runs, parent, rng
        )
        drift = own_drift or drift
        advance(1 / len(network.dimensions))
    member = Fold(weights, regressions=regressions)
    return FoldFit(member, drift, history=[], set_aside=pairs)


def _train_network(
    plan: TrainingPlan,
    fold: int,
    examples: TrainingExamples,
    pairs: np.ndarray,
    earlier: FoldFit | None,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> FoldFit:
    """Fit the network by gradient descent, and blend it with the linear model."""
    from xirtlike.retention.training.loop import Start, fit_network

    network = plan.network
    settings = plan.settings
    set_aside = earlier.set_aside if earlier else _set_aside(plan, examples, pairs)
    is_training = np.isin(examples.pair, pairs)
    is_set_aside = np.isin(examples.pair, set_aside)
    fitted = np.flatnonzero(is_training & ~is_set_aside)
    unfitted = np.flatnonzero(is_training & is_set_aside)
    if settings.schedule == "plateau":
        # This validation loss steers training, so the held-out fold must not give it.
        watched = unfitted
    else:
        held_out = np.flatnonzero(np.isin(examples.pair, plan.pair[plan.fold == fold]))
        watched = rng.permutation(held_out)[:_CURVE_SAMPLE]

    heads_only = plan.fine_tune == "heads"
    if earlier:
        start = Start(earlier.member.weights, earlier.drift, CONTINUED, heads_only)
        history = list(earlier.history)
    else:
        weights = _starting_weights(plan, fold, rng)
        start = Start(
            weights=calibrate(weights, network, examples, fitted),
            drift=Drift.none(len(plan.run_names)),
            length=FROM_PRETRAINED if plan.pretrained else FROM_SCRATCH,
            heads_only=heads_only,
        )
        history = []
    fit = fit_network(network, settings, examples, fitted, watched, start, rng, advance)
    for point in fit.history:
        epoch = len(history) + 1
        history.append(EpochLoss.of(point | {"epoch": epoch}))

    regressions = {}
    if settings.blend_linear and len(unfitted):
        if plan.aligns_runs:
            examples = examples.without_drift(fit.drift)
        regressions = linear_blends(network, fit.weights, examples, fitted, unfitted)
    member = Fold(fit.weights, regressions=regressions)
    return FoldFit(member, fit.drift, history, set_aside)


def _set_aside(
    plan: TrainingPlan, examples: TrainingExamples, pairs: np.ndarray
) -> np.ndarray:
    """Choose of the shuffled `pairs` those that only judge the network."""
    is_crosslink = examples.pairs.second > 0
    crosslinks = pairs[np.isin(pairs, examples.pair[is_crosslink])]
    candidates = crosslinks if len(crosslinks) > 1 else pairs
    count = 0
    if plan.settings.schedule == "plateau":
        count = round(_VALIDATION_SHARE * len(candidates))
        count = max(count, 1)
    elif plan.settings.blend_linear:
        count = round(_BLEND_SHARE * len(candidates))
        count = min(count, _MOST_FOR_BLEND)
    return candidates[:count]


def _starting_weights(
    plan: TrainingPlan, fold: int, rng: np.random.Generator
) -> Weights:
    weights = plan.network.initial_weights(rng)
    if plan.pretrained is None:
        return weights
    return inherit(
        weights,
        plan.network,
        source=plan.pretrained.model.network,
        inherited=plan.pretrained.member(fold).weights,
    )


def _named_drift(plan: TrainingPlan, drift: Drift) -> dict[str, tuple[float, float]]:
    """The drift as `Fold` holds it, for the runs that have any."""
    shifts = drift.shift.tolist()
    stretches = drift.stretch.tolist()
    named = {}
    for run, shift, stretch in zip(plan.run_names, shifts, stretches, strict=True):
        if shift or stretch:
            minutes = shift * plan.network.heads[ALIGNED].dimension.scale
            named[str(run)] = (round(minutes, 5), round(stretch, 6))
    return named
