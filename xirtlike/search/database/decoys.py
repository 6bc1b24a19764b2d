"""The sequences of targets and decoys, spelt out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import RESIDUE_MASS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.database.digest import Digest, sequence_hashes
from xirtlike.search.settings import SearchSettings

_MOST_DECOYS = 10  # per target, unless more are asked for
_DECOY_RESIDUES = 600_000  # a small database gets about this many
_SHUFFLES = 8  # tries of each way
_ROTATIONS = 4
_NEITHER, _START, _END = range(3)
_SAME_MASS = 1e-3  # daltons
_MASS_BY_LETTER = np.array([RESIDUE_MASS.get(chr(code), 0.0) for code in range(256)])


class _DecoyRecipe(NamedTuple):
    """One way to make a decoy."""

    kept_at_start: int  # residues
    kept_at_end: int
    rotation: int  # how far the reversed residues are rotated
    swapped_end: int = _NEITHER  # where two residues then change places
    is_shuffled: bool = False  # the moved residues take a random order
    may_share_ions: bool = False  # with its target, or another of its decoys


_AS_TARGET = _DecoyRecipe(0, 0, -1)


class Sequences(NamedTuple):
    """Targets, then decoys."""

    letters: np.ndarray  # (sequences, longest), ASCII padded with 0
    target: np.ndarray  # (sequences,), the peptide of the digest that each comes from
    decoy: np.ndarray  # (sequences,), which decoy of its target, from 1; 0 for a target


def decoys_per_target(proteins: Sequence[Protein], settings: SearchSettings) -> int:
    """As set, else as many as a database of this size can afford.

    The FDR of a short list rests on a few decoys, and more of them make it surer.
    """
    if settings.decoys_per_target is not None:
        return settings.decoys_per_target
    residues = sum(len(protein.sequence) for protein in proteins)
    return min(_MOST_DECOYS, max(1, _DECOY_RESIDUES // max(1, residues)))


def with_decoys(
    digest: Digest, targets: np.ndarray, settings: SearchSettings, decoys: int = 1
) -> Sequences:
    """Add decoys to some of a digest's peptides: one reversed, any further ones shuffled.

    A decoy thus has its target's mass, length and link sites. One that spells another
    sequence, or nearly spells its target, is made in another way. A few peptides, such
    as AAAAK, are left without.
    """
    rng = np.random.default_rng(0)  # the database does not hang on the user's seed
    letters = [_spelt(digest, targets, _AS_TARGET, rng)]
    origins = [targets]
    numbers = [0]
    taken = np.sort(_hashes(letters[0], digest.length[targets]))
    family = [letters[0]]  # the targets and their decoys so far, row by row
    for number in range(1, decoys + 1):
        waiting = np.arange(len(targets))
        newest = np.zeros_like(letters[0])
        for recipe in _reversals(settings) if number == 1 else _shuffles(settings):
            made = _spelt(digest, targets[waiting], recipe, rng)
            length = digest.length[targets[waiting]]
            hashes = _hashes(made, length)
            is_unfit = _is_among(hashes, taken)
            # Decoys that resembled one another would win by chance less often than
            # their target, which resembles none.
            for relatives in () if recipe.may_share_ions else family:
                is_unfit |= _shares_ions(relatives[waiting], made, length)
            if decoys > 1:
                taken = np.sort(np.append(taken, hashes[~is_unfit]), kind="stable")
            letters.append(made[~is_unfit])
            newest[waiting[~is_unfit]] = letters[-1]
            origins.append(targets[waiting[~is_unfit]])
            numbers.append(number)
            waiting = waiting[is_unfit]
            if not len(waiting):
                break
        family.append(newest)
    decoy = np.repeat(np.array(numbers, np.uint8), list(map(len, origins)))
    return Sequences(np.vstack(letters), np.concatenate(origins), decoy)


def _reversals(settings: SearchSettings) -> list[_DecoyRecipe]:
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
    usual = [_DecoyRecipe(1, 1, rotation, free_end) for rotation in turns]
    last_resort = _DecoyRecipe(1 - keeps_last, keeps_last, 0, may_share_ions=True)
    return usual + [last_resort._replace(rotation=rotation) for rotation in turns]


def _shuffles(settings: SearchSettings) -> list[_DecoyRecipe]:
    """The ways to try in turn for further decoys.

    Both ends stay if they can. Those that share the ions of the target or of another
    decoy come last, which spares right matches.
    """
    last_resort = _reversals(settings)[-1]._replace(is_shuffled=True)
    between_ends = _DecoyRecipe(1, 1, 0, is_shuffled=True)
    ways = (between_ends, last_resort._replace(may_share_ions=False), last_resort)
    return [way for way in ways for _ in range(_SHUFFLES)]


def _hashes(letters: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The hash of each row of ASCII letters, with I and L alike."""
    start = np.arange(len(letters)) * letters.shape[1]
    return sequence_hashes(letters.ravel(), start, length, merges_leucine=True)


def _is_among(hashes: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    order = np.argsort(hashes)  # a search in order stays in the processor's cache
    nearest = np.empty_like(order)
    nearest[order] = np.searchsorted(ascending, hashes[order])
    return ascending.take(nearest, mode="clip") == hashes


@cached_kernel
def _shares_ions(
    relatives: np.ndarray, decoys: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Whether each decoy has its relative's ions at half of the inner bonds, or more.

    Such a decoy, as ISETLK for SLTEIK, would take the spectra of a right peptide.
    """
    shared = np.zeros(len(decoys), np.int64)
    for row in range(len(decoys)):
        difference = 0.0
        for at in range(lengths[row] - 2):
            difference += _MASS_BY_LETTER[relatives[row, at]]
            difference -= _MASS_BY_LETTER[decoys[row, at]]
            shared[row] += at > 0 and abs(difference) < _SAME_MASS
    return 2 * shared + 3 >= lengths


def _spelt(
    digest: Digest, peptides: np.ndarray, recipe: _DecoyRecipe, rng: np.random.Generator
) -> np.ndarray:
    """Peptides or their decoys as ASCII, of shape (peptides, longest)."""
    letters = np.zeros((len(peptides), digest.length.max()), np.uint8)
    draws = rng.random(letters.shape if recipe.is_shuffled else (0, 0))
    starts = digest.start[peptides]
    _spell(digest.text, starts, digest.length[peptides], recipe, draws, letters)
    return letters


@cached_kernel
def _spell(
    text: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    recipe: _DecoyRecipe,
    draws: np.ndarray,
    letters: np.ndarray,
) -> None:
    """Write peptides, or their decoys, into rows."""
    first_moved, kept_at_end, rotation, swapped_end, is_shuffled, _ = recipe
    for row in range(len(starts)):
        start = starts[row]
        peptide = letters[row]
        for at in range(lengths[row]):
            peptide[at] = text[start + at]
        if rotation == _AS_TARGET.rotation:
            continue
        moved = np.int64(lengths[row]) - first_moved - kept_at_end
        source = (rotation - 1) % moved
        for at in range(first_moved, first_moved + moved):
            peptide[at] = text[start + first_moved + source]
            source = source - 1 if source else moved - 1
        for at in range(1, moved if is_shuffled else 0):  # Fisher and Yates
            one = first_moved + at
            other = first_moved + int(draws[row, at] * (at + 1))
            peptide[one], peptide[other] = peptide[other], peptide[one]
        if swapped_end != _NEITHER:
            at = 0 if swapped_end == _START else lengths[row] - 2
            peptide[at], peptide[at + 1] = peptide[at + 1], peptide[at]
