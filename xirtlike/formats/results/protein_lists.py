"""The `;` lists of proteins and of positions in them."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.formats.results.source import Source
from xirtlike.formats.text.cells import text_cells
from xirtlike.formats.text.numbers import MISSING, MISSING_NAME
from xirtlike.runtime.errors import InputError

_POSITION = re.compile(r"([0-9]{1,9}|[0-9]{1,3}[,.'\u2019\s][0-9]{3})(?:[.,]0{1,2})?")
_NO_POSITION = (*MISSING, "-1", "-1.0", "-1,0")
# With a class for white space, pandas would leave Arrow for Python's far slower
# matching.
_TIDY_PROTEINS = "(?:[^ \t\n>;-][^ \t\n>;]*(?:;[^ \t\n>;]+)*)?"
_TIDY_POSITIONS = "(?:[0-9]{1,9}(?:;[0-9]{1,9})*)?"


@lru_cache(maxsize=1 << 16)
def accession(header: str) -> str:
    """`>sp|P1|NAME text` gives `sp|P1|NAME`. Other names, as `Chain A`, stay whole."""
    name = re.sub(r"^(\w*?)>", r"\1", header.strip()).strip()
    if "|" in _first_word(name):
        name = _first_word(name)
    return name.replace(";", ",")


def accessions(headers: str) -> str:
    """Name the proteins of a `;` list of headers, whose descriptions may hold `;`."""
    entries = map(str.strip, headers.split(";"))
    parts = list(filter(None, entries))
    starts = [
        part for part in parts if part.startswith(">") or "|" in _first_word(part)
    ]
    has_descriptions = any(part != _first_word(part) for part in starts)
    return ";".join(map(accession, starts if has_descriptions else parts))


def read_proteins(source: Source, cells: pd.Series) -> pd.Series:
    """Read a column of proteins as `;` lists of names."""
    cells = cells.mask(cells.isin(MISSING_NAME), "")
    tidy = cells.str.fullmatch(_TIDY_PROTEINS)
    if tidy.all():
        return cells
    tidied = source.apply(accessions, cells.mask(tidy, ""))
    return cells.where(tidy, tidied)


def names_in(*columns: pd.Series) -> set[str]:
    """The distinct proteins in some columns of `;` lists."""
    names: set[str] = set()
    for column in columns:
        lists = pc.split_pattern(text_cells(column).unique(), ";")
        names.update(lists.flatten().unique().to_pylist())
    return names - {""}


def listed_places(proteins: str, starts: str) -> list[tuple[str, str]]:
    """Pair one peptide's proteins with its starts, "" where the lists do not tell."""
    names = proteins.split(";")
    positions = starts.split(";")
    if len(names) == 1:
        names *= len(positions)
    if len(positions) != len(names):
        positions = [""] * len(names)
    return list(zip(names, positions, strict=True))


def read_positions(source: Source, cells: pd.Series) -> pd.Series:
    """Read a column as `;` lists of whole numbers, with "" for an unknown entry."""
    tidy = cells.str.fullmatch(_TIDY_POSITIONS)
    if tidy.all():
        return cells
    tidied = source.apply(_positions, cells.mask(tidy, ""))
    return cells.where(tidy, tidied)


def shifted(positions: pd.Series, offset: pd.Series | int) -> pd.Series:
    """Move every entry of the lists. An engine's 0 for a protein's N-terminus gives 1.

    `offset` is one number or one for each row; NaN makes a row's entries unknown.
    """
    lists = pc.split_pattern(text_cells(positions), ";")
    entries = lists.flatten()
    known = pc.if_else(pc.equal(entries, ""), None, entries)
    numbers = known.cast(pa.float64()).to_numpy(zero_copy_only=False)

    offsets = np.asarray(offset, dtype=float)
    by_row = np.broadcast_to(offsets, len(positions))
    by_entry = np.repeat(by_row, np.diff(lists.offsets))
    positive = np.maximum(numbers + by_entry, 1)
    moved = pa.array(positive, from_pandas=True)

    whole = moved.cast(pa.int64())
    text = whole.cast(pa.string()).fill_null("")
    moved_lists = pa.ListArray.from_arrays(lists.offsets, text)
    joined = pc.binary_join(moved_lists, ";")
    cells = pd.Series(joined, dtype="str").set_axis(positions.index)
    return cells.mask(cells.str.fullmatch(";+"), "")


def one_per_protein(positions: pd.Series, proteins: pd.Series) -> pd.Series:
    """Pad the lists: some engines give a position only for the leading protein."""
    if not proteins.str.contains(";", regex=False).any():
        return positions
    lacking = proteins.str.count(";") - positions.str.count(";")
    lacking = lacking.clip(lower=0).where(positions != "", 0)
    if not lacking.any():
        return positions
    separators = pd.Series(";", index=positions.index)
    return positions + separators.str.repeat(lacking)


def _first_word(text: str) -> str:
    return text.split(maxsplit=1)[0] if text else ""


def _positions(text: str) -> str:
    positions = []
    for entry in map(str.strip, text.split(";")):
        if number := _POSITION.fullmatch(entry):
            positions.append(re.sub(r"\D", "", number[1]))
        elif entry in _NO_POSITION:
            positions.append("")
        else:
            raise InputError(
                f"'{text[:60]}' is not a position, or a list of them such as 12;140. "
                "Correct it"
            )
    return ";".join(positions) if any(positions) else ""
