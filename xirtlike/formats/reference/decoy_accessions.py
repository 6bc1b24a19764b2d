"""Telling the decoys among the protein names of a file, and finding their targets.

A stated prefix is the only mark. Otherwise a usual mark counts only where it fits the
whole file, since `Ran_Q69L`, `Rev_WT` and `HIV_REV` are real proteins.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

# What we write, and what the reader puts in place of an unusual stated prefix.
DECOY_PREFIX = "REV_"

_WORD = r"(?P<word>rev|reversed?|rand?|random|dec|decoy|shuffled?|scrambled|xxx)"
_MARKS = (
    re.compile(
        rf"^#*{_WORD}(?:(?<=decoy)\d+)?(?:[_:#|-]+>?|(?<=decoy)\d*$)", re.IGNORECASE
    ),
    re.compile(rf"(?<=^(?:sp|tr)\|){_WORD}_", re.IGNORECASE),
    re.compile(rf"[_-]{_WORD}(?=$|\|)", re.IGNORECASE),
    re.compile(r" ?[(\[](?P<word>decoy|reversed)[)\]]$", re.IGNORECASE),
)
# Words that are also the names of genes.
_GENES = ("rev", "ran", "rand", "dec")
_GENE_NUMBER = re.compile(r"\d{1,2}[A-Za-z]?")
_KNOWN_PROTEINS = re.compile(
    r"RAN_(?:[A-Z]{5}|RAT|PIG)$|REV_(?:HV|SIV|BIV|FIV|EIA|CAE|VILV)\w{1,3}$"
    r"|(?i:reverse.(?:transcript|gyrase)|decoy.receptor|random.coil)"
)
_ACCESSION = re.compile(r"\||^[A-Z]\d[A-Z\d]{3}\d|^[A-Z]{2,7}_?\d{5}")
_MANY = 3  # so many real proteins do not carry one mark by chance


@dataclass(frozen=True)
class DecoyNames:
    """The verdict on the names of one file.

    Attributes:
        targets: For each decoy's name, that of its target; "" if the name is only the
            mark.
        doubted: Names that carry a usual mark and still count as targets.
    """

    targets: dict[str, str]
    doubted: list[str]


@dataclass(frozen=True)
class _Mark:
    """One spelling of a mark: its word, and the punctuation and place around it."""

    word: str
    form: str


def find_decoy_names(names: Iterable[str], stated: str | None = None) -> DecoyNames:
    """Decide which names are those of decoys.

    `stated` is `input.decoy_prefix`. One that begins with `_` or `-` may also end a
    name.
    """
    distinct = set(names) - {""}
    by_mark: dict[_Mark, dict[str, str]] = defaultdict(dict)
    for name in distinct:
        if (found := _find_mark(name)) and not _KNOWN_PROTEINS.match(name):
            mark = _Mark(found["word"], _form(found))
            by_mark[mark][name] = _without(found)
    if stated:
        stripped = {name: _without_stated(name, stated) for name in distinct}
        targets = {name: target for name, target in stripped.items() if target != name}
    else:
        targets = _guess(by_mark, distinct)
    # A name that has a decoy of its own is a target: REV_WT beside REV_REV_WT.
    for name in targets.keys() & targets.values():
        target = targets[name]
        if target not in distinct and not is_accession(target):
            del targets[name]
    marked = {name for group in by_mark.values() for name in group}
    doubted = marked.difference(targets, targets.values())
    return DecoyNames(targets, sorted(doubted))


def target_accession(decoy: str) -> str:
    """The target that a decoy was made from. A name without a usual mark stays."""
    found = _find_mark(decoy)
    if found is None or _KNOWN_PROTEINS.match(decoy):
        return decoy
    target = _without(found)
    if not found.start():
        return target
    # A suffix may stand twice: sp|P1_REVERSED|NAME_HUMAN-REVERSED.
    again = _find_mark(target)
    if again and again["word"] == found["word"]:
        return _without(again)
    return target


def is_accession(name: str) -> bool:
    """Whether a name is written like those of UniProt, RefSeq or Ensembl."""
    return _ACCESSION.search(name) is not None


def suspected_prefix(names: Collection[str]) -> tuple[str, int]:
    """The start that turns most names into other names, and how many it turns."""
    known = set(names)
    starts: Counter[str] = Counter()
    for name in known:
        lengths = range(1, min(len(name) - 1, 30))
        starts.update(name[:length] for length in lengths if name[length:] in known)
    in_order = sorted(starts.items())
    return max(in_order, key=lambda start: start[1], default=("", 0))


def _find_mark(name: str) -> re.Match[str] | None:
    for pattern in _MARKS:
        if found := pattern.search(name):
            return found
    return None


def _form(found: re.Match[str]) -> str:
    """`*_` for a prefix, `.._*` for a suffix. DECOY0_ and DECOY1_ are one mark."""
    starred = found[0].replace(found["word"], "*")
    punctuation = re.sub(r"[\d>]", "", starred)
    return (".." if found.start() else "") + punctuation


def _without(found: re.Match[str]) -> str:
    start, end = found.span()
    return found.string[:start] + found.string[end:]


def _without_stated(name: str, stated: str) -> str:
    """Take the stated mark off a name, if it has it."""
    if name.startswith(stated):
        return name.removeprefix(stated)
    if name.startswith((f"sp|{stated}", f"tr|{stated}")):
        return name[:3] + name[3:].removeprefix(stated)
    if stated[0] in "_-":
        return name.replace(f"{stated}|", "|").removesuffix(stated)
    return name


def _guess(by_mark: dict[_Mark, dict[str, str]], names: set[str]) -> dict[str, str]:
    """Accept each mark that fits the file; for each decoy's name, its target's."""
    unmarked = names.difference(*by_mark.values())
    shapes = {_shape(name) for name in unmarked} if by_mark else set()
    support = {
        mark: _support(mark, group, names, shapes) for mark, group in by_mark.items()
    }
    targets: dict[str, str] = {}
    for mark, group in by_mark.items():
        of_others = [count for other, count in support.items() if other != mark]
        rival = max(of_others, default=0)
        # DEC_1 and DEC_2 are genes, unless the file also has proteins called 1 and 2.
        are_numbered = all(map(_GENE_NUMBER.fullmatch, group.values()))
        if mark.word.lower() in _GENES and are_numbered and not support[mark]:
            continue
        if _fits(mark, len(group), support[mark], rival, len(unmarked)):
            targets |= {name: target_accession(name) for name in group}
    return targets


def _support(
    mark: _Mark, group: dict[str, str], names: set[str], shapes: set[str]
) -> int:
    """Count the names that, without their mark, are in the file or look as if so.

    `shapes` holds the `_shape` of each name that carries no mark.
    """
    targets = set(group.values())
    paired = targets & names
    if _reads_as_gene(mark) and len(group) < _MANY:
        return len(paired)
    alike = 0
    for name in targets - paired:
        shape = _shape(name)
        has_usual_shape = "9" in shape and shape in shapes
        alike += is_accession(name) or has_usual_shape
    return len(paired) + alike


def _fits(mark: _Mark, count: int, support: int, rival: int, unmarked: int) -> bool:
    """Whether a mark is that of the file's decoys.

    Args:
        mark: The mark.
        count: The names that carry it.
        support: Those of them that lead to a plausible target.
        rival: The support of the best other mark.
        unmarked: The names that carry no mark at all.
    """
    if mark.form == "*" or mark.word == "DECOY":
        return True
    if _reads_as_gene(mark):
        return support > rival and (2 * support >= count or support >= _MANY)
    if 2 * support >= count or support >= _MANY:
        return True
    may_be_a_gene = mark.word.istitle() or mark.word.lower() in ("ran", "rand")
    if rival > support or may_be_a_gene:
        return False
    return count >= _MANY or 5 * count >= unmarked


def _reads_as_gene(mark: _Mark) -> bool:
    """Whether a mark is more likely part of a name, as in Ran_Q69L or HIV_REV.

    Programs write theirs in one case, in front, and without a hyphen.
    """
    if mark.word.lower() not in _GENES:
        return False
    is_suffix = mark.form.startswith(("..-", ".._"))
    return mark.word.istitle() or is_suffix or "-" in mark.form


def _shape(name: str) -> str:
    """A name with each run of letters as A and each run of digits as 9."""
    return re.sub(r"\d+", "9", re.sub("[A-Za-z]+", "A", name))
