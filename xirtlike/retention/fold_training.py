"""Training the network of one fold on the confident rows of the others."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.retention.alignment import Drift
from xirtlike.retention.examples import Examples
from xirtlike.retention.plan import TrainingPlan
from xirtlike.retention.storage import Fold
from xirtlike.retention.training import (
    ALIGNED,
    CONTINUED,
    FROM_PRETRAINED,
    FROM_SCRATCH,
    Trainer,
)
from xirtlike.retention.transfer import calibrate, inherit
from xirtlike.runtime.errors import InputError, TooLittleData

_VALIDATION_SHARE = 0.1


@dataclass(frozen=True)
class FoldFit:
    """One fold after a round: what is stored of it, its runs' drift, and its losses by epoch so far."""

    member: Fold
    drift: Drift
    history: list[dict]


def fit_fold(
    plan: TrainingPlan,
    fold: int,
    rows: np.ndarray,
    share: float,
    earlier: FoldFit | None,
    rng: np.random.Generator,
    advance: Callable[[float], None],
    stop: threading.Event,
) -> FoldFit:
    """Train one fold on those of `rows` that belong to other folds."""
    network, settings = plan.network, plan.settings
    observed = {
        each.name: each.observed(plan.table)[rows] for each in network.dimensions
    }
    examples = Examples(
        network, plan.pairs.take(rows), observed, plan.pair[rows], plan.run[rows]
    )
    held_out = np.isin(examples.pair, plan.pair[rows][plan.fold[rows] == fold])
    others = rng.permutation(np.unique(examples.pair[~held_out]))
    if len(others) < 2:
        raise TooLittleData(
            "Nearly all confident pairs fall into one fold. Try --pretrained none."
        )
    others = others[: max(round(share * len(others)), 2)]
    fitted, watched = np.isin(examples.pair, others), held_out
    if settings.schedule == "plateau":
        # Here the validation loss steers training, so it must not come from the held-out fold.
        watched = np.isin(
            examples.pair, others[: max(round(_VALIDATION_SHARE * len(others)), 1)]
        )
    fitted_rows = np.flatnonzero(fitted & ~watched)
    trainer = Trainer(
        network, settings, examples, fitted_rows, np.flatnonzero(watched), rng
    )
    before = plan.pretrained.member(fold) if plan.pretrained else None
    if earlier:
        before = earlier.member
        weights, length, drift, history = (
            before.weights,
            CONTINUED,
            earlier.drift,
            earlier.history,
        )
    else:
        weights = network.initial_weights(rng)
        if plan.pretrained and before:
            weights = inherit(
                weights, network, plan.pretrained.model.network, before.weights
            )
        weights = calibrate(weights, network, examples, fitted_rows)
        length = FROM_PRETRAINED if plan.pretrained else FROM_SCRATCH
        drift, history = Drift.none(len(plan.run_names)), []
    heads_only = settings.fine_tune == "heads" and plan.pretrained is not None
    fit = trainer.fit(weights, length, drift, heads_only, advance, stop)
    if not all(np.isfinite(array).all() for array in fit.weights.values()):
        raise InputError(
            "Training diverged. Lower retention.learning_rate in the configuration."
        )
    history = history + [
        point | {"epoch": len(history) + at} for at, point in enumerate(fit.history, 1)
    ]
    seen = pd.unique(plan.hashes[rows][np.isin(plan.pair[rows], others)])
    if before:
        seen = pd.unique(np.append(seen, before.seen))
    lines = {
        str(run): (
            round(shift * network.heads[ALIGNED].dimension.scale, 5),
            round(stretch, 6),
        )
        for run, shift, stretch in zip(
            plan.run_names,
            fit.drift.shift.tolist(),
            fit.drift.stretch.tolist(),
            strict=True,
        )
        if shift or stretch
    }
    return FoldFit(Fold(fit.weights, seen, lines), fit.drift, history)
