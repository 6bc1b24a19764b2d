"""Building the fragment index."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise, repeat

import numpy as np

from xirtlike.chemistry.residues import WATER
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.records import (
    BINS_PER_DALTON,
    HEAVIEST_INDEXED,
    LIGHTEST_INDEXED,
    POINTS_PER_NAT,
    FragmentIndex,
    Peptides,
    ScoringModel,
)

_MOST_THREADS = 8  # more would only wait for memory
_HEAD_START = 20.0  # nats, so that costs leave a preliminary score above zero
_COST_PER_RESIDUE = 0.15  # a longer peptide matches more peaks by chance
_HIGHEST_SITE_COST = 2.5  # a peptide that cannot be linked may still be a linear one


def build_index(
    peptides: Peptides, model: ScoringModel, threads: int = 1
) -> FragmentIndex:
    """Index the b and y ions of all peptides, by a counting sort.

    Each thread takes a range of peptides. The index is the same for any number.
    """
    parts = min(threads, _MOST_THREADS)
    ions_so_far = np.cumsum(peptides.length, dtype=np.int64)
    shares = np.linspace(0, ions_so_far[-1], parts + 1)
    bounds = np.searchsorted(ions_so_far, shares, "right").tolist()
    ranges = list(pairwise(bounds))
    enter = partial(_enter_ions, peptides)

    with ThreadPoolExecutor(parts) as pool:
        counts = np.zeros((parts, HEAVIEST_INDEXED * BINS_PER_DALTON), np.uint32)
        list(pool.map(enter, ranges, counts, repeat(np.empty(0, np.uint32))))
        # In each bin, a range's entries follow those of the ranges before it.
        starts = np.zeros(counts.size + 1, np.uint32)  # the largest index needs 31 bits
        np.cumsum(counts.T, dtype=np.uint32, out=starts[1:])
        first = starts[::parts].astype(np.int64)
        cursors = np.ascontiguousarray(starts[:-1].reshape(-1, parts).T)
        entries = np.empty(first[-1], np.uint32)
        list(pool.map(enter, ranges, cursors, repeat(entries)))

    return FragmentIndex(first, entries, _prior(peptides, model.site_cost.min(axis=0)))


@cached_kernel
def _prior(peptides: Peptides, site_cost: np.ndarray) -> np.ndarray:
    """Each peptide's preliminary score before any peak is seen."""
    prior = np.empty(len(peptides.mass), np.uint8)
    for peptide in range(len(prior)):
        length = peptides.length[peptide]
        best_site = _HIGHEST_SITE_COST
        for at in range(length):
            best_site = min(best_site, site_cost[peptides.codes[peptide, at]])
        cost = peptides.cost[peptide] + best_site + _COST_PER_RESIDUE * length
        prior[peptide] = int(POINTS_PER_NAT * max(0.0, _HEAD_START - cost))
    return prior


@cached_kernel
def _enter_ions(
    peptides: Peptides, part: tuple[int, int], cursor: np.ndarray, entries: np.ndarray
) -> None:
    """One pass of the counting sort, over a range of peptides.

    `cursor` tells by bin where the next entry goes. Without `entries` it only counts.
    """
    for peptide in range(part[0], part[1]):
        codes = peptides.codes[peptide, : peptides.length[peptide]]
        for is_y_ion in range(2):
            mass = is_y_ion * WATER
            for bond in range(len(codes) - 1):
                at = len(codes) - 1 - bond if is_y_ion else bond
                mass += peptides.code_mass[codes[at]]
                if mass >= HEAVIEST_INDEXED:
                    break
                if mass >= LIGHTEST_INDEXED:
                    ion_bin = np.uint32(mass * BINS_PER_DALTON)
                    if len(entries):
                        entries[cursor[ion_bin]] = peptide
                    cursor[ion_bin] += 1
