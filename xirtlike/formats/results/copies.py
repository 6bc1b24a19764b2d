"""Files that repeat another's matches: a copy, a table saved again, an excerpt."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from xirtlike.formats.results.parts import Part
from xirtlike.formats.spectra.run_identity import earlier_sharing, if_most
from xirtlike.runtime.console import log

_MATCH = ("scan", "Charge", "PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "isTT")
# The share of the smaller file's rows that must be in the other. Without scans,
# replicates may share many.
_SHARE_WITH_SCANS = 0.5
_SHARE_WITHOUT_SCANS = 0.95


def without_copies(
    parts: list[Part], dimensions: Iterable[str], *, same_columns_only: bool
) -> list[Part]:
    """Leave out, with a warning, the rows that an earlier file has given already.

    Args:
        same_columns_only: Keep a file that has other columns than the one it repeats.
    """
    if len(parts) < 2:
        return parts
    measured = [
        name for name in dimensions if all(name in part.matches for part in parts)
    ]
    numbers = ["Score", *measured]
    fingerprints = [_fingerprints(part.matches, numbers) for part in parts]
    kept = []
    for place, candidates in enumerate(earlier_sharing(fingerprints)):
        part = parts[place]
        is_new = np.ones(len(part.matches), dtype=bool)
        for earlier in candidates:
            original = parts[earlier]
            if original.engines != part.engines:
                continue
            if same_columns_only and set(original.matches) != set(part.matches):
                continue
            own = fingerprints[place]
            repeats = is_new & _repeats(part, own, original, fingerprints[earlier])
            if repeats.any():
                log.warning(
                    "%s repeats %s in %d of its %d rows. These are left out, so that "
                    "they count once.",
                    *(part.name, original.name, repeats.sum(), len(repeats)),
                )
                is_new &= ~repeats
        if is_new.all():
            kept.append(part)
        elif is_new.any():
            new_rows = part.matches[is_new].reset_index(drop=True)
            kept.append(replace(part, matches=new_rows))
    return kept


def _fingerprints(matches: pd.DataFrame, numbers: list[str]) -> np.ndarray:
    """Hash each match without its run, in a way that survives rounding."""
    rounded = matches[numbers].astype("float32")
    described = pd.concat([matches[list(_MATCH)], rounded], axis=1)
    return pd.util.hash_pandas_object(described, index=False).to_numpy()


def _repeats(
    part: Part, own: np.ndarray, original: Part, theirs: np.ndarray
) -> np.ndarray:
    """The rows of a file that another has too, given the fingerprints of both."""
    # A run that is only the file's name changes when the file is copied.
    if part.states_runs and original.states_runs:
        own = own ^ _run_hashes(part)
        theirs = theirs ^ _run_hashes(original)
    has_scans = part.matches["scan"].notna().any()
    needed = _SHARE_WITH_SCANS if has_scans else _SHARE_WITHOUT_SCANS
    return if_most(np.isin(own, theirs), len(theirs), needed)


def _run_hashes(part: Part) -> np.ndarray:
    return pd.util.hash_pandas_object(part.matches["run"], index=False).to_numpy()
