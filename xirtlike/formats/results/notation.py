"""Peptides in any engine's style, rewritten in ours."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS, find_token
from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH, Peptide
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.numbers import MISSING_NAME
from xirtlike.matches import bare
from xirtlike.runtime.errors import InputError

# A position (0 and length + 1 are the termini), and a name or mass as it is written.
Tag = tuple[int, str]

_LONGEST_TEXT = 40 * MAX_PEPTIDE_LENGTH
_NEIGHBOUR = r"(?:[A-Z][a-z0-9]*(?:-[a-z][a-z0-9]*)*|[_*-])"
_FLANKED = re.compile(rf"{_NEIGHBOUR}\.(.*[^.])\.{_NEIGHBOUR}")
# As in n[42.01] and c[-0.98].
_TERMINUS = re.compile(r"^n(?=[\[(])|(?<![a-z])c(?=[\[(][^A-Z]*$)")
_PIECE = re.compile(
    r"(?P<residues>[A-Z]+)"
    r"|(?P<word>[a-z][a-z0-9_]*(?:-[a-z][a-z0-9_]*)*)"
    r"|(?P<label>(?<=K)[468]|(?<=R)(?:6|10))"  # SILAC, as xiSEARCH writes it
    r"|(?P<mass>[+-]\d+\.\d+|\+\d+)"
    r"|(?P<gap>[-._]+)"
)
_LABELLED = {"K": "Lys", "R": "Arg"}
_RESIDUES = re.compile("[A-Z]+")
_BRACKET = re.compile(r"[()\[\]{}]")
_OPENING = "([{"
# Whether these belong to the terminus or to the first residue depends on the engine.
_MOVABLE = ("ac", "pyroq", "pyroe", "pyrocm", "nh3loss", "h2oloss")
_SETTLED = "|".join(token for token in MODIFICATIONS if token not in _MOVABLE)
_OURS = rf"(?:[A-Z](?:{_SETTLED})?)*"
_OPEN_RING = {"pyroq": "nh3loss", "pyroe": "h2oloss"}
_MONO_LINK = "(?:bs3|dss|dsbu)[a-z0-9_-]*"
_LEADING = f"(?:^|[^M])oxM|(?:^|[^C])cmC|(?:^|[AC-JL-RVW]){_MONO_LINK}K"
_TRAILING = f"Mox(?:[^M]|$)|Ccm(?:[^C]|$)|[KSTY]{_MONO_LINK}(?:[A-JL-Z]|$)"


def read_peptides(
    source: Source, cells: pd.Series, *, leading: bool = False
) -> pd.Series:
    """Rewrite a column of peptides in our notation.

    `leading` says that modifications stand before their residue; otherwise the column
    shows whether they do.
    """
    cells = cells.mask(cells.isin(MISSING_NAME), "")
    is_ours = _is_unmodified(cells)
    modified = cells[~is_ours]
    leading = leading or _modifications_lead(modified)
    if not leading:
        is_ours[~is_ours] = modified.str.fullmatch(_OURS)
    settled = is_ours & (cells.str.len() <= MAX_PEPTIDE_LENGTH)
    if settled.all():
        return cells
    rewrite = partial(_rewritten, leading=leading)
    rewritten = source.apply(rewrite, cells.mask(settled, ""))
    return cells.where(settled, rewritten)


def parse_peptide(text: str, leading: bool = False) -> Peptide:
    """Read any style, such as `K.PEM[15.99]K.R`, `_(ac)PEM(Oxidation (M))K_`, `PEMoxK`.

    With `leading`, plain words stand before their residue, as in `PEoxMK`.
    """
    return build_peptide(*split_peptide(text, leading))


def split_peptide(text: str, leading: bool = False) -> tuple[str, list[Tag]]:
    """The residues, and the modifications as they are written."""
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"the peptide has {len(text):,} characters; the limit is "
            f"{MAX_PEPTIDE_LENGTH} residues"
        )
    flanked = _FLANKED.fullmatch(text)
    body = _TERMINUS.sub("-", flanked[1] if flanked else text)
    sequence = ""
    tags = []
    has_ended = False
    for kind, piece in _pieces(body.strip("_"), text):
        if kind == "gap":
            has_ended = bool(sequence)
        elif kind == "label":
            tags.append((len(sequence), _LABELLED[sequence[-1]] + piece))
        elif kind != "residues":
            is_of_next = has_ended or (leading and kind == "word")
            tags.append((len(sequence) + is_of_next, piece))
        elif has_ended:
            raise _not_a_peptide(text)
        else:
            sequence += piece
    if not sequence:
        raise _not_a_peptide(text)
    return sequence, tags


def build_peptide(sequence: str, tags: Iterable[Tag]) -> Peptide:
    """Give each modification our token, and our place for it."""
    if not _RESIDUES.fullmatch(sequence):
        raise _not_a_peptide(sequence)
    modifications = []
    for position, name in tags:
        residue = sequence[nearest_residue(position, sequence) - 1]
        token = find_token(name, residue) or _unknown_token(name)
        is_terminal = residue not in "KSTYC" or "term" in name.lower()
        is_named_ring = name.startswith("pyro")
        if token in _OPEN_RING and position > 1 and not is_named_ring:
            token = _OPEN_RING[token]  # the ring needs a free amine
        elif token in ("pyroq", "pyroe", "pyrocm") and position == 0:
            position = 1
        elif token == "ac" and position == 1 and is_terminal:
            position = 0
        modifications.append((position, token))
    return Peptide(sequence, tuple(modifications))


def written(sequence: str, tags: Sequence[Tag]) -> str:
    """Write a peptide in our notation."""
    is_plain = not tags and len(sequence) <= MAX_PEPTIDE_LENGTH
    if is_plain and _RESIDUES.fullmatch(sequence):
        return sequence
    return str(build_peptide(sequence, tags))


def nearest_residue(position: int, sequence: str) -> int:
    """Move a position at a terminus, 0 or length + 1, onto the outer residue."""
    return min(max(position, 1), len(sequence))


def with_tags(text: str, tags: Iterable[Tag]) -> str:
    peptide = Peptide.parse(text)
    added = build_peptide(peptide.sequence, tags).modifications
    return str(Peptide(peptide.sequence, peptide.modifications + added))


def tokens_in(peptides: pd.Series) -> set[str]:
    modified = peptides[~_is_unmodified(peptides)].drop_duplicates()
    suffixes = modified.str.replace("[A-Z]+", " ", regex=True).unique()
    text = " ".join(suffixes.tolist())
    tokens = re.findall(r"\(([^()]+)\)|([a-z][a-z0-9_]*)", text)
    return {bracketed or word for bracketed, word in tokens}


def residue_counts(peptides: pd.Series) -> pd.Series:
    counts = peptides.str.len()
    is_modified = ~_is_unmodified(peptides)
    counts[is_modified] = bare(peptides[is_modified]).str.len()
    return counts


def _is_unmodified(peptides: pd.Series) -> pd.Series:
    return peptides.str.fullmatch("[A-Z]*")


def _rewritten(text: str, leading: bool) -> str:
    return str(parse_peptide(text, leading)) if text else ""


def _modifications_lead(cells: pd.Series) -> bool:
    """xiSEARCH 2 writes `oxM` and `cmC`, and xiFDR passes that on."""
    leading = cells.str.contains(_LEADING).sum()
    if not leading:
        return False
    trailing = cells.str.contains(_TRAILING).sum()
    return bool(leading > trailing)


def _pieces(body: str, text: str) -> Iterator[tuple[str, str]]:
    """Cut a peptide into residues, words, labels, masses, gaps and brackets."""
    place = 0
    while place < len(body):
        plain = _PIECE.match(body, place)
        if plain is None:
            end = _closing_bracket(body, place, text)
            yield "bracketed", body[place + 1 : end]
            place = end + 1
            continue
        kind = plain.lastgroup or ""
        piece = plain[0]
        # A last hyphen sets off the terminus in `Mox-am`, but not in `Ksda-loop`.
        is_last_word = kind == "word" and plain.end() == len(body)
        if is_last_word and "-" in piece and not find_token(piece):
            piece = piece.rpartition("-")[0]
        yield kind, piece
        place += len(piece)


def _closing_bracket(body: str, start: int, text: str) -> int:
    """Find the end of a bracket, which may hold others."""
    if body[start] in _OPENING:
        depth = 0
        for bracket in _BRACKET.finditer(body, start):
            depth += 1 if bracket[0] in _OPENING else -1
            if depth == 0:
                return bracket.start()
    raise _not_a_peptide(text)


def _unknown_token(name: str) -> str:
    token = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    if not token:
        raise InputError(
            f"'{name[:60]}' names no modification. Write a Unimod name or a mass"
        )
    return token if token[0].isalpha() else f"x{token}"


def _not_a_peptide(text: str) -> InputError:
    return InputError(
        f"'{text[:80]}' is not a peptide. Write residues in capitals, and "
        "modifications as in PEPTMoxK, PEPTM(Oxidation)K or PEPTM[+15.995]K"
    )
