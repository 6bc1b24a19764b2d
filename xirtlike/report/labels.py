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
    """Name the groups worth reporting. A self protein pair is only a protein.

    Args:
        level: A key of `LEVEL_NAMES`.
    """
    return ("heteromeric",) if level == "ppis" else GROUPS


def figure_rows(groups: pd.Series) -> list[str]:
    """Order the groups of a figure, with the heteromeric links on top.

    Args:
        groups: The group of everything that is drawn.
    """
    present = set(groups.unique())
    return [group for group in reversed(GROUPS) if group in present]


def percent(share: float | None, digits: int = 1) -> str:
    """Write 0.0123 as `1.2%`.

    Args:
        share: From 0 to 1. None or NaN gives a dash.
        digits: The decimals of the percentage.
    """
    if share is None or math.isnan(share):
        return MISSING
    return f"{share:.{digits}%}"


def number(value: float | None, digits: int = 2) -> str:
    """Write a number with thousands separators and a true minus sign.

    Args:
        value: None or NaN gives a dash.
        digits: The decimals.
    """
    if value is None or math.isnan(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", "−")


def cut_name(cut: float) -> str:
    """Write an FDR without trailing zeros: 0.01 as `1%`.

    Args:
        cut: From 0 to 1.
    """
    return f"{cut * 100:g}%"


def listed(words: Iterable[str]) -> str:
    """Join words as in a sentence: `a`, `a and b`, `a, b and c`.

    Args:
        words: In order. None at all give "".
    """
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    """Write a count with its noun: `1 link`, `2,000 links`.

    Args:
        count: How many.
        noun: In the singular. Its plural must end in a plain s.
    """
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def dimension_name(name: str) -> str:
    """Spell a dimension as the field does: `hsax` as `hSAX`.

    Args:
        name: Its column. A user's own dimension keeps that name.
    """
    return _DIMENSION_NAMES.get(name, name)


def block_name(name: str) -> str:
    """Name the evidence that a block of features stands for.

    Args:
        name: The block's. One that is not known here keeps it.
    """
    return _BLOCK_NAMES.get(name, name.replace("_", " "))


def with_unit(name: str, unit: str) -> str:
    """Label an axis or a column: `Observed (min)`.

    Args:
        name: What is shown.
        unit: "" if there is none.
    """
    return f"{name} ({unit})" if unit else name


def label(text: str, length: int = 40) -> str:
    """Make a user's text fit for a figure.

    Args:
        text: Such as the name of a run or a protein.
        length: A longer text loses its middle, since names often differ only at the
            end.

    Returns:
        The text, without the control characters that XML forbids.
    """
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    if len(text) <= length:
        return text
    half = length // 2
    return f"{text[:half]}…{text[1 - half :]}"
