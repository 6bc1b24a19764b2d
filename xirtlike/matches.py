"""The one table of matches that every stage takes and returns.

It is a DataFrame with a RangeIndex:

    PSMID, run          text; PSMID is unique
    scan, Charge        Int64, missing where unknown
    PepSeq1, PepSeq2    `chemistry.peptides` notation; PepSeq2 is "" for one peptide
    LinkPos1, LinkPos2  Int64, 1-based, missing where there is no link
    Protein1, Protein2  text, `;` lists; "" where unknown
    PepPos1, PepPos2    text, `;` lists of 1-based starts, one per protein, or ""
    Decoy1, Decoy2      bool; some engines do not say which peptide is the decoy
    isTT, isTD, isDD    bool; so these decide
    Crosslinker         text
    Score               float, higher is better

Measured dimensions follow as floats (NaN where missing), then `EVIDENCE`, then any
other columns.
"""

import numpy as np
import pandas as pd

COLUMNS = (
    "PSMID",
    "run",
    "scan",
    "Charge",
    "PepSeq1",
    "PepSeq2",
    "LinkPos1",
    "LinkPos2",
    "Protein1",
    "Protein2",
    "PepPos1",
    "PepPos2",
    "Decoy1",
    "Decoy2",
    "isTT",
    "isTD",
    "isDD",
    "Crosslinker",
    "Score",
)

# Found without configuration: `rp` in minutes, the others as the user's fraction
# numbers.
STANDARD_DIMENSIONS = {"scx": "fraction", "hsax": "fraction", "rp": "continuous"}

# Optional float columns on how well the spectrum supports a match. None knows about
# proteins, other matches or decoys, so the rescoring may use them.
# Those of a peptide come with 1 and with 2 appended.
PEPTIDE_EVIDENCE = ("PepScore", "PepCoverage", "PepFragments")
MATCH_EVIDENCE = (
    "DeltaScore",
    "ExplainedIntensity",
    "PrecursorErrorPpm",
    "DiagnosticIons",
    "SiteDelta",
)
EVIDENCE = (
    *(f"{name}{side}" for name in PEPTIDE_EVIDENCE for side in (1, 2)),
    *MATCH_EVIDENCE,
)

SETTLED = 0.9  # the least `SiteProbability` of a settled site

# What a run adds to csms.csv, beside its predictions.
RESULT_COLUMNS = (
    "svm",
    "rescored",
    "q_value",
    "q_value_search",
    "q_value_counted",
    "q_value_no_context",
    "pep",
    "needs_context",
    "peptide_pair_id",
    "residue_pair_id",
    "ppi_id",
    "mono_loop_link_id",
    "fold",
    "svm_model",
    "homomultimeric",
)


def decoy_count(matches: pd.DataFrame) -> np.ndarray:
    """0 for TT, 1 for TD, 2 for DD."""
    return matches["isTD"].to_numpy(np.int8) + 2 * matches["isDD"].to_numpy(np.int8)


def is_crosslink(matches: pd.DataFrame) -> np.ndarray:
    """Whether each row links two peptides."""
    return (matches["PepSeq2"] != "").to_numpy()


def bare(peptides: pd.Series) -> pd.Series:
    """Sequences without their modifications."""
    return peptides.str.replace("[^A-Z]+", "", regex=True)


def both_peptides(matches: pd.DataFrame, stem: str) -> pd.Series:
    """A pair of columns, such as `PepSeq1` and `PepSeq2`, one after the other."""
    return pd.concat([matches[f"{stem}1"], matches[f"{stem}2"]], ignore_index=True)


def numbers_of(matches: pd.DataFrame, column: str) -> np.ndarray:
    """An optional column as floats; NaN where it is absent or holds no number."""
    if column not in matches:
        return np.full(len(matches), np.nan)
    return pd.to_numeric(matches[column], errors="coerce").to_numpy(
        float, na_value=np.nan
    )


def worse_peptide_fragments(matches: pd.DataFrame) -> np.ndarray:
    """The fragments of each row's worse peptide, or of its only one; NaN if unknown."""
    first = numbers_of(matches, "PepFragments1")
    second = numbers_of(matches, "PepFragments2")
    return np.where(is_crosslink(matches), np.minimum(first, second), first)


def pair_hashes(matches: pd.DataFrame, stems: list[str]) -> np.ndarray:
    """A hash of some pairs of columns that is the same whichever peptide is first."""
    first, second = (_hashes(matches[[stem + side for stem in stems]]) for side in "12")
    return first + second


def _hashes(table: pd.DataFrame) -> np.ndarray:
    return pd.util.hash_pandas_object(table, index=False).to_numpy()


def pair_keys(matches: pd.DataFrame) -> pd.Series:
    """Each row's pair as text: its two bare sequences, with I as L, in either order."""
    first = bare(matches["PepSeq1"]).str.replace("I", "L")
    second = bare(matches["PepSeq2"]).str.replace("I", "L")
    in_order = first <= second
    return first.where(in_order, second) + "-" + second.where(in_order, first)


def content_order(matches: pd.DataFrame) -> np.ndarray:
    """An order of the rows that depends on what they hold, and not on where they stood.

    Folds, samples and ties follow the rows, so a job sorts its table by this first. The
    run's name and the order of the peptides only part rows that are otherwise alike.
    PSMID decides last, since it may be no more than a row number.
    """
    link = pair_hashes(matches, ["PepSeq", "LinkPos"])
    content = _hashes(matches[["scan", "Charge", "Score"]].assign(link=link))
    tied = pd.Series(content).duplicated(keep=False).to_numpy()
    tie_breaks = []
    for columns in (["PSMID"], matches.columns.drop("PSMID")):
        lot = np.zeros(len(matches), np.uint64)
        lot[tied] = _hashes(matches.loc[tied, columns])
        tie_breaks.append(lot)
    return np.lexsort((*tie_breaks, content))


def take_rows(table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """Some rows by position, numbered from 0 again."""
    return table.take(rows).reset_index(drop=True)


def move_rows(table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    """Do as `take_rows`, but empty the table, so that a wide one is never held twice."""
    columns = {name: table.pop(name).array.take(rows) for name in list(table)}
    return pd.DataFrame(columns, copy=False)


def peptide_lengths(matches: pd.DataFrame) -> np.ndarray:
    """The residues of each peptide, shape (2, matches); 0 for a missing second one."""
    peptide, spellings = pd.factorize(both_peptides(matches, "PepSeq"))
    lengths = bare(pd.Series(spellings, dtype="str")).str.len().to_numpy(int)
    return lengths[peptide].reshape(2, len(matches))
