"""Telling the user when the decoys cannot carry the estimate."""

from collections.abc import Mapping

import numpy as np

from xirtlike.fdr.aggregation import FdrLevel
from xirtlike.runtime.console import log

NOUNS = {
    "csms": "matches",
    "peptide_pairs": "peptide pairs",
    "residue_pairs": "residue pairs",
    "ppis": "protein pairs",
}


def warn_of_weak_estimates(group: str, rungs: Mapping[str, FdrLevel], decoys: np.ndarray, cut: float) -> None:
    """At most one warning of each kind for a group, which names the levels concerned."""
    small, unbalanced = [], []
    for level, rung in rungs.items():
        kinds = decoys[rung.rows]
        if not (kinds == 0).any():
            continue
        tt, td, dd = np.bincount(kinds[rung.counted & (rung.q <= cut)], minlength=3)
        if tt * cut < 2:
            small.append(f"{tt} {'distinct ' if level == 'csms' else ''}{NOUNS[level]}")
        # Each DD stands for a TT with two wrong peptides, so DD alone can show the cut to be exceeded.
        if dd > td or dd > max(2 * cut * tt, 2):
            unbalanced.append(f"{NOUNS[level]}: {tt} TT, {td} TD, {dd} DD")
    percent = f"{100 * cut:g}%"
    if small:
        log.warning(
            "Too few %s links pass to measure an FDR of %s, which takes %d: %s. "
            "Their true error may be well above their q-values.",
            *(group, percent, np.ceil(2 / cut), ", ".join(small)),
        )
    if unbalanced:
        log.warning(
            "The %s links accepted at %s hold too many decoy-decoy pairs (%s), so (TD - DD) / TT "
            "understates their FDR. Check the decoy flags and the decoy database.",
            *(group, percent, "; ".join(unbalanced)),
        )
    if not decoys[rungs["csms"].rows].any():
        log.warning(
            "No decoy is among the %s links, so their q-values are all 0. "
            "If the list was filtered, give the unfiltered one.",
            group,
        )


def warn_of_twins(first: FdrLevel, decoys: np.ndarray, twins: np.ndarray, cut: float) -> None:
    """A decoy linked to a copy of itself is one wrong choice: it adds to the error, yet DD is subtracted."""
    rows = first.rows[first.counted & (first.q <= cut)]
    tt, td, dd = np.bincount(decoys[rows], minlength=3)
    doubled = (twins[rows] & (decoys[rows] == 2)).sum()
    if doubled > 1 and (fdr := (td - dd + 2 * doubled) / max(tt, 1)) > 1.5 * cut:
        log.warning(
            "%d accepted decoys link a peptide to a copy of itself, which (TD - DD) / TT takes for fewer "
            "errors instead of more. The FDR of self matches is nearer %.1f%%.",
            *(doubled, 100 * min(fdr, 1)),
        )


def warn_of_missing_places(
    unsure: np.ndarray, is_self: np.ndarray, decoys: np.ndarray, uneven: list[str]
) -> None:
    """`unsure` marks the matches that may be self or heteromeric; `uneven` names levels."""
    if targets := int((unsure & (decoys == 0)).sum()):
        log.warning(
            "%d target matches name no protein. They count as heteromeric, which flatters that group if "
            "they are self links, and they form no residue or protein pairs.",
            targets,
        )
    if (unsure & (decoys > 0)).any() and (is_self & (decoys == 0)).any():
        log.warning(
            "%d decoy matches cannot be traced to target proteins. They count against both self and "
            "heteromeric links, so both FDRs err on the high side.",
            (unsure & (decoys > 0)).sum(),
        )
    if uneven:
        log.warning(
            "Decoys lack the proteins or positions that targets have, so %s are scored by their best "
            "peptide pair instead of a sum. Their FDR errs on the high side.",
            " and ".join(NOUNS[level] for level in uneven),
        )
