"""What several exports need to know about a table of matches."""

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.tables import as_text, numbered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_HIGHEST_RANK = 1_000_000
_OBSERVED_MZ = (
    "exp m/z",
    "m/z [Da]",
    "m/z",
    "PrecurserMZ",
    "precursor_mz",
    "ExperimentalMZ",
)


def _as_source(matches: pd.DataFrame) -> Source:
    return Source(numbered(matches), "The table", InputSettings())


def numbers_in(matches: pd.DataFrame, *names: str) -> pd.Series:
    """Read an optional column of numbers, which may have passed through as text.

    Args:
        matches: The table of matches.
        names: What the column may be called, the most trusted first.

    Returns:
        A float for each row; all NaN if there is no such column.
    """
    source = _as_source(matches)
    found = source.evidence(numbers=names)
    return found.get("numbers", source.constant(np.nan))


def text_in(matches: pd.DataFrame, *names: str) -> pd.Series:
    """Read an optional column of text.

    Args:
        matches: The table of matches.
        names: What the column may be called, the most trusted first.

    Returns:
        The text of each row; all "" if there is no such column.
    """
    column = _as_source(matches).find(*names)
    if column is None:
        return pd.Series("", index=matches.index, dtype="str")
    return as_text(matches[column])


def charges(matches: pd.DataFrame) -> np.ndarray:
    """The precursor's charge as a float, NaN where it is unknown."""
    return matches["Charge"].to_numpy(float, na_value=np.nan)


def observed_mz(matches: pd.DataFrame) -> pd.Series:
    """The precursor's m/z, from whichever form the engine gives it in; NaN where it gives none."""
    if "Peptide_Type" in matches:  # pLink's masses include a proton
        masses = numbers_in(matches, "Precursor_MH", "Precursor_Mass") - PROTON
    else:
        masses = numbers_in(matches, "Obs Mass", "exp mass", "precursor_mass")
    return (
        numbers_in(matches, *_OBSERVED_MZ)
        .fillna(masses / charges(matches) + PROTON)
        .round(6)
    )


def final_scores(matches: pd.DataFrame) -> pd.Series:
    """The rescored score if there is one, so that the next tool ranks a finished run as we did."""
    rescored = numbers_in(matches, "rescored")
    if rescored.isna().all():
        return matches["Score"]
    log.info("The column 'rescored' is written as the score.")
    return rescored


def accepted_rows(matches: pd.DataFrame, fdr_cut: float) -> pd.Series | None:
    """Find the rows that pass the FDR.

    Args:
        matches: The table of matches.
        fdr_cut: The highest q-value that passes.

    Returns:
        A flag for each row, decoys included. None if the table has no q-values.
    """
    q_values = numbers_in(matches, "q_value")
    if q_values.isna().all():
        return None
    return q_values <= fdr_cut


def ranks(matches: pd.DataFrame) -> pd.Series:
    """1 for the best match of a spectrum by the search score. Without a scan, the engine's own rank."""
    scores = matches.groupby(["run", "scan"])["Score"]
    by_score = scores.rank(method="min", ascending=False, na_option="bottom")
    stated = numbers_in(matches, "xl_rank", "MatchRank", "rank").clip(1, _HIGHEST_RANK)
    return by_score.fillna(stated).fillna(1).astype(int)


def spectrum_numbers(matches: pd.DataFrame) -> pd.Series:
    """Number the spectra from 0. A row without a scan is a spectrum of its own."""
    own_number = pd.Series(-1 - matches.index)
    scans = matches["scan"].fillna(own_number)
    return matches.groupby([matches["run"], scans], sort=False).ngroup()


def usable(
    matches: pd.DataFrame, rows: pd.Series, tool: str, need: str
) -> pd.DataFrame:
    """Keep the rows that a format can hold, and count the others in a warning.

    Args:
        matches: The table of matches.
        rows: A flag for each row that the format can hold.
        tool: The format's name.
        need: What such a row has, such as "a peptide".

    Returns:
        Those rows, numbered anew.

    Raises:
        InputError: There is none.
    """
    if not rows.any():
        raise InputError(
            f"{tool} needs {need}, and no row has that. Convert without --to to see what was read."
        )
    if not rows.all():
        log.warning(
            "%s needs %s, so %d of %d rows are left out.",
            tool,
            need,
            (~rows).sum(),
            len(rows),
        )
    return matches[rows].reset_index(drop=True)
