"""Building the fragment index."""

import numpy as np

from xirtlike.chemistry.residues import WATER
from xirtlike.search.compiled import kernel
from xirtlike.search.records import (
    BINS_PER_DALTON,
    HEAVIEST_INDEXED,
    LIGHTEST_INDEXED,
    POINTS_PER_NAT,
    FragmentIndex,
    Peptides,
)

_HEAD_START = (
    20.0  # nats, so that a peptide's costs leave its preliminary score above zero
)
_COST_PER_RESIDUE = 0.25  # a longer peptide matches more peaks by chance


def build_index(peptides: Peptides) -> FragmentIndex:
    """Index the b and y ions of all peptides, by a counting sort."""
    first = np.zeros(HEAVIEST_INDEXED * BINS_PER_DALTON + 2, np.int64)
    _enter_ions(peptides, first[2:], np.empty(0, np.uint32))
    np.cumsum(first, out=first)
    entries = np.empty(first[-1], np.uint32)
    _enter_ions(
        peptides, first[1:], entries
    )  # advances each bin's start to its end, the next one's start
    prior = (
        _HEAD_START - peptides.cost - np.float32(_COST_PER_RESIDUE) * peptides.length
    )
    prior_points = (POINTS_PER_NAT * prior).clip(0).astype(np.uint8)
    return FragmentIndex(first[:-1], entries, prior_points)


@kernel
def _enter_ions(peptides: Peptides, cursor: np.ndarray, entries: np.ndarray) -> None:
    """One pass of the counting sort.

    Args:
        peptides: The database.
        cursor: By bin, where its next entry goes. It advances.
        entries: Filled in. If it is empty, the ions are only counted.
    """
    for peptide in range(len(peptides.mass)):
        codes = peptides.codes[peptide, : peptides.length[peptide]]
        for is_y_ion in range(2):
            mass = is_y_ion * WATER
            for bond in range(len(codes) - 1):
                at = len(codes) - 1 - bond if is_y_ion else bond
                mass += peptides.code_mass[codes[at]]
                if mass >= HEAVIEST_INDEXED:
                    break
                if mass >= LIGHTEST_INDEXED:
                    ion_bin = int(mass * BINS_PER_DALTON)
                    if len(entries):
                        entries[cursor[ion_bin]] = peptide
                    cursor[ion_bin] += 1
