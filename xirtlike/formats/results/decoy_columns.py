"""The columns in which a table says which matches are decoys."""

import re

import numpy as np
import pandas as pd

from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.numbers import MISSING
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

FLAG_FIELDS = ("Decoy1", "Decoy2", "isTT", "isTD", "isDD", "isDecoy")

_TRUE = {"true", "t", "1", "+1", "yes", "y", "+", "x"}
_TRUE |= {"wahr", "vrai", "verdadero", "vero", "waar"}  # from spreadsheets
_FALSE = {"false", "f", "0", "no", "n", "falsch", "faux", "falso", "onwaar"}
_DECOY_WORDS = {"d", "decoy", "reverse", "reversed", "rev"}
_TARGET_WORDS = {"target", "target+decoy", "forward", "fwd", "c", "contaminant"}
_MISSING = {word.lower() for word in MISSING}
# The class of a pair, in letters alone, and whether each of its peptides is a decoy.
_CLASSES = {
    **dict.fromkeys(("tt", "targettarget", "fulltarget"), 0),
    **dict.fromkeys(
        ("td", "dt", "targetdecoy", "decoytarget", "alphatarget", "betatarget"), 1
    ),
    **dict.fromkeys(("dd", "decoydecoy", "fulldecoy", "doubledecoy"), 2),
}
_SIDE_WORDS = {
    "1": {"1", "a", "alpha", "first", "left"},
    "2": {"2", "b", "beta", "second", "right"},
}
_SAYS_DECOY = {"decoy", "decoys", "isdecoy", "reverse", "reversed", "rev"}
_SAYS_TARGET = {"target", "targets", "istarget"}
_SAYS_LABEL = {"label", "class", "td"}
_SAYS_ANY = _SAYS_DECOY | _SAYS_TARGET | _SAYS_LABEL
_FILLERS = {"is", "p", "pep", "peptide", "protein", "flag", "type", "hit", "match"}
_FILLERS |= {
    "contaminant",
    "psm",
    "csm",
    "status",
    "n",
    "num",
    "count",
    "or",
    "xl",
    "t",
    "d",
}
# The first cells spare most columns of a wide table a closer look.
_SAMPLE = 50
_MOST_LABELS = 8


def read_flags(
    source: Source, *names: str, of_decoys: bool = True, keep: bool = False
) -> pd.Series:
    """Read flags in any of the usual words: 1 for true, 0 for false, else NaN.

    With `of_decoys`, true means a decoy, the cells may say `target` and `decoy`, and -1
    stays -1.
    """
    cells = source.codes(*names, keep=keep)
    meaning = dict.fromkeys(_MISSING, np.nan)
    meaning |= dict.fromkeys(_TRUE, 1.0)
    meaning |= dict.fromkeys(_FALSE, 0.0)
    meaning |= dict.fromkeys(_TARGET_WORDS, float(not of_decoys))
    meaning |= dict.fromkeys(_DECOY_WORDS, float(of_decoys))
    meaning["-1"] = -1.0 if of_decoys else 0.0
    if of_decoys and not (cells == "f").any():  # beside F, T is true; else it is target
        meaning["t"] = 0.0

    def flag(cell: str) -> float:
        listed = cell.strip(";").split(";")  # xiVIEW has one for each protein
        words = list(map(str.strip, listed))
        if not meaning.keys() >= set(words):
            raise InputError(
                f"'{cell[:60]}' is neither true nor false. Write True or False"
            )
        return min(meaning[word] for word in words)

    return source.apply(flag, cells, dtype="float64")


def read_pair_label(source: Source, column: str) -> Fields:
    """Read flags, classes such as TD, or the number of decoy peptides of each match."""
    cells = source.codes(column, keep=True)
    words = set(cells.unique()) - _MISSING
    are_counts = "2" in words and words <= {"0", "1", "2"}
    may_count_targets = not _SAYS_TARGET.isdisjoint(_words_of(column))
    if _are_classes(words):
        classes = {word: _CLASSES[_letters(word)] for word in words}
        counts = source.apply(classes.get, cells, dtype="float64")
    elif are_counts and not may_count_targets:
        counts = source.to_numbers(cells, whole=True)
    else:
        return {"isDecoy": read_flags(source, column, keep=True)}
    names = ("isTT", "isTD", "isDD")
    return {
        name: (counts == count).astype(float).where(counts.notna())
        for count, name in enumerate(names)
    }


def find_decoy_columns(source: Source) -> Fields:
    """Look for the labels of a table that has none under the usual names.

    A column counts if its cells say `target` and `decoy`, or if its name says what its
    flags mean.
    """
    found: Fields = {}
    for column in source.frame.columns.difference(list(source.taken), sort=False):
        fields = _read_if_label(source, column)
        if fields and not fields.keys() & found.keys():
            log.info("%s: decoys were read from the column '%s'.", source.name, column)
            found |= fields
    if {"Decoy1", "Decoy2"} <= found.keys():
        return {name: found[name] for name in ("Decoy1", "Decoy2")}
    return found


def doubtful_decoy_columns(matches: pd.DataFrame) -> list[str]:
    """Find the columns that are named like labels and part the rows in two or three."""
    return [
        name
        for name in matches.columns
        if _is_label_name(name)
        and name not in FLAG_FIELDS
        and 1 < as_text(matches[name]).nunique() <= 3
    ]


def _is_label_name(name: str) -> bool:
    """Whether a column is named as if it told decoys from targets."""
    words = _words_of(name)
    says = words.difference(_FILLERS, *_SIDE_WORDS.values())
    if not says:
        return {"t", "d"} <= words
    return "decoy" in name.lower() or says <= _SAYS_ANY


def _read_if_label(source: Source, column: str) -> Fields:
    """Read a column if it tells decoys from targets beyond doubt."""
    if as_text(source.frame[column].head(_SAMPLE)).nunique() > _MOST_LABELS:
        return {}
    codes = source.codes(column, keep=True)
    cells = set(codes.unique()) - _MISSING
    words = _words_of(column)
    sides = [side for side, marks in _SIDE_WORDS.items() if words & marks]
    side = sides[0] if sides else ""
    field = f"Decoy{side}" if side else "isDecoy"
    says = words - _FILLERS - _SIDE_WORDS.get(side, set())
    is_named = _is_label_name(column) and says <= _SAYS_ANY

    if _are_classes(cells) and (is_named or len(cells) > 1):
        return read_pair_label(source, column)
    are_kinds = cells <= _DECOY_WORDS | _TARGET_WORDS | {"t"}
    if are_kinds and (is_named or cells & {"target", "decoy"}):
        return {field: read_flags(source, column, keep=True)}
    if not (is_named and cells and says):
        return {}

    names_decoys = says <= _SAYS_DECOY
    if names_decoys and cells <= _TRUE | _FALSE | {"-1"}:
        return {field: read_flags(source, column, keep=True)}
    if names_decoys and cells <= {"0", "1", "2"} and not side:
        return read_pair_label(source, column)
    # Percolator's labels are 1 for a target and -1 for a decoy.
    is_signed = "-1" in cells and cells <= {"1", "+1", "-1"}
    flags_targets = says <= _SAYS_TARGET and cells <= _TRUE | _FALSE
    if is_signed or flags_targets:
        is_target = read_flags(source, column, of_decoys=False, keep=True)
        return {field: 1 - is_target}
    return {}


def _are_classes(words: set[str]) -> bool:
    return bool(words) and all(
        _letters(word) in _CLASSES and "+" not in word for word in words
    )


def _letters(word: str) -> str:
    return re.sub("[^a-z]", "", word)


def _words_of(name: str) -> set[str]:
    """`isDecoy_p1` gives is, decoy, p and 1."""
    return {
        word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)
    }
