"""One trial of a search over settings: cross-validated training, reduced to its accuracy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.errors import TooLittleData


@dataclass(frozen=True)
class Trial:
    settings: RetentionSettings
    share: float = 1.0  # of the training pairs


def run_trial(
    matches: pd.DataFrame,
    dimensions: Mapping[str, str],
    seed: int,
    threads: int | None,
    trial: Trial,
) -> dict[str, Any]:
    """All of `matches` are confident. `error` averages missed fractions and errors relative to the spread."""
    from xirtlike.retention.crossfit import cross_fit

    everything = np.ones(len(matches), bool)
    fit = cross_fit(
        matches,
        everything,
        dimensions,
        trial.settings,
        seed,
        threads,
        share=trial.share,
    )
    summary = fit.summary()
    figures: dict[str, float] = {}
    errors = []
    for dimension in fit.dimensions:
        accuracy = summary["accuracy"][dimension.name]
        figures |= {
            f"{dimension.name}_{name}": value
            for name, value in accuracy.items()
            if name != "pairs"
        }
        if accuracy["pairs"]:
            errors.append(
                1 - accuracy["exact"]
                if dimension.is_fraction
                else accuracy["mae"] / dimension.scale
            )
    if not errors:
        raise TooLittleData(
            "No pair is out of fold, so settings cannot be compared. Use --pretrained none."
        )
    pairs = round(
        summary["training_pairs"] * trial.share * (1 - 1 / trial.settings.folds)
    )
    return {
        "pairs_per_fold": pairs,
        "error": round(float(np.mean(errors)), 5),
        **figures,
    }
