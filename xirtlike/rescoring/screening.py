"""Deciding which features the SVM may see, by the same rules for every block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.decoy_bias import BiasCheck, has_decoy_bias

BARRED = "it is barred in the configuration"
BIASED = "it tells decoys from wrong targets"
GAPS = "it is missing more often for decoys than for targets, or the reverse"
MOSTLY_MISSING = "it is missing for most matches"
CONSTANT = "it is the same for all matches"

_GAP_DIFFERENCE = 0.02
_TAIL = 0.0005  # the share at each end that is pulled in, so that no stray value steers the SVM
_SAME = 0.9999  # the correlation from which a feature repeats another
_SAMPLE_ROWS = 50_000


def screen_block(
    block: FeatureBlock,
    given: BlockInput,
    check: BiasCheck,
    earlier: Sequence[FeatureBlock] = (),
) -> FeatureBlock:
    """Drop the features that are barred, unfair or useless, and complete the others.

    Args:
        block: As its function made it.
        given: What it was made from.
        check: For decoy bias.
        earlier: Screened blocks, whose features this one need not repeat.

    Returns:
        The block without missing values, and with the reason for each dropped feature.
    """
    if block.name in block.dropped:
        return _keep_only(block, {}, {})
    competes = given.competition.competes
    sample = np.flatnonzero(competes)
    sample = sample[:: len(sample) // _SAMPLE_ROWS + 1]
    reasons = {}
    kept = {}
    for name, column in block.features.items():
        values = column.to_numpy(float)
        reason = _barred_or_incomplete(
            values, (name, block.name, *block.sources.get(name, ())), given
        )
        if reason is None:
            kept[name] = _completed(values, competes)
            if np.ptp(kept[name][competes]) == 0:
                reason = CONSTANT
            elif has_decoy_bias(kept[name], check):
                reason = BIASED
        if reason:
            reasons[name] = reason

    # A column that leaks through one of its features is not trusted in another.
    leaking = {
        block.sources[name] for name in block.sources if reasons.get(name) == BIASED
    }
    reasons |= {
        name: BIASED for name, source in block.sources.items() if source in leaking
    }
    seen = {
        name: column.to_numpy()[sample]
        for each in earlier
        for name, column in each.features.items()
    }
    for name in [name for name in kept if name not in reasons]:
        if twin := _repeated_feature(kept[name][sample], seen):
            reasons[name] = f"it repeats {twin}"
        else:
            seen[name] = kept[name][sample]

    usable = {name: values for name, values in kept.items() if name not in reasons}
    return _keep_only(block, usable, reasons)


def _keep_only(
    block: FeatureBlock, usable: dict[str, np.ndarray], reasons: dict[str, str]
) -> FeatureBlock:
    # Scripts count on the thesis's 43 columns in features.csv, whatever the SVM sees of them.
    unused = [
        name
        for name in block.features
        if name not in usable and block.name == RETENTION
    ]
    return replace(
        block,
        features=pd.DataFrame(usable, block.features.index, copy=False),
        unused=block.features[unused].astype(float).round(4),
        dropped={**block.dropped, **reasons},
    )


def _barred_or_incomplete(
    values: np.ndarray, names: Sequence[str], given: BlockInput
) -> str | None:
    """Why a feature is unusable whatever its values say. `names` are all that a user may know it by."""
    barred = {name.lower() for name in given.settings.bar_columns}
    if any(name.lower() in barred for name in names):
        return BARRED
    competes = given.competition.competes
    missing = ~np.isfinite(values[competes])
    if not len(missing) or missing.mean() > 0.5:
        return MOSTLY_MISSING
    is_target = given.competition.is_target[competes]
    if not missing.any() or is_target.all() or not is_target.any():
        return None
    difference = abs(missing[is_target].mean() - missing[~is_target].mean())
    noise = missing.std() * np.sqrt(1 / is_target.sum() + 1 / (~is_target).sum())
    return GAPS if difference > _GAP_DIFFERENCE + 2 * noise else None


def _completed(values: np.ndarray, competes: np.ndarray) -> np.ndarray:
    """A missing value becomes the median, which favours no match."""
    known = np.isfinite(values)
    low, median, high = np.quantile(values[competes & known], [_TAIL, 0.5, 1 - _TAIL])
    # Only values far outside the bulk are strays: in a lysate the right matches are a thin tail.
    margin = 3 * (high - low) or np.inf
    values = np.where(known, values, median).clip(low - margin, high + margin)
    # Rounded, features.csv is short and holds exactly what the SVM saw.
    spread = values[competes].std()
    return values.round(
        max(4, 3 - int(np.floor(np.log10(spread)))) if spread > 1e-12 else 4
    )


def _repeated_feature(values: np.ndarray, seen: dict[str, np.ndarray]) -> str | None:
    for name, other in seen.items():
        if (
            values.std()
            and other.std()
            and abs(np.corrcoef(values, other)[0, 1]) > _SAME
        ):
            return name
    return None
