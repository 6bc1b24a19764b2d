"""Peptides in any engine's style, rewritten in ours with one token for each modification."""

import re
from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS, find_token
from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH, Peptide
from xirtlike.formats.results.source import Source
from xirtlike.matches import bare
from xirtlike.runtime.errors import InputError

Tag = tuple[int, str]  # position (0 and length + 1 are the termini), and a name or mass as written

_NO_PEPTIDE = ("", "-", "nan", "NaN", "None", "null", "NULL", "N/A", "n/a", "#N/A", "<NA>")
_MAX_TEXT = 40 * MAX_PEPTIDE_LENGTH
_FLANKED = re.compile(r"(?:[A-Z][a-z0-9]*|[_-])\.(.*[^.])\.(?:[A-Z][a-z0-9]*|[_-])")
_PLAIN = re.compile(
    r"([A-Z]+)|([a-z][a-z0-9_]*(?:-[a-z][a-z0-9_]*(?=[A-Z]))?|sda-loop)|([+-]\d+\.\d+|\+\d+)|([-._]+)"
)
_RESIDUES = re.compile("[A-Z]+")
_BRACKET = re.compile(r"[()\[\]{}]")
# Whether these belong to the terminus or to the first residue depends on the engine.
_MOVABLE = ("ac", "pyroq", "pyroe", "pyrocm", "nh3loss", "h2oloss")
_SETTLED = "|".join(token for token in MODIFICATIONS if token not in _MOVABLE)
_OURS = rf"(?:[A-Z](?:{_SETTLED})?)*"


def read_peptides(source: Source, cells: pd.Series, *, leading: bool = False) -> pd.Series:
    """A column of peptides in our notation. Text that already is in it takes no parsing."""
    cells = cells.mask(cells.isin(_NO_PEPTIDE), "")
    leading = leading or _modifications_lead(cells)
    settled = cells.str.fullmatch("[A-Z]*" if leading else _OURS) & (cells.str.len() <= MAX_PEPTIDE_LENGTH)
    if settled.all():
        return cells
    parsed = source.apply(lambda text: text and str(parse_peptide(text, leading)), cells.mask(settled, ""))
    return cells.where(settled, parsed)


def parse_peptide(text: str, leading: bool = False) -> Peptide:
    """Read `K.PEM[15.99]K.R`, `_(ac)PEM(Oxidation (M))K_`, `PEMoxK` or, with `leading`, `PEoxMK`."""
    return build_peptide(*split_peptide(text, leading))


def split_peptide(text: str, leading: bool = False) -> tuple[str, list[Tag]]:
    """The residues, and the modifications as they are written."""
    if len(text) > _MAX_TEXT:
        raise InputError(
            f"the peptide has {len(text):,} characters; the limit is {MAX_PEPTIDE_LENGTH} residues"
        )
    flanked = _FLANKED.fullmatch(text)
    body = re.sub(r"^n(?=[\[(])|(?<![a-z])c(?=[\[(][^A-Z]*$)", "-", flanked[1] if flanked else text)
    sequence, tags, closed = "", [], False
    for kind, part in _parts(body.strip("_"), text):
        if kind == "residues":
            if closed:
                raise _not_a_peptide(text)
            sequence += part
        elif kind == "gap":
            closed = bool(sequence)
        else:
            tags.append((len(sequence) + (closed or (leading and kind == "word")), part))
    if not sequence:
        raise _not_a_peptide(text)
    return sequence, tags


def build_peptide(sequence: str, tags: Iterable[Tag]) -> Peptide:
    if not _RESIDUES.fullmatch(sequence):
        raise _not_a_peptide(sequence)
    modifications = []
    for position, name in tags:
        residue = sequence[min(max(position, 1), len(sequence)) - 1]
        token = find_token(name, residue) or _unknown_token(name)
        if token in ("pyroq", "pyroe") and position > 1 and not name.startswith("pyro"):
            token = {"pyroq": "nh3loss", "pyroe": "h2oloss"}[token]  # the ring needs a free amine
        elif token in ("pyroq", "pyroe", "pyrocm") and position == 0:
            position = 1
        elif token == "ac" and position == 1 and (residue not in "KSTYC" or "term" in name.lower()):
            position = 0
        modifications.append((position, token))
    return Peptide(sequence, tuple(modifications))


def written(sequence: str, tags: Sequence[Tag]) -> str:
    """`build_peptide` as text, and quick where there is nothing to build."""
    if not tags and len(sequence) <= MAX_PEPTIDE_LENGTH and _RESIDUES.fullmatch(sequence):
        return sequence
    return str(build_peptide(sequence, tags))


def within(sites: pd.Series, peptides: pd.Series) -> pd.Series:
    """Link sites at the termini, 0 and length + 1, moved onto the outer residues."""
    beyond = (sites == bare(peptides).str.len() + 1) & (peptides != "")
    return sites.mask((sites == 0) & (peptides != ""), 1).mask(beyond, sites - 1)


def with_tags(text: str, tags: Iterable[Tag]) -> str:
    """A peptide in our notation with further modifications."""
    peptide = Peptide.parse(text)
    added = build_peptide(peptide.sequence, tags).modifications
    return str(Peptide(peptide.sequence, peptide.modifications + added))


def tokens_in(peptides: pd.Series) -> set[str]:
    """The modification tokens that occur in a column of our notation."""
    suffixes = peptides.str.replace("[A-Z]+", " ", regex=True).unique()
    tokens = re.findall(r"\(([^()]+)\)|([a-z][a-z0-9_]*)", " ".join(suffixes.tolist()))
    return {bracketed or word for bracketed, word in tokens}


def _modifications_lead(cells: pd.Series) -> bool:
    """xiSEARCH 2 writes `oxM` and `cmC`, and xiFDR passes that on."""
    leading = cells.str.contains("(?:^|[^M])oxM|(?:^|[^C])cmC").sum()
    return bool(leading and leading > cells.str.contains("Mox(?:[^M]|$)|Ccm(?:[^C]|$)").sum())


def _parts(body: str, text: str) -> Iterator[tuple[str, str]]:
    at = 0
    while at < len(body):
        if plain := _PLAIN.match(body, at):
            yield ("residues", "word", "mass", "gap")[(plain.lastindex or 1) - 1], plain[0]
            at = plain.end()
            continue
        depth = 0
        for bracket in _BRACKET.finditer(body, at) if body[at] in "([{" else ():
            depth += 1 if bracket[0] in "([{" else -1
            if depth == 0:
                yield "bracketed", body[at + 1 : bracket.start()]
                at = bracket.end()
                break
        else:
            raise _not_a_peptide(text)


def _unknown_token(name: str) -> str:
    token = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    if not token:
        raise InputError(f"'{name[:60]}' names no modification. Write a Unimod name or a mass")
    return token if token[0].isalpha() else f"x{token}"


def _not_a_peptide(text: str) -> InputError:
    return InputError(
        f"'{text[:80]}' is not a peptide. Write residues in capitals, and modifications as in "
        "PEPTMoxK, PEPTM(Oxidation)K or PEPTM[+15.995]K"
    )
