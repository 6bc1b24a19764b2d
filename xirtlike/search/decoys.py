"""The sequences of targets and decoys, spelt out."""

from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.digest import Digest, sequence_hashes, with_leucine_only
from xirtlike.search.settings import SearchSettings

_AS_TARGET = -1  # in place of a rotation: neither reversed nor rotated
_ROTATIONS = 4


class Sequences(NamedTuple):
    """Targets, then decoys."""

    letters: np.ndarray  # (sequences, longest), ASCII padded with 0
    target: np.ndarray  # (sequences,), the peptide of the digest that each comes from


def with_decoys(
    digest: Digest, targets: np.ndarray, settings: SearchSettings
) -> Sequences:
    """Add decoys: each target reversed, but for the residue that the enzyme knows.

    A decoy thus has its target's mass, length and link sites. One that spells a target
    is rotated; the few that still do, such as AAAAK, are left out.

    Args:
        digest: All peptides.
        targets: Those of them to take.
        settings: Names the enzyme.
    """
    keeps_last = bool(settings.recognised_residues("after"))
    target_letters = _spelt(digest, targets, _AS_TARGET, keeps_last)
    target_hashes = _hashes(target_letters, digest.length[targets])
    target_hashes.sort()
    letters = [target_letters]
    origins = [targets]
    waiting = targets
    for rotation in range(_ROTATIONS):
        decoys = _spelt(digest, waiting, rotation, keeps_last)
        decoy_hashes = _hashes(decoys, digest.length[waiting])
        is_target = _is_among(decoy_hashes, target_hashes)
        letters.append(decoys[~is_target])
        origins.append(waiting[~is_target])
        waiting = waiting[is_target]
    return Sequences(np.vstack(letters), np.concatenate(origins))


def _hashes(letters: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The hash of each row, with I and L alike.

    Args:
        letters: ASCII, of shape (sequences, longest).
        length: Of shape (sequences,).
    """
    start = np.arange(len(letters)) * letters.shape[1]
    text = with_leucine_only(letters.ravel())
    return sequence_hashes(text, start, length)


def _is_among(hashes: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    order = np.argsort(hashes)  # a search in order stays in the processor's cache
    nearest = np.empty_like(order)
    nearest[order] = np.searchsorted(ascending, hashes[order])
    return ascending.take(nearest, mode="clip") == hashes


def _spelt(
    digest: Digest, peptides: np.ndarray, rotation: int, keeps_last: bool
) -> np.ndarray:
    """Peptides or their decoys as ASCII, of shape (peptides, longest).

    Args:
        digest: All peptides.
        peptides: Those of them to take.
        rotation: As for `_spell`.
        keeps_last: Likewise.
    """
    letters = np.zeros((len(peptides), digest.length.max()), np.uint8)
    _spell(
        digest.text,
        digest.start[peptides],
        digest.length[peptides],
        rotation,
        keeps_last,
        letters,
    )
    return letters


@cached_kernel
def _spell(
    text: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    rotation: int,
    keeps_last: bool,
    letters: np.ndarray,
) -> None:
    """Write peptides, or their decoys, into rows.

    Args:
        text: All proteins.
        starts: Where each peptide starts in `text`.
        lengths: The length of each.
        rotation: How far the reversed residues are rotated, or _AS_TARGET.
        keeps_last: Whether the last residue stays in its place, or the first.
        letters: Filled in, of shape (peptides, longest).
    """
    first_moved = 0 if keeps_last else 1
    for row in range(len(starts)):
        start = starts[row]
        for at in range(lengths[row]):
            letters[row, at] = text[start + at]
        if rotation == _AS_TARGET:
            continue
        moved = np.int64(lengths[row]) - 1
        source = (rotation - 1) % moved
        for at in range(first_moved, first_moved + moved):
            letters[row, at] = text[start + first_moved + source]
            source = source - 1 if source else moved - 1
