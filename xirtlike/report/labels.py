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

_DIMENSION_NAMES = {"scx": "SCX", "hsax": "hSAX", "rp": "RP", "ccs": "CCS", "sec": "SEC"}


def percent(share: float | None, digits: int = 1) -> str:
    return MISSING if share is None or math.isnan(share) else f"{share:.{digits}%}"


def number(value: float | None, digits: int = 2) -> str:
    return MISSING if value is None or math.isnan(value) else f"{value:z,.{digits}f}".replace("-", "−")


def cut_name(cut: float) -> str:
    return f"{cut * 100:g}%"


def listed(words: Iterable[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *first, last = list(words) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def dimension_name(name: str) -> str:
    return _DIMENSION_NAMES.get(name, name)


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def label(text: str, length: int = 40) -> str:
    """A user's text, fit for a figure: short, and without the control characters that XML forbids."""
    text = re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[1 - length // 2 :]}"
