"""Choosing among the spectra that a match may belong to, by their precursors."""

import numpy as np
import pandas as pd

from xirtlike.formats.spectra.pairings import RUN_WIDE_ROUTES
from xirtlike.formats.spectra.precursor_fit import FITS, MISFIT, NEARBY, UNCHECKED
from xirtlike.formats.spectra.run_identity import SAME_MINUTES

# Shares of a run's matches that must fit a file before such a pairing is believed.
_SUPPORT_FOR_FIT = 0.05
_SUPPORT_FOR_NEARBY = 0.25
_SUPPORT_FOR_GUESS = 0.5
_FEWEST_TO_JUDGE = 3


def choose_pairings(
    pairings: pd.DataFrame, run_sizes: pd.Series, keep_misfits: bool
) -> pd.DataFrame:
    """The best pairing of each match that has a believable one.

    `is_ambiguous` says that a different spectrum is just as good. `run_sizes` counts
    the matches of each run.
    """
    pairings = _with_support(pairings, run_sizes)
    is_believable = _is_believable(pairings)
    if keep_misfits:
        run_fits = pairings["share"] >= _SUPPORT_FOR_GUESS
        is_believable |= run_fits & ~pairings["is_guess"]
    return _best_pairings(pairings[is_believable])


def _with_support(pairings: pd.DataFrame, run_sizes: pd.Series) -> pd.DataFrame:
    """Add how well the other matches of a run fit by the same route and file.

    `checked`, `fitting` and `share` are of this run of the file, and `file_share` of
    all its runs.
    """
    in_file = ["match_run", "file", "route"]
    in_run = [*in_file, "run"]
    fits = pairings["verdict"] == FITS
    is_unchecked = pairings["verdict"] == UNCHECKED
    fitting = _count_matches(pairings, fits, in_run)
    checked = _count_matches(pairings, ~is_unchecked, in_run)
    unchecked = _count_matches(pairings, is_unchecked, in_run)
    run_size = run_sizes.reindex(pairings["match_run"]).to_numpy()
    is_run_wide = pairings["route"].isin(RUN_WIDE_ROUTES)
    expected = np.where(is_run_wide, run_size - unchecked, checked)
    return pairings.assign(
        fitting=fitting,
        checked=checked,
        share=fitting / np.maximum(expected, 1),
        file_share=_count_matches(pairings, fits, in_file) / run_size,
    )


def _count_matches(
    pairings: pd.DataFrame, is_counted: pd.Series, columns: list[str]
) -> np.ndarray:
    """For each pairing, the counted matches that agree with it in these columns."""
    rows = pairings["row"].where(is_counted)
    groups = rows.groupby([pairings[name] for name in columns])
    return groups.transform("nunique").to_numpy(int)


def _is_believable(pairings: pd.DataFrame) -> pd.Series:
    """Of many wrong pairings a few fit by chance, so the rest of the run has a say."""
    verdict = pairings["verdict"]
    share = pairings["share"]
    fits = verdict == FITS
    is_supported = share >= _SUPPORT_FOR_NEARBY
    cannot_be_judged = pairings["checked"] < _FEWEST_TO_JUDGE

    by_scan = fits & (share >= _SUPPORT_FOR_FIT)
    by_scan |= (verdict == NEARBY) & is_supported
    by_scan |= (verdict == UNCHECKED) & (is_supported | cannot_be_judged)
    by_guess = (verdict != MISFIT) & (share >= _SUPPORT_FOR_GUESS)
    # To some engines a merged peak list is one run, whatever its titles say.
    by_file = fits & (pairings["file_share"] >= _SUPPORT_FOR_GUESS)
    return by_scan.where(~pairings["is_guess"], by_guess) | by_file


def _best_pairings(pairings: pd.DataFrame) -> pd.DataFrame:
    most_fitting = pairings.groupby("row")["fitting"].transform("max")
    pairings = pairings.assign(
        is_outvoted=2 * pairings["fitting"] < most_fitting,
        distance=pairings["isotope"].abs(),
    )
    # In each column, the lowest value is the best.
    merits = ["row", "is_outvoted", "verdict", "is_guess", "name_rank", "route"]
    tie_breakers = ["format_rank", "distance", "file", "position"]
    ranked = pairings.sort_values(merits + tie_breakers)
    best = ranked.drop_duplicates("row")

    rivals = ranked.merge(best, on=merits, suffixes=("", "_best"))
    minutes_apart = rivals["retention_time"] - rivals["retention_time_best"]
    is_other_time = minutes_apart.abs() > SAME_MINUTES
    is_same_file = rivals["file"] == rivals["file_best"]
    is_other_scan = rivals["run"] != rivals["run_best"]
    is_other_scan |= rivals["scan"] != rivals["scan_best"]
    is_other_spectrum = is_other_time | (is_same_file & is_other_scan)
    ambiguous_rows = rivals["row"][is_other_spectrum]
    return best.assign(is_ambiguous=best["row"].isin(ambiguous_rows))
