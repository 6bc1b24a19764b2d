"""The `;` lists of proteins and of positions in them."""

import re
from functools import lru_cache
from itertools import zip_longest

import numpy as np
import pandas as pd

from xirtlike.formats.results.source import Source
from xirtlike.formats.text.numbers import MISSING, MISSING_NAME
from xirtlike.runtime.errors import InputError

_POSITION = re.compile(r"([0-9]{1,9}|[0-9]{1,3}[,.'\u2019\s][0-9]{3})(?:[.,]0{1,2})?")
_NO_POSITION = (*MISSING, "-1", "-1.0", "-1,0")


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
    return source.apply(accessions, cells.mask(cells.isin(MISSING_NAME), ""))


def names_in(*columns: pd.Series) -> set[str]:
    """The distinct proteins in some columns of `;` lists."""
    lists = [listed for column in columns for listed in column.unique().tolist()]
    return set(";".join(lists).split(";")) - {""}


def listed_places(proteins: str, starts: str) -> list[tuple[str, str]]:
    """Pair one peptide's proteins with its starts, "" where the lists do not tell.

    Some engines give a start only for the leading protein.
    """
    names = proteins.split(";")
    positions = starts.split(";")
    if len(names) == 1:
        names *= len(positions)
    if len(positions) > len(names):
        positions = []
    return list(zip_longest(names, positions, fillvalue=""))


def known_places(proteins: str, positions: str) -> list[tuple[str, int]]:
    """As `listed_places`, without the proteins whose position is unknown."""
    return [
        (protein, int(position))
        for protein, position in listed_places(proteins, positions)
        if protein and position.isdecimal()
    ]


def read_positions(source: Source, cells: pd.Series) -> pd.Series:
    """Read a column as `;` lists of whole numbers, with "" for an unknown entry."""
    return source.apply(_positions, cells)


def shifted(source: Source, positions: pd.Series, offset: pd.Series | int) -> pd.Series:
    """Move every entry of the lists. An engine's 0 for a protein's N-terminus gives 1.

    `offset` is one number or one for each row; NaN makes a row's entries unknown.
    """
    return source.apply(_shifted, positions, source.constant(offset))


def one_per_protein(positions: pd.Series, proteins: pd.Series) -> pd.Series:
    """Pad the lists: some engines give a position only for the leading protein."""
    lacking = proteins.str.count(";") - positions.str.count(";")
    lacking = lacking.clip(lower=0).where(positions != "", 0)
    if not lacking.any():
        return positions
    separators = pd.Series(";", index=positions.index)
    return positions + separators.str.repeat(lacking)


def _shifted(listed: str, offset: float) -> str:
    if np.isnan(offset) or not listed.strip(";"):
        return ""
    entries = listed.split(";")
    moved = [entry and str(max(int(entry) + int(offset), 1)) for entry in entries]
    return ";".join(moved)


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
