"""The activation method to use for each precursor m/z and charge."""

import numpy as np
import pandas as pd
from scipy.stats import permutation_test

from xirtlike.studies.fragmentation.settings import FragmentationSettings

CHARGES = range(3, 8)
DEFAULT_METHOD = "HCD"

_VALUES_PER_BATCH = 1_000_000
_COLUMNS = {
    "charge": int,
    "mz_from": int,
    "mz_to": int,
    "method": "str",
    "matches": int,
    "best": "str",
    "best_coverage": float,
    "runner_up": "str",
    "runner_up_coverage": float,
    "p_value": float,
    "p_value_hcd": float,
}


def decision_table(
    matches: pd.DataFrame, settings: FragmentationSettings, seed: int
) -> pd.DataFrame:
    """Choose an activation method for each cell of charge and m/z that holds a match."""
    matches = matches[matches["Charge"].isin(CHARGES)]
    step = settings.mz_step
    starts = (matches["precursor_mz"] // step * step).astype(int)
    rows = []
    for (charge, start), cell in matches.groupby(["Charge", starts]):
        # With a random stream of its own, a cell's p-value depends on no other cell.
        rng = np.random.default_rng([seed, int(charge), start])
        row = {
            "charge": charge,
            "mz_from": start,
            "mz_to": start + step,
            "matches": len(cell),
        }
        rows.append(row | _decide(cell, settings, rng))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _decide(
    cell: pd.DataFrame, settings: FragmentationSettings, rng: np.random.Generator
) -> dict[str, object]:
    samples = {}
    for method, coverage in cell.groupby("activation")["coverage"]:
        if len(coverage) >= settings.min_matches:
            samples[str(method)] = coverage.to_numpy(float)
    medians = {method: np.median(sample) for method, sample in samples.items()}
    ranked = sorted(
        samples, key=lambda method: (-medians[method], method != DEFAULT_METHOD)
    )

    row: dict[str, object] = {"method": DEFAULT_METHOD}
    for column, method in zip(("best", "runner_up"), ranked, strict=False):
        row[column] = method
        row[f"{column}_coverage"] = medians[method]
    if len(ranked) < 2:
        return row

    best, runner_up = ranked[:2]
    p_values = {}
    # Two methods that are alike, and both far better than HCD, must not lose to HCD.
    for rival in ranked[1:]:
        if rival in (runner_up, DEFAULT_METHOD):
            p_values[rival] = median_p_value(
                samples[best], samples[rival], settings.permutations, rng
            )
    row["p_value"] = p_values[runner_up]
    row["p_value_hcd"] = p_values.get(DEFAULT_METHOD, np.nan)
    if min(p_values.values()) < settings.significance:
        row["method"] = best
    return row


def median_p_value(
    higher: np.ndarray, lower: np.ndarray, swaps: int, rng: np.random.Generator
) -> float:
    """How often swapped labels put the first median as far above the second."""

    def difference(first: np.ndarray, second: np.ndarray, axis: int) -> np.ndarray:
        return np.median(first, axis) - np.median(second, axis)

    size = len(higher) + len(lower)
    result = permutation_test(
        (higher, lower),
        difference,
        alternative="greater",
        vectorized=True,
        n_resamples=swaps,
        batch=max(_VALUES_PER_BATCH // size, 1),
        random_state=rng,
    )
    return float(result.pvalue)
