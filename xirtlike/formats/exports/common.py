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
    """The first of these optional columns as floats, even from text; else NaN."""
    source = _as_source(matches)
    found = source.evidence(numbers=names)
    return found.get("numbers", source.constant(np.nan))


def text_in(matches: pd.DataFrame, *names: str) -> pd.Series:
    """The first of these optional columns as text; else ""."""
    column = _as_source(matches).find(*names)
    if column is None:
        return pd.Series("", index=matches.index, dtype="str")
    return as_text(matches[column])


def distinct_peptides(matches: pd.DataFrame) -> set[str]:
    peptides = both_peptides(matches, "PepSeq").unique()
    return set(peptides) - {""}


def linked_residues(matches: pd.DataFrame, side: str) -> pd.Series:
    """The letter at one end of each link, or "". A loop has both on peptide 1."""
    peptides = matches[f"PepSeq{side}"]
    peptides = peptides.mask(peptides == "", matches["PepSeq1"])
    sites = matches[f"LinkPos{side}"].fillna(0)
    ends = zip(bare(peptides).tolist(), sites.tolist(), strict=True)
    letters = [sequence[site - 1 : site] for sequence, site in ends]
    return pd.Series(letters, index=matches.index, dtype="str")


def decoy_side_unknown(matches: pd.DataFrame) -> pd.Series:
    """Flag the decoy matches whose engine does not say which peptide is the decoy.

    An export calls the first peptide of such a row the decoy.
    """
    names_a_side = matches["Decoy1"] | matches["Decoy2"]
    return ~matches["isTT"] & ~names_a_side


def precursor_charges(matches: pd.DataFrame) -> np.ndarray:
    return matches["Charge"].to_numpy(float, na_value=np.nan)


def observed_mz(matches: pd.DataFrame) -> pd.Series:
    """Find the precursor's m/z, in whichever form the engine gives it."""
    is_plink = "Peptide_Type" in matches
    if is_plink:
        masses = numbers_in(matches, *_OBSERVED_PROTONATED) - PROTON
    else:
        masses = numbers_in(matches, *_OBSERVED_MASS)
    from_masses = masses / precursor_charges(matches) + PROTON
    stated = numbers_in(matches, *_OBSERVED_MZ)
    return stated.fillna(from_masses).round(6)


def final_scores(matches: pd.DataFrame) -> pd.Series:
    """`rescored`, else `Score`, so that the next tool ranks the matches as we did."""
    rescored = numbers_in(matches, "rescored")
    if rescored.isna().all():
        return matches["Score"]
    log.info("The column 'rescored' is written as the score.")
    return rescored


def accepted_rows(matches: pd.DataFrame, fdr_cut: float) -> pd.Series | None:
    """Whether each row passes, decoys included; None without q-values."""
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
    """By the search score, 1 for the best. A row without a scan keeps the engine's."""
    scores = matches.groupby(["run", "scan"])["Score"]
    by_score = scores.rank(method="min", ascending=False, na_option="bottom")
    stated = numbers_in(matches, *_RANK).clip(1, _HIGHEST_RANK)
    known = by_score.fillna(stated)
    return known.fillna(1).astype(int)


def spectrum_numbers(matches: pd.DataFrame) -> pd.Series:
    """From 0. A row without a scan is a spectrum of its own."""
    stand_ins = pd.Series(-1 - matches.index)
    scans = matches["scan"].fillna(stand_ins)
    by_spectrum = matches.groupby([matches["run"], scans], sort=False)
    return by_spectrum.ngroup()


def usable(
    matches: pd.DataFrame, rows: pd.Series, tool: str, need: str
) -> pd.DataFrame:
    """Keep the rows that a format can hold, and count the others in a warning.

    `need` says what such a row has, such as "a peptide". An InputError if none does.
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
