"""One trial of a search over settings: cross-validation, reduced to its accuracy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.retention.crossfit import cross_fit
from xirtlike.retention.settings import USUAL_FOLDS, RetentionSettings
from xirtlike.runtime.errors import TooLittleData


@dataclass(frozen=True)
class Trial:
    """The settings to try, and the share of the training pairs to try them on."""

    settings: RetentionSettings
    share: float = 1.0


def run_trial(
    matches: pd.DataFrame,
    dimensions: Mapping[str, str],
    seed: int,
    threads: int | None,
    trial: Trial,
) -> dict[str, Any]:
    """Train on confident matches, and give the figures as `<dimension>_<figure>`.

    `error` is the mean over the dimensions of the share of missed fractions, or of the
    error over the spread.
    """
    # Every kind of model gets the same folds, so that their errors can be compared.
    folds = trial.settings.folds or USUAL_FOLDS
    settings = trial.settings.model_copy(update={"folds": folds})
    confident = np.ones(len(matches), bool)
    fit = cross_fit(
        matches, confident, dimensions, settings, seed, threads, share=trial.share
    )
    summary = fit.summary()

    figures = {}
    errors = []
    for dimension in fit.dimensions:
        accuracy = summary.accuracy[dimension.name]
        for name, value in accuracy.items():
            if name != "pairs":
                figures[f"{dimension.name}_{name}"] = value
        if accuracy.exact is not None:
            errors.append(1 - accuracy.exact)
        if accuracy.mae is not None:
            errors.append(accuracy.mae / dimension.scale)
    if not errors:
        raise TooLittleData(
            "No pair is out of fold, so settings cannot be compared. "
            "Use --pretrained none."
        )

    training_share = trial.share * (1 - 1 / folds)
    return {
        "model": fit.plan.kind,
        "pairs_per_fold": round(summary.training_pairs * training_share),
        "error": round(float(np.mean(errors)), 5),
        **figures,
    }
