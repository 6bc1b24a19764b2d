"""Which elution peak is a precursor's: where it was identified, and where it was not."""

import numpy as np
import pandas as pd

from xirtlike.comparison.ms1.run_alignment import RunAlignment
from xirtlike.fdr.qvalues import lowest_fdr

# A precursor is sometimes fragmented on its tail, up to so many minutes off its peak.
_TAIL = 0.5
# Robust standard deviations are never taken to be smaller.
_LEAST_SPREAD = {"minutes": 0.02, "ppm": 0.5, "angle": 0.05}
# No decoy mimics an isomer, so its time alone has to keep it out.
_MOST_SPREADS_OFF = 4

_PLACE = ["precursor", "run"]


def identified_peaks(candidates: pd.DataFrame, times: np.ndarray) -> pd.DataFrame:
    """Choose the peak in which each identification lies.

    Args:
        candidates: Those of all runs, with `run`.
        times: Of the identifications, in minutes; shape (precursors, runs).
    """
    targets = candidates[candidates["decoy"] == 0]
    time = times[targets["precursor"], targets["run"]]
    outside = np.maximum(targets["start"] - time, time - targets["end"]).clip(lower=0)
    near = targets.assign(outside=outside)[outside <= _TAIL]
    # A ripple on the tail must not win over the peak that it is the tail of.
    merit = near["area"] * np.exp(-2 * (near["outside"] / near["width"]) ** 2)
    best_first = near.assign(merit=merit).sort_values(
        "merit", ascending=False, kind="stable"
    )
    return best_first.drop_duplicates(_PLACE)[candidates.columns]


def transferred_peaks(
    candidates: pd.DataFrame,
    identified: pd.DataFrame,
    alignment: RunAlignment,
    decoys_per_target: np.ndarray,
    is_labelled: np.ndarray,
) -> pd.DataFrame:
    """Choose the best peak of each look-up without an identification, and judge it.

    Args:
        candidates: Of those look-ups, targets and decoys.
        identified: From `identified_peaks`. They show what a right peak looks like.
        alignment: With a row for each precursor.
        decoys_per_target: By run.
        is_labelled: By precursor.

    Returns:
        The targets' peaks, with the column `q_value`.
    """
    run = candidates["run"].to_numpy()
    expected = alignment.expected[candidates["precursor"], run]
    minutes_off = np.abs(candidates["time"] - expected)
    time_spread = np.maximum(alignment.spread, _LEAST_SPREAD["minutes"])[run]
    # Deuterium makes the heavy form elute up to a peak's width before the light one.
    widths = 1 + is_labelled[candidates["precursor"]]
    leeway = widths * identified["width"].median()
    is_near = minutes_off <= np.maximum(_MOST_SPREADS_OFF * time_spread, leeway)

    offsets = identified.groupby("run")["ppm"].median()
    usual_errors = (identified["ppm"] - identified["run"].map(offsets)).abs()
    ppm_off = candidates["ppm"] - candidates["run"].map(offsets).fillna(0)
    ppm_spread = max(_LEAST_SPREAD["ppm"], 1.4826 * usual_errors.median())
    angle_spread = max(_LEAST_SPREAD["angle"], _angle(identified).median())

    score = (
        _log_density(minutes_off / time_spread)
        + _log_density(ppm_off / ppm_spread)
        + _log_density(_angle(candidates) / angle_spread)
    )
    near = candidates.assign(score=score)[is_near]
    best_first = near.sort_values(["score", "decoy"], ascending=False, kind="stable")
    best = best_first.drop_duplicates([*_PLACE, "decoy"])
    judged = best.assign(q_value=_q_values(best, decoys_per_target))
    return judged[judged["decoy"] == 0].drop(columns="score")


def _angle(peaks: pd.DataFrame) -> pd.Series:
    return np.arccos(peaks["similarity"].clip(upper=1))


def _log_density(deviation: pd.Series) -> pd.Series:
    """Of Student's t with four degrees of freedom, since right peaks have outliers."""
    return -2.5 * np.log1p(deviation**2 / 4)


def _q_values(best_first: pd.DataFrame, decoys_per_target: np.ndarray) -> np.ndarray:
    """Count one decoy more than is seen, so that a short list cannot pass by luck."""
    is_decoy = (best_first["decoy"] > 0).to_numpy()
    weight = 1 / decoys_per_target[best_first["run"]]
    errors = np.cumsum(weight * is_decoy) + weight.max(initial=0)
    return lowest_fdr(errors, np.cumsum(~is_decoy))
