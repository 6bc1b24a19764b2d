"""Proteins to their distinct peptides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.database.alphabet import translated
from xirtlike.search.settings import SearchSettings, tokens_and_sites

MAX_PEPTIDES = 30_000_000  # with decoys and modified forms

# What an end of a peptide is, in one place: made by an enzyme that recognises the
# peptide's own residue there, or its neighbour; or the end of the protein.
CUT, SPARED, TERMINUS = range(3)

_SMALL_DATABASE = 100_000  # residues
_RESIDUES_AT_ONCE = 1 << 21
_CHAIN_END = 0  # stands before and after each protein, and for a stop inside one
_METHIONINE = ord("M")
_PROLINE = ord("P")
_MISSED_CLEAVAGE_COST = 1.2  # from the second on: the link itself explains one
_PROLINE_CUT_COST = 3.5
# The constants of the FNV-1a hash.
_HASH_START = np.uint64(0xCBF29CE484222325)
_HASH_FACTOR = np.uint64(0x100000001B3)


@dataclass(frozen=True)
class Digest:
    """The distinct peptides of a database, in no particular order.

    Arrays are by peptide unless noted.

    Attributes:
        text: All proteins in a row, as ASCII.
        start: Where the peptide first occurs in `text`.
        length: In residues.
        ends: Of shape (peptides, 2), the highest of `place_ends`.
        cost: Of its missed cleavages and of cuts before proline.
        first_place: Peptide i occurs at the places first_place[i] to first_place[i +
            1].
        place_protein: By place, the number of the protein.
        place_position: By place, the 1-based position in that protein.
        place_ends: Of shape (places, 2): CUT, SPARED or TERMINUS for its start and its
            end. A protein starts with or without its methionine.
    """

    text: np.ndarray
    start: np.ndarray
    length: np.ndarray
    ends: np.ndarray
    cost: np.ndarray
    first_place: np.ndarray
    place_protein: np.ndarray
    place_position: np.ndarray
    place_ends: np.ndarray

    def sequence(self, peptide: int) -> str:
        """The residues of one peptide."""
        start = self.start[peptide]
        return self.text[start : start + self.length[peptide]].tobytes().decode()


class _Cuts(NamedTuple):
    """The bonds at which a peptide can start or end. All have shape (cuts,)."""

    position: np.ndarray  # of the residue after the bond
    cost: np.ndarray
    firm_so_far: np.ndarray  # cuts up to here that count as missed if they are skipped
    massless_so_far: np.ndarray  # chain ends and ambiguous letters before it


class _Spans(NamedTuple):
    """Every occurrence of every peptide."""

    start: np.ndarray
    length: np.ndarray
    cost: np.ndarray

    def subset(self, rows: np.ndarray) -> "_Spans":
        return _Spans(self.start[rows], self.length[rows], self.cost[rows])


def check_size(peptides: float) -> None:
    """Raise an InputError for too many peptides, with decoys and modified forms."""
    if peptides > MAX_PEPTIDES:
        raise InputError(
            f"The database gives more than {MAX_PEPTIDES:,} peptides with decoys and "
            "modified forms, which is the limit. Use only the proteins in the sample, "
            "or fewer missed cleavages, modifications or search.decoys_per_target."
        )


def missed_cleavages(proteins: Sequence[Protein], settings: SearchSettings) -> int:
    """The missed cleavages to allow: as set, else one more in a small database."""
    if settings.missed_cleavages is not None:
        return settings.missed_cleavages
    residues = sum(len(protein.sequence) for protein in proteins)
    return 4 if residues <= _SMALL_DATABASE else 3


def digest(proteins: Sequence[Protein], settings: SearchSettings) -> Digest:
    """Cut proteins into peptides.

    Peptides that differ only in I and L are one, spelt as it first occurs, unless the
    linker or a modification tells the two residues apart.

    Raises:
        InputError: There is no peptide, or too many.
    """
    text, borders = _joined(proteins)
    missed = missed_cleavages(proteins, settings)
    spans = _all_spans(text, borders, settings, missed)

    # Sorting by hash brings the occurrences of each peptide together.
    merges_leucine = not _tells_leucine_apart(settings)
    hashes = sequence_hashes(text, spans.start, spans.length, merges_leucine)
    order = np.argsort(hashes, kind="stable")
    hashes = hashes[order]
    start, length, cost = spans.subset(order)
    is_new = hashes[1:] != hashes[:-1]
    first_place = np.flatnonzero(np.append(True, is_new))

    ends = _ends(text, start, length, settings)
    numbers = np.arange(len(proteins), dtype=np.int32)
    protein_at = np.repeat(numbers, np.diff(borders))
    protein = protein_at[start]
    position = start - borders[protein]
    return Digest(
        text=text,
        start=start[first_place],
        length=length[first_place],
        ends=np.maximum.reduceat(ends, first_place),
        cost=np.minimum.reduceat(cost, first_place),
        first_place=np.append(first_place, len(start)),
        place_protein=protein,
        place_position=position.astype(np.int32),
        place_ends=ends,
    )


def _ends(
    text: np.ndarray, start: np.ndarray, length: np.ndarray, settings: SearchSettings
) -> np.ndarray:
    """CUT, SPARED or TERMINUS for both ends of each span, of shape (spans, 2)."""
    previous = text[start - 1]
    following = text[start + length]
    ends = np.full((len(start), 2), CUT, np.uint8)
    ends[_among(previous, settings.recognised_residues("after")), 0] = SPARED
    ends[_among(following, settings.recognised_residues("before")), 1] = SPARED
    ends[_follows_n_terminus(previous, text[start - 2]), 0] = TERMINUS
    ends[following == _CHAIN_END, 1] = TERMINUS
    return ends


def _follows_n_terminus(previous: np.ndarray, before_that: np.ndarray) -> np.ndarray:
    """By the two letters before: whether residues start a protein, or follow its Met."""
    follows_methionine = (previous == _METHIONINE) & (before_that == _CHAIN_END)
    return (previous == _CHAIN_END) | follows_methionine


def sequence_hashes(
    text: np.ndarray, start: np.ndarray, length: np.ndarray, merges_leucine: bool
) -> np.ndarray:
    """A 64-bit number for each sequence, by which to compare sequences quickly.

    `merges_leucine` takes I and J for L, which weighs the same.
    """
    table = bytes.maketrans(b"IJ", b"LL" if merges_leucine else b"IJ")
    with np.errstate(over="ignore"):  # the hash is meant to wrap round
        return _hashes(text, start, length, np.frombuffer(table, np.uint8))


@cached_kernel
def _hashes(
    text: np.ndarray, start: np.ndarray, length: np.ndarray, taken_for: np.ndarray
) -> np.ndarray:
    """The FNV-1a hashes of sequences, as `taken_for` spells them."""
    hashes = np.empty(len(start), np.uint64)
    for row in range(len(start)):
        value = _HASH_START
        for at in range(start[row], start[row] + length[row]):
            value = (value ^ taken_for[text[at]]) * _HASH_FACTOR
        hashes[row] = value
    return hashes


def _tells_leucine_apart(settings: SearchSettings) -> bool:
    modifications = settings.fixed_modifications + settings.variable_modifications
    sites = {site for _, site in tokens_and_sites(modifications)}
    sites.update(settings.link_sites())
    return not sites.isdisjoint("IL")


def _joined(proteins: Sequence[Protein]) -> tuple[np.ndarray, np.ndarray]:
    """All proteins as one ASCII text, and where the chain ends around them stand."""
    letters = bytearray()
    borders = [0]
    for protein in proteins:
        letters.append(_CHAIN_END)
        letters += protein.sequence.encode("ascii")
        for stop in protein.stops:
            letters[borders[-1] + 1 + stop] = _CHAIN_END
        borders.append(len(letters))
    letters.append(_CHAIN_END)
    return np.frombuffer(letters, np.uint8), np.array(borders)


def _all_spans(
    text: np.ndarray, borders: np.ndarray, settings: SearchSettings, missed: int
) -> _Spans:
    """Digest part by part, to refuse too large a text before memory is spent on it.

    The spans ascend by their start.
    """
    starts_part = np.diff(borders // _RESIDUES_AT_ONCE, prepend=-1) > 0
    part_starts = borders[starts_part]
    part_ends = np.append(part_starts[1:], borders[-1])
    found = []
    count = 0
    for start, end in zip(part_starts, part_ends, strict=True):
        part = text[start : end + 1]
        for spans in _spans(part, settings, missed):
            count += len(spans.start)
            check_size(2 * count)  # with decoys
            found.append(spans._replace(start=spans.start + start))
    if not count:
        raise InputError(
            f"The database gives no peptide of {settings.min_length} to "
            f"{settings.max_length} residues with {settings.enzyme}. "
            "Check the FASTA file and search.enzyme."
        )
    columns = zip(*found, strict=True)
    whole = _Spans(*map(np.concatenate, columns))
    order = np.argsort(whole.start, kind="stable")
    return whole.subset(order)


def _spans(text: np.ndarray, settings: SearchSettings, missed: int) -> Iterator[_Spans]:
    """The peptides from each cut to the next, then to the next but one, and so on."""
    cuts = _cuts(text, settings)
    most_steps = min(len(cuts.position), settings.max_length + 1)
    for step in range(1, most_steps):
        starts = slice(None, -step)
        ends = slice(step, None)
        length = cuts.position[ends] - cuts.position[starts]
        firm_before_end = cuts.firm_so_far[step - 1 : -1]
        skipped = firm_before_end - cuts.firm_so_far[starts]
        fits = cuts.massless_so_far[ends] == cuts.massless_so_far[starts]
        fits &= length <= settings.max_length
        fits &= skipped <= missed
        if not fits.any():
            return
        kept = np.flatnonzero(fits & (length >= settings.min_length))
        unexplained = np.maximum(skipped[kept] - 1, 0)
        cost = _MISSED_CLEAVAGE_COST * unexplained
        cost += cuts.cost[kept] + cuts.cost[kept + step]
        yield _Spans(
            start=cuts.position[kept],
            length=length[kept].astype(np.uint8),
            cost=cost.astype(np.float32),
        )


def _cuts(text: np.ndarray, settings: SearchSettings) -> _Cuts:
    """Where peptides can start and end, in proteins with a chain end around each."""
    previous = np.roll(text, 1)
    after_site = _among(previous, settings.recognised_residues("after"))
    before_site = _among(text, settings.recognised_residues("before"))
    # A cut before proline may happen, but is never counted as missed.
    is_firm = before_site | (after_site & (text != _PROLINE))
    is_terminus = _follows_n_terminus(previous, np.roll(text, 2))
    is_terminus |= text == _CHAIN_END
    position = np.flatnonzero(is_firm | after_site | is_terminus)
    is_usual = (is_firm | is_terminus)[position]
    is_massless = ~_among(previous, "".join(RESIDUE_MASS))
    return _Cuts(
        position=position,
        cost=np.where(is_usual, 0.0, _PROLINE_CUT_COST),
        firm_so_far=np.cumsum(is_firm[position]),
        massless_so_far=np.cumsum(is_massless, dtype=np.int32)[position],
    )


def _among(text: np.ndarray, residues: str) -> np.ndarray:
    table = np.zeros(256, bool)
    table[list(residues.encode())] = True
    return translated(text, table)
