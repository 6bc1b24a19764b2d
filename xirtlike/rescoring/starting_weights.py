"""Weights learned on other data, for a list that is too short to teach its own.

They are for features in standard deviations of the list at hand, so that they serve any
engine's units. `scripts/build_starting_weights.py` makes them.
"""

import json
from functools import cache

import numpy as np
import pandas as pd

from xirtlike.rescoring.likelihood import LOG_RATIO
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.resources import packaged


def weight_name(feature: str) -> str:
    """The likelihoods of all dimensions share a weight; other features have their own."""
    return LOG_RATIO if feature.endswith(LOG_RATIO) else feature


@cache
def shipped_weights() -> dict[str, float]:
    """Scaled so that a typical decoy is 1 below a typical confident target."""
    text = (packaged("models") / "starting_weights.json").read_text("utf-8")
    return dict(json.loads(text)["weights"])


def starting_svm(features: pd.DataFrame, confident: np.ndarray) -> LinearSvm | None:
    """The shipped weights, in the units of this list.

    Args:
        features: Screened, for the competing matches. One without a weight gets 0.
        confident: A mask of their confident targets. A typical one gets the output 0
            or, if there is none, the best match does.

    Returns:
        None if no feature has a weight.
    """
    shipped = shipped_weights()
    standard = np.array([shipped.get(weight_name(name), 0.0) for name in features])
    if not standard.any():
        return None
    svm = LinearSvm(tuple(features), standard / features.std().to_numpy(), 0.0)
    output = svm.apply(features)
    origin = np.median(output[confident]) if confident.any() else output.max()
    return svm.scaled(1.0, origin=float(origin))
