"""Proteins to distinct peptides, and peptides to their decoys. Sequences are rows of zero-padded ASCII."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.errors import InputError
from xirtlike.search.settings import ENZYMES, SearchSettings

MAX_PEPTIDES = 30_000_000  # with decoys and modified forms

_SMALL_DATABASE = 100_000
_DECOY_ATTEMPTS = 4
# Costs are negative log priors.
_MISSED_CLEAVAGE_COST = 1.2  # from the second on: the link itself explains one
_PROLINE_CUT_COST = 3.5


@dataclass(frozen=True)
class Digest:
    letters: np.ndarray
    length: np.ndarray
    starts_protein: np.ndarray
    ends_protein: np.ndarray
    cost: np.ndarray
    first_place: (
        np.ndarray
    )  # peptide i occurs at places first_place[i] to first_place[i + 1]
    place_protein: np.ndarray
    place_position: np.ndarray  # 1-based


def check_size(peptides: int) -> None:
    if peptides > MAX_PEPTIDES:
        raise InputError(
            f"The database gives more than {MAX_PEPTIDES:,} peptides with decoys and modified forms, which "
            "is the limit. Use only the proteins in the sample, or fewer missed cleavages or modifications."
        )


def recognised(enzyme: str, side: str) -> str:
    """The residues that the enzymes cut `before` or `after`."""
    return "".join(
        ENZYMES[name][0] for name in enzyme.split("+") if ENZYMES[name][1] == side
    )


def digest(proteins: Sequence[Protein], settings: SearchSettings) -> Digest:
    """Peptides that differ only in I and L are one peptide, spelt as it first occurs."""
    joined = "".join(f"\0{protein.sequence}" for protein in proteins) + "\0" * (
        settings.max_length + 1
    )
    text = np.frombuffer(joined.encode("ascii"), np.uint8)
    borders = np.cumsum([0, *(len(protein.sequence) + 1 for protein in proteins)])
    start, end, cost = _spans(text, settings, residues=borders[-1] - len(proteins))
    if not len(start):
        raise InputError(
            f"The database gives no peptide of {settings.min_length} to {settings.max_length} residues with "
            f"{settings.enzyme}. Check the FASTA file and search.enzyme."
        )
    length = end - start
    letters = np.lib.stride_tricks.sliding_window_view(text, length.max())[start]
    letters *= np.arange(letters.shape[1]) < length[:, None]
    keys = _keys(letters)
    order = np.argsort(keys, kind="stable")
    keys, start, end = keys[order], start[order], end[order]
    first = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    protein = np.searchsorted(borders, start) - 1
    position = start - borders[protein]
    starts_protein = (position == 1) | ((position == 2) & (text[start - 1] == ord("M")))
    return Digest(
        letters=letters[order[first]],
        length=(end - start)[first],
        starts_protein=np.logical_or.reduceat(starts_protein, first),
        ends_protein=np.logical_or.reduceat(text[end] == 0, first),
        cost=np.minimum.reduceat(cost[order], first),
        first_place=np.append(first, len(start)),
        place_protein=protein,
        place_position=position,
    )


def decoys(targets: Digest, enzyme: str) -> tuple[np.ndarray, np.ndarray]:
    """(letters, the target of each): every peptide reversed but for the residue that the enzyme recognises.

    A decoy thus has its target's mass, length and link sites. One that spells a target is rotated; the
    few that still do (such as AAAAK) are left out.
    """
    target_keys = _keys(targets.letters)  # sorted
    letters = targets.letters.copy()
    clashing = np.arange(len(letters))
    skip = 0 if recognised(enzyme, "after") else 1
    for turn in range(_DECOY_ATTEMPTS):
        lengths = targets.length[clashing]
        for length in np.unique(lengths):
            rows, movable = clashing[lengths == length], slice(skip, skip + length - 1)
            letters[rows, movable] = np.roll(
                targets.letters[rows, movable][:, ::-1], turn, axis=1
            )
        keys = _keys(letters[clashing])
        nearest = np.searchsorted(target_keys, keys).clip(max=len(target_keys) - 1)
        clashing = clashing[target_keys[nearest] == keys]
    kept = np.delete(np.arange(len(letters)), clashing)
    return letters[kept], kept


def _keys(letters: np.ndarray) -> np.ndarray:
    folded = np.where(
        (letters == ord("I")) | (letters == ord("J")), np.uint8(ord("L")), letters
    )
    return folded.view(f"S{letters.shape[1]}").ravel()


def _among(text: np.ndarray, residues: str) -> np.ndarray:
    table = np.zeros(256, bool)
    table[list(residues.encode())] = True
    return table[text]


def _spans(
    text: np.ndarray, settings: SearchSettings, residues: int
) -> tuple[np.ndarray, ...]:
    """(start, end, cost) of each peptide. A cut before proline may happen, but is never counted as missed."""
    allowed = settings.missed_cleavages
    if allowed is None:
        allowed = 4 if residues <= _SMALL_DATABASE else 3
    previous = np.roll(text, 1)
    after = _among(previous, recognised(settings.enzyme, "after"))
    firm = (after & (text != ord("P"))) | _among(
        text, recognised(settings.enzyme, "before")
    )
    terminus = ((text == 0) != (previous == 0)) | (
        (previous == ord("M")) & (np.roll(text, 2) == 0)
    )
    cuts = np.flatnonzero(firm | after | terminus)
    cut_cost = np.where((firm | terminus)[cuts], 0.0, _PROLINE_CUT_COST)
    firm_so_far = np.cumsum(firm[cuts])
    massless_so_far = np.cumsum(
        ~_among(previous, "".join(RESIDUE_MASS)), dtype=np.int32
    )[cuts]
    spans, count = [], 0
    for step in range(1, min(len(cuts), settings.max_length + 1)):
        length = cuts[step:] - cuts[:-step]
        missed = firm_so_far[step - 1 : -1] - firm_so_far[:-step]
        whole = massless_so_far[step:] == massless_so_far[:-step]
        fits = whole & (length <= settings.max_length) & (missed <= allowed)
        kept = np.flatnonzero(fits & (length >= settings.min_length))
        cost = (
            _MISSED_CLEAVAGE_COST * np.maximum(missed[kept] - 1, 0)
            + cut_cost[kept]
            + cut_cost[kept + step]
        )
        spans.append((cuts[kept], cuts[kept + step], cost))
        check_size(2 * (count := count + len(kept)))
        if not fits.any():
            break
    start, end, cost = map(np.concatenate, zip(*spans, strict=True))
    order = np.argsort(start, kind="stable")
    return start[order], end[order], cost[order]
