"""How numbers and the things of the domain are written for a reader."""

import math
import re
from collections.abc import Iterable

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
    """The groups worth reporting at a level. A self protein pair is only a protein."""
    return ("heteromeric",) if level == "ppis" else GROUPS


def percent(share: float | None, digits: int = 1) -> str:
    """0.0123 as `1.2%`."""
    if share is None or math.isnan(share):
        return MISSING
    return f"{share:.{digits}%}"


def number(value: float | None, digits: int = 2) -> str:
    """With thousands separators and a true minus sign."""
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", "−")


def cut_name(cut: float) -> str:
    """0.01 as `1%`."""
    return f"{cut * 100:g}%"


def listed(words: Iterable[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def dimension_name(name: str) -> str:
    """A dimension as the field spells it: `hsax` as `hSAX`."""
    return _DIMENSION_NAMES.get(name, name)


def block_name(name: str) -> str:
    """A block of features, as the evidence that it stands for."""
    return _BLOCK_NAMES.get(name, name)


def with_unit(name: str, unit: str) -> str:
    """`Observed (min)`, or the name alone if there is no unit."""
    return f"{name} ({unit})" if unit else name


def label(text: str, length: int = 40) -> str:
    """Make a user's text fit for a figure.

    Args:
        text: Such as the name of a run or a protein.
        length: A longer text loses its middle, since names often differ only at the end.

    Returns:
        The text, without the control characters that XML forbids.
    """
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    if len(text) <= length:
        return text
    half = length // 2
    return f"{text[:half]}…{text[1 - half :]}"
