"""How each link differs between the reference and each other condition."""

import numpy as np
import pandas as pd

from xirtlike.comparison.link_amounts import LinkAmounts
from xirtlike.comparison.moderated_test import benjamini_hochberg, moderated_p_values
from xirtlike.comparison.presence import by_condition
from xirtlike.comparison.sample_sheet import SampleSheet

UP = "up"
DOWN = "down"
NO_CHANGE_SHOWN = "no change shown"
NOT_TESTED = "ratio without a test"
NO_RATIO = "in both, without a ratio"
ONLY_CONDITION = "only in this condition"
ONLY_REFERENCE = "only in the reference"
NEITHER = "in neither"

_COLUMNS = [
    "link",
    "condition",
    "reference",
    "log2_ratio",
    "p_value",
    "q_value",
    "finding",
    "samples",
    "reference_samples",
    "spectra",
    "reference_spectra",
    "shares_peak",
]


def link_changes(
    spectra: pd.DataFrame,
    amounts: LinkAmounts | None,
    sheet: SampleSheet,
    change_fdr: float,
) -> pd.DataFrame:
    """One row for each link and other condition.

    Args:
        spectra: Their counts, links by samples.
        amounts: None without MS1, which leaves presence and counts.
        sheet: The design.
        change_fdr: The q-value up to which a link is called up or down.
    """
    is_present = spectra > 0
    log_amounts = spectra * np.nan
    if amounts:
        is_present |= amounts.is_measured
        log_amounts = amounts.log_amounts
    samples = by_condition(is_present, sheet)
    counts = by_condition(spectra, sheet)
    means = log_amounts.T.groupby(sheet.conditions).mean().T
    p_values = moderated_p_values(log_amounts, sheet.conditions, sheet.reference)

    tables = []
    for condition in sheet.others:
        columns = {
            "link": spectra.index,
            "condition": condition,
            "reference": sheet.reference,
            "log2_ratio": means[condition] - means[sheet.reference],
            "p_value": p_values[condition],
            "q_value": benjamini_hochberg(p_values[condition]),
            "samples": samples[condition],
            "reference_samples": samples[sheet.reference],
            "spectra": counts[condition],
            "reference_spectra": counts[sheet.reference],
            "shares_peak": amounts.shares_peak if amounts else False,
        }
        table = pd.DataFrame(columns)
        tables.append(table.assign(finding=_findings(table, change_fdr)))
    if not tables:
        return pd.DataFrame(columns=_COLUMNS).astype({"link": int})
    return pd.concat(tables, ignore_index=True)[_COLUMNS]


def _findings(changes: pd.DataFrame, change_fdr: float) -> np.ndarray:
    is_changed = changes["q_value"] <= change_fdr
    is_here = changes["samples"] > 0
    is_in_reference = changes["reference_samples"] > 0
    first_that_holds = {
        UP: is_changed & (changes["log2_ratio"] > 0),
        DOWN: is_changed,
        NO_CHANGE_SHOWN: changes["q_value"].notna(),
        NOT_TESTED: changes["log2_ratio"].notna(),
        NO_RATIO: is_here & is_in_reference,
        ONLY_CONDITION: is_here,
        ONLY_REFERENCE: is_in_reference,
    }
    return np.select(list(first_that_holds.values()), list(first_that_holds), NEITHER)
