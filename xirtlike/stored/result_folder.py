"""A finished run, in memory and as a folder."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
import pyarrow as pa

from xirtlike.formats.text.tables import read_table, write_table
from xirtlike.runtime.errors import InputError
from xirtlike.stored.summary import Summary, read_summary, write_summary

_TABLES = (
    "csms",
    "peptide_pairs",
    "residue_pairs",
    "ppis",
    "features",
    "mono_loop_links",
)
_OPTIONAL_TABLES = ("features", "mono_loop_links")

# CSV has no types. Other columns are numbers if they can be, and else text.
_SIDES = ("PepSeq", "Protein", "Gene", "ProteinName", "PepPos", "ProteinLinkPos")
_TEXT = {"PSMID", "run", "Crosslinker", "fdrGroup", "excluded"} | {
    name + side for name in _SIDES for side in "12"
}
_FLAGS = {"Decoy1", "Decoy2", "isTT", "isTD", "isDD", "homomultimeric"}
_OPTIONAL_INTEGERS = {"scan", "Charge", "LinkPos1", "LinkPos2"}
_INTEGERS = {"fold", "svm_model", "matches"}
_SCORES = {"Score", "rescored", "q_value", "q_value_search"}

# What every table but the optional ones has had in every release.
_ESSENTIAL = (
    "Protein1",
    "Protein2",
    "isTT",
    "isTD",
    "isDD",
    "fdrGroup",
    *sorted(_SCORES),
)


@dataclass(frozen=True)
class Results:
    """What `rescore`, `run` and `control_fdr` return.

    Each table is the CSV file of the same name. It holds decoys and rejected items
    too: the accepted ones are `isTT` with a `q_value` up to `summary.fdr_cut`.

    Attributes:
        csms: Every match that was read, in order.
        peptide_pairs: The matches, gathered by peptides and link sites.
        residue_pairs: The peptide pairs, gathered by the linked protein residues.
        ppis: The residue pairs, gathered by proteins.
        features: `PSMID`, and what the SVMs saw of each match.
        summary: summary.json, as a dictionary whose keys are also typed attributes.
        mono_loop_links: The mono-links and loop-links, with an FDR of their own.
            Empty if there are none, or if no single peptide is a decoy.
    """

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    features: pd.DataFrame
    summary: Summary
    mono_loop_links: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        # A caller may give a plain dictionary.
        object.__setattr__(self, "summary", Summary.of(self.summary))


def write_results(results: Results, folder: Path) -> None:
    """Write the tables and the summary.

    Args:
        results: A table without columns is not written.
        folder: The result folder, staged by the caller.
    """
    for name in _TABLES:
        table = getattr(results, name)
        if len(table.columns):
            write_table(table, folder / f"{name}.csv")
    write_summary(results.summary, folder)


def read_results(folder: str | Path) -> Results:
    """Open a finished run, of this release or an earlier one.

    Args:
        folder: What `rescore`, `run` or `fdr` wrote.

    Returns:
        Its tables and its summary.

    Raises:
        InputError: A file is missing, was changed, or comes from a newer release.
    """
    folder = Path(folder)
    summary = Summary.of(read_summary(folder))
    tables = {name: _read_stored_table(folder / f"{name}.csv") for name in _TABLES}
    return Results(**tables, summary=summary)


def _read_stored_table(path: Path) -> pd.DataFrame:
    is_optional = path.stem in _OPTIONAL_TABLES
    if not path.is_file():
        if is_optional:
            return pd.DataFrame()
        raise InputError(
            f"{path} is missing. Name a folder that `xirtlike rescore` or `fdr` wrote."
        )
    cells = read_table(path)
    lacking = [name for name in _ESSENTIAL if name not in cells]
    if lacking and not is_optional:
        raise InputError(
            f"{path} has lost its column '{lacking[0]}'. Run the analysis again."
        )
    return pd.DataFrame({name: _typed(cells[name], path) for name in cells})


def _typed(cells: pd.Series, path: Path) -> pd.Series:
    """Give a column the type that it had before it was written.

    Args:
        cells: The column as text.
        path: Its file, for messages.
    """
    name = cells.name
    if name in _TEXT:
        return cells
    try:
        if name in _FLAGS:
            return _cast(cells, pa.bool_())
        return _numbers(cells)
    except (ValueError, TypeError) as error:
        if name in _FLAGS | _OPTIONAL_INTEGERS | _SCORES:
            raise InputError(
                f"{path}, column '{name}' was changed ({error}). "
                "Run the analysis again."
            ) from error
        return cells


def _numbers(cells: pd.Series) -> pd.Series:
    numbers = _cast(cells.mask(cells == ""), pa.float64())
    if cells.name in _OPTIONAL_INTEGERS:
        return numbers.astype("Int64")
    if cells.name in _INTEGERS and not numbers.hasnans:
        return numbers.astype("int64")
    return numbers


def _cast(cells: pd.Series, kind: pa.DataType) -> pd.Series:
    converted = pa.array(cells).cast(kind)
    return pd.Series(converted.to_numpy(zero_copy_only=False))
