"""The sequences of targets and decoys, spelt out."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.database.digest import Digest, sequence_hashes
from xirtlike.search.settings import SearchSettings

_ROTATIONS = 4
_NEITHER, _START, _END = range(3)
_SAME_MASS = 1e-3  # daltons
_MASS_BY_LETTER = np.array([RESIDUE_MASS.get(chr(code), 0.0) for code in range(256)])


class _Reversal(NamedTuple):
    """One way to make a decoy."""

    kept_at_start: int  # residues
    kept_at_end: int
    rotation: int  # how far the reversed residues are rotated
    swapped_end: int = _NEITHER  # where two residues then change places


_AS_TARGET = _Reversal(0, 0, -1)


class Sequences(NamedTuple):
    """Targets, then decoys."""

    letters: np.ndarray  # (sequences, longest), ASCII padded with 0
    target: np.ndarray  # (sequences,), the peptide of the digest that each comes from


def with_decoys(
    digest: Digest, targets: np.ndarray, settings: SearchSettings
) -> Sequences:
    """Add decoys: each target reversed between its ends, as `_reversals` describes.

    A decoy thus has its target's mass, length and link sites. One that spells a
    target, or nearly spells its own, is made in another way. A few peptides, such as
    AAAAK, are left without.
    """
    target_letters = _spelt(digest, targets, _AS_TARGET)
    target_hashes = _hashes(target_letters, digest.length[targets])
    target_hashes.sort()
    letters = [target_letters]
    origins = [targets]
    waiting = targets
    for reversal in _reversals(settings):
        decoys = _spelt(digest, waiting, reversal)
        decoy_hashes = _hashes(decoys, digest.length[waiting])
        is_unfit = _is_among(decoy_hashes, target_hashes)
        if reversal.kept_at_start and reversal.kept_at_end:
            is_unfit |= _shares_ions(digest, waiting, decoys)
        letters.append(decoys[~is_unfit])
        origins.append(waiting[~is_unfit])
        waiting = waiting[is_unfit]
    return Sequences(np.vstack(letters), np.concatenate(origins))


def _reversals(settings: SearchSettings) -> list[_Reversal]:
    """The ways to try in turn.

    The digest shapes both ends: few tryptic peptides start with proline, and many with
    methionine. Moved to the other end, the first residue would give decoys other y2 ions
    than wrong targets have, and fewer chance matches. So it only changes places with its
    new neighbour, which parts the decoy's ions from its own target's at that bond too.
    The last resort is to reverse all but the residue that the enzyme recognises.
    """
    keeps_last = int(bool(settings.recognised_residues("after")))
    free_end = _START if keeps_last else _END
    turns = range(_ROTATIONS)
    usual = [_Reversal(1, 1, rotation, free_end) for rotation in turns]
    return usual + [
        _Reversal(1 - keeps_last, keeps_last, rotation) for rotation in turns
    ]


def _hashes(letters: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The hash of each row of ASCII letters, with I and L alike."""
    start = np.arange(len(letters)) * letters.shape[1]
    return sequence_hashes(letters.ravel(), start, length, merges_leucine=True)


def _is_among(hashes: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    order = np.argsort(hashes)  # a search in order stays in the processor's cache
    nearest = np.empty_like(order)
    nearest[order] = np.searchsorted(ascending, hashes[order])
    return ascending.take(nearest, mode="clip") == hashes


def _shares_ions(digest: Digest, targets: np.ndarray, decoys: np.ndarray) -> np.ndarray:
    """Whether each decoy has its target's ions at half of the inner bonds, or more.

    Such a decoy, as ISETLK for SLTEIK, would take the spectra of a right peptide.
    """
    length = digest.length[targets]
    shared = np.empty(len(targets), np.int64)
    _count_shared_bonds(digest.text, digest.start[targets], length, decoys, shared)
    inner_bonds = length.astype(np.int64) - 3
    return 2 * shared >= inner_bonds


@cached_kernel
def _count_shared_bonds(
    text: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    decoys: np.ndarray,
    shared: np.ndarray,
) -> None:
    """Count the bonds, but for the first and last, where target and decoy weigh alike."""
    for row in range(len(starts)):
        difference = 0.0
        shared[row] = 0
        for at in range(lengths[row] - 2):
            difference += _MASS_BY_LETTER[text[starts[row] + at]]
            difference -= _MASS_BY_LETTER[decoys[row, at]]
            shared[row] += at > 0 and abs(difference) < _SAME_MASS


def _spelt(digest: Digest, peptides: np.ndarray, reversal: _Reversal) -> np.ndarray:
    """Peptides or their decoys as ASCII, of shape (peptides, longest)."""
    letters = np.zeros((len(peptides), digest.length.max()), np.uint8)
    _spell(
        digest.text,
        digest.start[peptides],
        digest.length[peptides],
        reversal,
        letters,
    )
    return letters


@cached_kernel
def _spell(
    text: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    reversal: _Reversal,
    letters: np.ndarray,
) -> None:
    """Write peptides, or their decoys, into rows."""
    first_moved, kept_at_end, rotation, swapped_end = reversal
    for row in range(len(starts)):
        start = starts[row]
        for at in range(lengths[row]):
            letters[row, at] = text[start + at]
        if rotation == _AS_TARGET.rotation:
            continue
        moved = np.int64(lengths[row]) - first_moved - kept_at_end
        source = (rotation - 1) % moved
        for at in range(first_moved, first_moved + moved):
            letters[row, at] = text[start + first_moved + source]
            source = source - 1 if source else moved - 1
        if swapped_end != _NEITHER:
            at = 0 if swapped_end == _START else lengths[row] - 2
            letters[row, at], letters[row, at + 1] = (
                letters[row, at + 1],
                letters[row, at],
            )
