"""Deciding which features the SVM may see, by the same rules for every block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.decoy_bias import BiasCheck, has_decoy_bias

BARRED = "it is barred in the configuration"
BIASED = "it tells decoys from wrong targets"
GAPS = "it is missing more often for decoys than for targets, or the reverse"
MOSTLY_MISSING = "it is missing for most matches"
CONSTANT = "it is the same for all matches"

_GAP_DIFFERENCE = 0.02
_TAIL = 0.0005  # the share at each end that may be strays
_SAME = 0.9999  # the correlation from which a feature repeats another
_SAMPLE_ROWS = 50_000
_DECIMALS = 4


def screen_block(
    block: FeatureBlock,
    given: BlockInput,
    check: BiasCheck,
    earlier: Sequence[FeatureBlock] = (),
) -> FeatureBlock:
    """Drop the features that are barred, unfair or useless, and fill the others' gaps.

    A feature is useless also if it repeats one of the `earlier` blocks.
    """
    if block.name in block.dropped:
        return _keep_only(block, usable={}, reasons={})
    competes = given.competition.competes
    reasons = {}
    usable = {}
    for name, column in block.features.items():
        values = column.to_numpy(float)
        if _is_barred(name, block, given):
            reasons[name] = BARRED
        elif reason := _incompleteness(values, given.competition):
            reasons[name] = reason
        else:
            usable[name] = _completed(values, competes)

    for name, values in usable.items():
        if np.ptp(values[competes]) == 0:
            reasons[name] = CONSTANT
        elif has_decoy_bias(values, check):
            reasons[name] = BIASED
    reasons |= _of_leaking_columns(block, reasons)
    usable = _without(usable, reasons)
    reasons |= _repeats(usable, earlier, competes)
    return _keep_only(block, _without(usable, reasons), reasons)


def _without(
    features: dict[str, np.ndarray], reasons: dict[str, str]
) -> dict[str, np.ndarray]:
    return {name: values for name, values in features.items() if name not in reasons}


def _keep_only(
    block: FeatureBlock, usable: dict[str, np.ndarray], reasons: dict[str, str]
) -> FeatureBlock:
    # Scripts count on the thesis's 43 columns in features.csv, whatever the SVM sees.
    unused = []
    if block.name == RETENTION:
        unused = [name for name in block.features if name not in usable]
    return replace(
        block,
        features=pd.DataFrame(usable, block.features.index, copy=False),
        unused=block.features[unused].astype(float).round(_DECIMALS),
        dropped={**block.dropped, **reasons},
    )


def _is_barred(feature: str, block: FeatureBlock, given: BlockInput) -> bool:
    """A user may know a feature by its own name, its block's or its columns'."""
    barred = {name.lower() for name in given.settings.bar_columns}
    columns = block.sources.get(feature, ())
    return any(name.lower() in barred for name in (feature, block.name, *columns))


def _incompleteness(
    values: np.ndarray, competition: TargetDecoyCompetition
) -> str | None:
    """Why the gaps in a feature make it unusable, if they do."""
    missing = ~np.isfinite(values[competition.competes])
    if not len(missing) or missing.mean() > 0.5:
        return MOSTLY_MISSING
    is_target = competition.is_target[competition.competes]
    of_targets = missing[is_target]
    of_decoys = missing[~is_target]
    if not len(of_targets) or not len(of_decoys):
        return None
    difference = abs(of_targets.mean() - of_decoys.mean())
    noise = missing.std() * np.sqrt(1 / len(of_targets) + 1 / len(of_decoys))
    return GAPS if difference > _GAP_DIFFERENCE + 2 * noise else None


def _completed(values: np.ndarray, competes: np.ndarray) -> np.ndarray:
    """A missing value becomes the median, which favours no match."""
    known = np.isfinite(values)
    quantiles = [_TAIL, 0.5, 1 - _TAIL]
    low, median, high = np.quantile(values[competes & known], quantiles)
    values = np.where(known, values, median)

    # No stray value may steer the SVM. Only those far outside the bulk are pulled in,
    # since in a lysate the right matches are a thin tail.
    margin = 3 * (high - low) or np.inf
    values = values.clip(low - margin, high + margin)

    # Rounded, features.csv is short and holds exactly what the SVM saw.
    spread = values[competes].std()
    magnitude = int(np.floor(np.log10(spread))) if spread > 1e-12 else 0
    return values.round(max(_DECIMALS, 3 - magnitude))


def _of_leaking_columns(block: FeatureBlock, reasons: dict[str, str]) -> dict[str, str]:
    """A column that leaks through one of its features is not trusted in another."""
    sources = block.sources
    leaking = {sources[name] for name in sources if reasons.get(name) == BIASED}
    return {name: BIASED for name in sources if sources[name] in leaking}


def _repeats(
    features: dict[str, np.ndarray],
    earlier: Sequence[FeatureBlock],
    competes: np.ndarray,
) -> dict[str, str]:
    """The reason to drop each feature that is a multiple of one before it."""
    rows = np.flatnonzero(competes)
    step = len(rows) // _SAMPLE_ROWS + 1
    sample = rows[::step]
    seen = {}
    for block in earlier:
        for name, column in block.features.items():
            seen[name] = _unit_vector(column.to_numpy()[sample])

    reasons = {}
    for name, values in features.items():
        direction = _unit_vector(values[sample])
        twins = [other for other in seen if abs(direction @ seen[other]) > _SAME]
        if twins:
            reasons[name] = f"it repeats {twins[0]}"
        else:
            seen[name] = direction
    return reasons


def _unit_vector(values: np.ndarray) -> np.ndarray:
    """The product of two of these is their correlation."""
    if np.ptp(values) == 0:
        return np.zeros(len(values))
    centred = values - values.mean()
    return centred / np.linalg.norm(centred)
