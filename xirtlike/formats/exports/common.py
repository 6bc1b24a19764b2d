"""What several exports need to know about a table of matches."""

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.tables import as_text, numbered
from xirtlike.matches import bare, both_peptides
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

DECOY_RATIO = "DecoysPerTarget"  # the column that says how many the search had

_HIGHEST_RANK = 1_000_000

# What engines call these columns.
_RANK = ("xl_rank", "MatchRank", "rank")
_OBSERVED_MASS = ("Obs Mass", "exp mass", "precursor_mass")
_OBSERVED_PROTONATED = ("Precursor_MH", "Precursor_Mass")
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


def distinct_peptides(matches: pd.DataFrame) -> set[str]:
    """Collect the peptides of both sides, with their modifications.

    Args:
        matches: The table of matches.
    """
    peptides = both_peptides(matches, "PepSeq").unique()
    return set(peptides) - {""}


def linked_residues(matches: pd.DataFrame, side: str) -> pd.Series:
    """Find the residue at one end of each link.

    Args:
        matches: The table of matches.
        side: "1" or "2". Both ends of a loop-link are on the first peptide.

    Returns:
        A letter for each row; "" where there is no such site.
    """
    peptides = matches[f"PepSeq{side}"]
    peptides = peptides.mask(peptides == "", matches["PepSeq1"])
    sites = matches[f"LinkPos{side}"].fillna(0)
    ends = zip(bare(peptides).tolist(), sites.tolist(), strict=True)
    letters = [sequence[site - 1 : site] for sequence, site in ends]
    return pd.Series(letters, index=matches.index, dtype="str")


def decoy_side_unknown(matches: pd.DataFrame) -> pd.Series:
    """Flag the decoy matches whose engine does not say which peptide is the decoy.

    Args:
        matches: The table of matches. An export calls the first peptide of such a
            row the decoy.
    """
    names_a_side = matches["Decoy1"] | matches["Decoy2"]
    return ~matches["isTT"] & ~names_a_side


def precursor_charges(matches: pd.DataFrame) -> np.ndarray:
    """Give the charges as floats, shape (matches,); NaN where unknown.

    Args:
        matches: The table of matches.
    """
    return matches["Charge"].to_numpy(float, na_value=np.nan)


def observed_mz(matches: pd.DataFrame) -> pd.Series:
    """Find the precursor's m/z, in whichever form the engine gives it.

    Args:
        matches: The table of matches, with the engine's other columns.

    Returns:
        A float for each row; NaN where the engine gives none.
    """
    is_plink = "Peptide_Type" in matches
    if is_plink:
        masses = numbers_in(matches, *_OBSERVED_PROTONATED) - PROTON
    else:
        masses = numbers_in(matches, *_OBSERVED_MASS)
    from_masses = masses / precursor_charges(matches) + PROTON
    stated = numbers_in(matches, *_OBSERVED_MZ)
    return stated.fillna(from_masses).round(6)


def final_scores(matches: pd.DataFrame) -> pd.Series:
    """Choose the score by which the next tool ranks the matches as we did.

    Args:
        matches: The table of matches.

    Returns:
        The column `rescored` if there is one, else `Score`.
    """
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


def accepted_targets(
    table: pd.DataFrame | None, fdr_cut: float, item: str, tool: str
) -> pd.DataFrame:
    """The rows of a higher level that pass, best first. An InputError if none does."""
    if table is None:
        raise InputError(
            f"{tool} needs {item}s with their error rates. Convert one folder that "
            "`xirtlike rescore`, `run` or `fdr` wrote."
        )
    targets = table[table["isTT"]].sort_values("q_value", kind="stable")
    accepted = targets[targets["q_value"] <= fdr_cut]
    if accepted.empty:
        lowest = targets["q_value"].min()
        hint = f"; the best passes {lowest:.2%}" if lowest < 1 else ""
        raise InputError(
            f"No {item} passes {fdr_cut:.2%} FDR{hint}. Give another with --fdr."
        )
    return accepted.reset_index(drop=True)


def ranks(matches: pd.DataFrame) -> pd.Series:
    """Rank the matches of each spectrum by the search score.

    Args:
        matches: The table of matches. A row without a scan keeps the engine's rank.

    Returns:
        A whole number for each row; 1 for the best.
    """
    scores = matches.groupby(["run", "scan"])["Score"]
    by_score = scores.rank(method="min", ascending=False, na_option="bottom")
    stated = numbers_in(matches, *_RANK).clip(1, _HIGHEST_RANK)
    known = by_score.fillna(stated)
    return known.fillna(1).astype(int)


def spectrum_numbers(matches: pd.DataFrame) -> pd.Series:
    """Number the spectra from 0.

    Args:
        matches: The table of matches. A row without a scan is a spectrum of its own.
    """
    stand_ins = pd.Series(-1 - matches.index)
    scans = matches["scan"].fillna(stand_ins)
    by_spectrum = matches.groupby([matches["run"], scans], sort=False)
    return by_spectrum.ngroup()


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
            f"{tool} needs {need}, and no row has that. Convert without --to to see "
            "what was read."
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
