"""A finished run, in memory and as a folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from xirtlike.formats.text.tables import read_table, write_table
from xirtlike.runtime.errors import InputError
from xirtlike.stored.summary import Summary, read_summary, write_summary

_TABLES = ("csms", "peptide_pairs", "residue_pairs", "ppis", "features")
_SIDES = ("PepSeq", "Protein", "PepPos", "ProteinLinkPos")
_TEXT = {"PSMID", "run", "Crosslinker", "fdrGroup", "excluded", *(name + n for name in _SIDES for n in "12")}
_FLAGS = {"Decoy1", "Decoy2", "isTT", "isTD", "isDD"}
_OPTIONAL_INTEGERS = {"scan", "Charge", "LinkPos1", "LinkPos2"}
_INTEGERS = {"fold", "svm_model", "matches"}


@dataclass(frozen=True)
class Results:
    """What `rescore` and `fdr` return. Each table is the CSV file of the same name."""

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    features: pd.DataFrame
    summary: Summary

    def __post_init__(self) -> None:
        # A caller may give a plain dictionary.
        object.__setattr__(self, "summary", Summary.of(self.summary))


def write_results(results: Results, folder: Path) -> None:
    """Write the tables and the summary into a folder that the caller has staged."""
    for name in _TABLES:
        table = getattr(results, name)
        if len(table.columns):
            write_table(table, folder / f"{name}.csv")
    write_summary(results.summary, folder)


def read_results(folder: str | Path) -> Results:
    folder = Path(folder)
    summary = Summary.of(read_summary(folder))
    tables = {}
    for name in _TABLES:
        path = folder / f"{name}.csv"
        if path.is_file():
            cells = read_table(path)
            tables[name] = pd.DataFrame({column: _typed(cells[column], path) for column in cells})
        elif name == "features":
            tables[name] = pd.DataFrame()
        else:
            raise InputError(f"{path} is missing. Name a folder that `xirtlike rescore` or `fdr` wrote.")
    return Results(**tables, summary=summary)


def _typed(cells: pd.Series, path: Path) -> pd.Series:
    name = cells.name
    if name in _TEXT:
        return cells
    try:
        if name in _FLAGS:
            return pd.Series(pa.array(cells).cast(pa.bool_()).to_numpy(zero_copy_only=False))
        numbers = pd.Series(
            pa.array(cells.mask(cells == "")).cast(pa.float64()).to_numpy(zero_copy_only=False)
        )
        if name in _OPTIONAL_INTEGERS:
            return numbers.astype("Int64")
    except (ValueError, TypeError) as error:
        if name in _FLAGS | _OPTIONAL_INTEGERS | {"Score", "q_value", "q_value_search", "rescored"}:
            raise InputError(
                f"{path}, column '{name}' was changed ({error}). Run the analysis again."
            ) from error
        return cells
    return numbers.astype("int64") if name in _INTEGERS and not numbers.hasnans else numbers
