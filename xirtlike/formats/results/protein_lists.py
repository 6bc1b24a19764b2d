"""The `;` lists of proteins and of positions in them."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.formats.results.source import Source
from xirtlike.formats.text.numbers import MISSING
from xirtlike.formats.text.tables import text_cells
from xirtlike.runtime.errors import InputError

_POSITION = re.compile(r"(\d{1,9}|\d{1,3}[,.'\s]\d{3})(?:[.,]0{1,2})?")


def accession(header: str) -> str:
    """`>sp|P1|NAME description` gives `sp|P1|NAME`. Other names stay whole: `Chain A` is not `Chain B`."""
    name = re.sub(r"^(\w*?)>", r"\1", header.strip()).strip()
    first = name.split(maxsplit=1)[0] if name else ""
    return (first if "|" in first else name).replace(";", ",")


def accessions(headers: str) -> str:
    """A `;` list of names or FASTA headers, whose descriptions may hold `;` too."""
    parts = [] if headers in MISSING[:2] else [part for part in headers.split(";") if part.strip()]
    starts = [part for part in parts if "|" in part.split()[0] or part.lstrip().startswith(">")]
    described = any(len(part.split()) > 1 for part in starts)
    return ";".join(map(accession, starts if described else parts))


def read_proteins(source: Source, cells: pd.Series) -> pd.Series:
    # With a class for white space, pandas would leave Arrow for Python's far slower matching.
    tidy = cells.str.fullmatch("(?:[^ \t\n>;-][^ \t\n>;]*(?:;[^ \t\n>;]+)*)?")
    return cells if tidy.all() else cells.where(tidy, source.apply(accessions, cells.mask(tidy, "")))


def names_in(*columns: pd.Series) -> set[str]:
    """The distinct proteins in columns of `;` lists."""
    names: set[str] = set()
    for column in columns:
        lists = pc.split_pattern(text_cells(column).unique(), ";")
        names.update(lists.flatten().unique().to_pylist())
    return names - {""}


def read_positions(source: Source, cells: pd.Series) -> pd.Series:
    """Lists of whole numbers, with "" for an entry that is unknown."""
    tidy = cells.str.fullmatch(r"(?:\d{1,9}(?:;\d{1,9})*)?")
    return cells if tidy.all() else cells.where(tidy, source.apply(_positions, cells.mask(tidy, "")))


def shifted(positions: pd.Series, offset: pd.Series | int) -> pd.Series:
    """Add a number, or one per row, to every entry. Engines' 0 for a protein's N-terminus gives 1."""
    lists = pc.split_pattern(text_cells(positions), ";")
    entries = lists.flatten()
    numbers = (
        pc.if_else(pc.equal(entries, ""), None, entries).cast(pa.float64()).to_numpy(zero_copy_only=False)
    )
    offsets = np.broadcast_to(np.asarray(offset, dtype=float), len(positions))
    moved = np.maximum(numbers + np.repeat(offsets, np.diff(lists.offsets.to_numpy())), 1)
    text = pa.array(moved, from_pandas=True).cast(pa.int64()).cast(pa.string()).fill_null("")
    joined = pd.Series(pc.binary_join(pa.ListArray.from_arrays(lists.offsets, text), ";"), dtype="str")
    return joined.mask(joined.str.fullmatch(";+"), "").set_axis(positions.index)


def one_per_protein(positions: pd.Series, proteins: pd.Series) -> pd.Series:
    """Some engines give a position only for the leading protein; the others' stay unknown."""
    lacking = (proteins.str.count(";") - positions.str.count(";")).clip(lower=0).where(positions != "", 0)
    return (
        positions + pd.Series(";", index=positions.index).str.repeat(lacking) if lacking.any() else positions
    )


def _positions(text: str) -> str:
    positions = []
    for entry in (entry.strip() for entry in text.split(";")):
        number = _POSITION.fullmatch(entry)
        if not number and entry not in (*MISSING, "-1", "-1.0"):
            raise InputError(f"'{text[:60]}' is not a position, or a list of them such as 12;140. Correct it")
        positions.append(re.sub(r"\D", "", number[1]) if number else "")
    return ";".join(positions) if any(positions) else ""
