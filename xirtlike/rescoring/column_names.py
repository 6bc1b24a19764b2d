"""What a column's name says: whether it may be evidence, and which is its twin."""

import re
from collections.abc import Sequence

_BARRED_WORDS = {
    "it is an error rate, or was learned from decoys": (
        "q|qval|qvalue|qvalues|fdr|^pep$|posterior|prob|probability|"
        "svm|percolator|mokapot|(?<!non )rescored|rescore|"
        "classifier|classification|discriminant|confidence|confident|"
        "validated|accepted|pass|passed|filter|filtered|threshold|checked|"
        "^input|predicted$"
    ),
    "it says what is a decoy or what is right": (
        "decoy|decoys|target|targets|label|reverse|reversed|tt|td|dd|"
        "entrapment|correct|truth"
    ),
    "it identifies or orders rows": (
        "id|ids|psmid|specid|index|idx|order|row|unnamed|rank|scan|scannr|file|run"
    ),
    "it knows of proteins or of other matches": (
        "protein|proteins|prot|ppi|accession|accessions|"
        "position|pos|site|start|end|residue|support|csms|psms|links|crosslinks"
    ),
    "it is a measured time": "rt|time|retentiontime",
}
_BARRED = {
    reason: re.compile(rf"\b(?:{words})\b") for reason, words in _BARRED_WORDS.items()
}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
_SECOND_PEPTIDE = {"1": "2", "a": "b", "alpha": "beta", "α": "β"}
_MASS_ERROR = re.compile(
    r"\b(?:ppm|(?:mass|precursor|mz|m z) (?:error|diff|deviation)"
    r"|delta (?:m|mass|mz))\b"
)


def reason_to_bar(name: str) -> str | None:
    """Why a column is no evidence from the spectrum; None if it may be."""
    spaced = " ".join(_words(name))
    for reason, barred in _BARRED.items():
        if barred.search(spaced):
            return reason
    return None


def is_mass_error(name: str) -> bool:
    """Whether a column is best near its middle, instead of at one end."""
    spaced = " ".join(_words(name))
    return _MASS_ERROR.search(spaced) is not None


def group_twins(names: Sequence[str]) -> list[tuple[str, tuple[str, ...]]]:
    """Find the columns that come in pairs, one for each peptide.

    Each pair or single column gets a name in lower case that says nothing of a side.
    """
    by_words = {_words(name): name for name in names}
    groups: list[tuple[str, tuple[str, ...]]] = []
    single = dict.fromkeys(names)
    for name in names:
        words = _words(name)
        for place in reversed(range(len(words))):
            before = words[:place]
            after = words[place + 1 :]
            other_side = _SECOND_PEPTIDE.get(words[place], "")
            twin = by_words.get((*before, other_side, *after))
            if twin and name in single and twin in single:
                stem = "_".join(before + after)
                groups.append((stem, (name, twin)))
                del single[name], single[twin]
    for name in single:
        groups.append(("_".join(_words(name)), (name,)))
    return groups


def _words(name: str) -> tuple[str, ...]:
    """`Peptide #1 eValue` gives peptide, 1, e, value."""
    return tuple(word.lower() for word in _WORD.findall(name))
