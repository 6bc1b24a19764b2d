"""How numbers and the things of the domain are written for a reader."""

import math
import re
from collections.abc import Iterable

import pandas as pd

LEVEL_NAMES = {
    "csms": "Matches",
    "peptide_pairs": "Peptide pairs",
    "residue_pairs": "Residue pairs",
    "ppis": "Protein pairs",
}
GROUPS = ("self", "heteromeric")
MISSING = "–"

_BLOCK_NAMES = {
    "match": "properties of the match",
    "engine": "the search engine's columns",
    "retention": "predicted retention",
    "spectrum": "the spectra",
    "context": "protein context",
}
_DIMENSION_NAMES = {
    "scx": "SCX",
    "hsax": "hSAX",
    "rp": "RP",
    "ccs": "CCS",
    "sec": "SEC",
}


def groups_of(level: str) -> tuple[str, ...]:
    """Name the groups worth reporting. A self protein pair is only a protein."""
    return ("heteromeric",) if level == "ppis" else GROUPS


def figure_rows(groups: pd.Series) -> list[str]:
    """Order the groups of a figure, with the heteromeric links on top."""
    present = set(groups.unique())
    return [group for group in reversed(GROUPS) if group in present]


def percent(share: float | None, digits: int = 1) -> str:
    """Write 0.0123 as `1.2%`."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{share:.{digits}%}"


def number(value: float | None, digits: int = 2) -> str:
    """Write a number with thousands separators and a true minus sign."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", "−")


def cut_name(cut: float) -> str:
    """Write an FDR without trailing zeros: 0.01 as `1%`."""
    return f"{cut * 100:g}%"


def listed(words: Iterable[str]) -> str:
    """Join words as in a sentence: `a`, `a and b`, `a, b and c`."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    """`1 link`, `2,000 links`. The plural must end in a plain s."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def dimension_name(name: str) -> str:
    """Spell a dimension as the field does: `hsax` as `hSAX`."""
    return _DIMENSION_NAMES.get(name, name)


def block_name(name: str) -> str:
    """Name the evidence that a block of features stands for."""
    return _BLOCK_NAMES.get(name, name.replace("_", " "))


def with_unit(name: str, unit: str) -> str:
    """Label an axis or a column: `Observed (min)`."""
    return f"{name} ({unit})" if unit else name


def label(text: str, length: int = 40) -> str:
    """Make a user's text fit for a figure, without the characters that XML forbids.

    A long text loses its middle, since names often differ only at the end.
    """
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    if len(text) <= length:
        return text
    half = length // 2
    return f"{text[:half]}…{text[1 - half :]}"
