"""The fragment index: for each narrow bin of mass, the peptides with a b or y ion in it."""

from typing import NamedTuple

import numpy as np

from xirtlike.search.compiled import kernel
from xirtlike.search.records import Peptides

BINS_PER_DALTON = 500
# Lighter fragments are shared by too many peptides to tell any apart; heavier ones are rarely linear.
LIGHTEST, HEAVIEST = 200, 3000
VOTES_PER_NAT = 2.0

_HEAD_START = 20.0  # nats, so that a peptide's costs leave its votes above zero
_COST_PER_RESIDUE = 0.25


class FragmentIndex(NamedTuple):
    first: np.ndarray  # by bin
    peptide: (
        np.ndarray
    )  # ascending within a bin, so a search stops at the precursor's mass
    handicap: np.ndarray  # by peptide, its votes before any peak is seen


def build_index(peptides: Peptides) -> FragmentIndex:
    first = np.zeros(HEAVIEST * BINS_PER_DALTON + 2, np.int64)
    _enter(peptides, first[2:], np.empty(0, np.uint32))
    np.cumsum(first, out=first)
    entries = np.empty(first[-1], np.uint32)
    _enter(
        peptides, first[1:], entries
    )  # advances each bin's start to its end, which starts the next
    votes = VOTES_PER_NAT * (
        _HEAD_START - peptides.cost - np.float32(_COST_PER_RESIDUE) * peptides.length
    )
    return FragmentIndex(first[:-1], entries, votes.clip(0).astype(np.uint8))


@kernel
def _enter(peptides: Peptides, cursor: np.ndarray, entries: np.ndarray) -> None:
    """One pass of a counting sort. Without `entries`, it only counts."""
    for peptide in range(len(peptides.mass)):
        prefix = 0.0
        for bond in range(peptides.length[peptide] - 1):
            prefix += peptides.code_mass[peptides.codes[peptide, bond]]
            for fragment in (prefix, peptides.mass[peptide] - prefix):
                if LIGHTEST <= fragment < HEAVIEST:
                    at = int(fragment * BINS_PER_DALTON)
                    if len(entries):
                        entries[cursor[at]] = peptide
                    cursor[at] += 1
