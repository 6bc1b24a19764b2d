"""Preliminary scores: rough evidence for every peptide, from the fragment index."""

from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part
from xirtlike.search.candidates.query_peaks import CORE, LEAST_POINTS
from xirtlike.search.heap import Heap, clear, offer
from xirtlike.search.records import (
    BINS_PER_DALTON,
    HALF_BIN,
    MASS_STEPS,
    POINTS_PER_NAT,
    FragmentIndex,
    Peptides,
    QueryPeaks,
)
from xirtlike.search.scoring.peak_lookup import error_weight, gain_of

_MOST_POINTS = 255
_BLOCK = 256  # peptides
_SUBBLOCK = 32  # peptides, which the processor compares in one step
_STRETCH = 1024  # blocks
_RUN = np.uint64(8)  # entries that are taken after one test
_ONE = np.uint64(1)

# A bin of the index whose peptides gain points.
_MATCHED_BIN = np.dtype([("start", "i8"), ("end", "i8"), ("points", "i8")])


class Prescores(NamedTuple):
    """The preliminary scores for one spectrum, and room to work them out."""

    points: np.ndarray  # by peptide; padded to whole blocks
    matched_bins: np.ndarray  # _MATCHED_BIN
    block_best: np.ndarray  # by block of peptides, the most points in it


def new_prescores(index: FragmentIndex, queries: QueryPeaks) -> Prescores:
    """Room for the preliminary scores of any one spectrum of a batch."""
    blocks = len(index.prior) // _BLOCK + 1
    widest = queries.peaks["tolerance"].max(initial=0)
    bins_per_query = 2 * BINS_PER_DALTON * widest + 2
    most_queries = np.diff(queries.first).max()
    most_bins = int(most_queries * bins_per_query) + 1
    return Prescores(
        points=np.empty(blocks * _BLOCK, np.uint8),
        matched_bins=np.empty(most_bins, _MATCHED_BIN),
        block_best=np.empty(blocks, np.uint8),
    )


@inlined
def mass_window(peptides: Peptides, mass: float, tolerance: float) -> tuple[int, int]:
    """A range of peptides that holds all those near a mass, and a few more."""
    last_step = len(peptides.first_at) - 1
    low = int((mass - tolerance) * MASS_STEPS)
    high = int((mass + tolerance) * MASS_STEPS) + 1
    low = min(max(0, low), last_step)
    high = min(max(0, high), last_step)
    return peptides.first_at[low], peptides.first_at[high]


@inlined
def _points(score: float) -> int:
    return int(POINTS_PER_NAT * gain_of(score))


@kernel_part
def _match_bins(index: FragmentIndex, queries: np.ndarray, matched: np.ndarray) -> int:
    """List the bins that are worth visiting for one spectrum, and count them."""
    bins = len(index.first) - 1
    count = 0
    for row in range(len(queries)):
        query = queries[row]
        mass = query["mass"]
        tolerance = query["tolerance"]
        low = int((mass - CORE * tolerance) * BINS_PER_DALTON)
        high = int((mass + CORE * tolerance) * BINS_PER_DALTON) + 1
        for ion_bin in range(max(low, 0), min(high, bins)):
            centre = (ion_bin + 0.5) / BINS_PER_DALTON
            error = max(0.0, abs(centre - mass) - HALF_BIN)
            weight = error_weight(error, tolerance)
            gained = _points(query["score"] * weight)
            start = index.first[ion_bin]
            end = index.first[ion_bin + 1]
            found = matched[count]
            found["start"] = start
            found["end"] = end
            found["points"] = gained
            count += (gained >= LEAST_POINTS) & (end > start)
    return count


@inlined
def _add_points(points: np.ndarray, peptide: int, gained: int) -> None:
    points[peptide] = min(_MOST_POINTS, points[peptide] + gained)


@kernel_part
def _add_bins(
    points: np.ndarray,
    entries: np.ndarray,
    matched: np.ndarray,
    limit: int,
) -> None:
    """Give the bins' points to their peptides before `limit`, and move each `start` on."""
    too_heavy = np.uint32(limit)
    for row in range(len(matched)):
        found = matched[row]
        gained = found["points"]
        # Unsigned positions spare Numba the test for negative ones.
        entry = np.uint64(found["start"])
        end = np.uint64(found["end"])
        while entry + _RUN <= end and entries[entry + _RUN - _ONE] < too_heavy:
            for offset in range(_RUN):
                _add_points(points, entries[entry + offset], gained)
            entry += _RUN
        while entry < end and entries[entry] < too_heavy:
            _add_points(points, entries[entry], gained)
            entry += _ONE
        found["start"] = entry


@inlined
def _highest(points: np.ndarray, start: int, count: int) -> np.uint8:
    """The most points among `count` peptides, a constant number."""
    highest = np.uint8(0)
    for offset in range(count):  # this is vectorised
        highest = max(highest, points[np.uint64(start + offset)])
    return highest


@kernel_part
def _note_block_best(prescores: Prescores, first: int, past_last: int) -> None:
    for block in range(first, past_last):
        prescores.block_best[block] = _highest(prescores.points, block * _BLOCK, _BLOCK)


@kernel_part
def add_fragments(
    prescores: Prescores, index: FragmentIndex, queries: np.ndarray, reach: int
) -> None:
    """Start the scores anew, and give points to the peptides with the queried ions.

    The time goes to waiting for memory, so the peptides are taken a stretch at a time,
    whose scores fit the processor's cache.
    """
    count = _match_bins(index, queries, prescores.matched_bins)
    matched = prescores.matched_bins[:count]
    blocks = reach // _BLOCK + 1
    for first_block in range(0, blocks, _STRETCH):
        past_last_block = min(first_block + _STRETCH, blocks)
        start = first_block * _BLOCK
        padded_end = past_last_block * _BLOCK
        end = min(padded_end, reach)
        points = prescores.points[start:padded_end]
        prior = index.prior[start:end]
        for at in range(len(prior)):
            points[at] = prior[at]
        for at in range(len(prior), len(points)):
            points[at] = 0
        _add_bins(prescores.points, index.entries, matched, end)
        _note_block_best(prescores, first_block, past_last_block)


@kernel_part
def add_intact(
    prescores: Prescores, peptides: Peptides, queries: np.ndarray, reach: int
) -> None:
    """Give points to the peptides that weigh as much as a queried mass."""
    for row in range(len(queries)):
        query = queries[row]
        gained = _points(query["score"])
        low, high = mass_window(peptides, query["mass"], query["tolerance"])
        high = min(high, reach)
        if low >= high:
            continue
        points = prescores.points[low:high]
        for at in range(len(points)):
            _add_points(points, at, gained)
        last_block = (high - 1) // _BLOCK
        _note_block_best(prescores, low // _BLOCK, last_block + 1)


@kernel_part
def _threshold(prescores: Prescores, blocks: int, wanted: int) -> int:
    """The points that `wanted` of the first blocks reach."""
    blocks_with = np.zeros(_MOST_POINTS + 1, np.int64)
    for block in range(blocks):
        blocks_with[prescores.block_best[block]] += 1
    reached = 0
    for level in range(_MOST_POINTS, 0, -1):
        reached += blocks_with[level]
        if reached > wanted:  # one more, since the last block may pass the reach
            return level
    return 0


@kernel_part
def choose_best(prescores: Prescores, reach: int, best: Heap) -> None:
    """Find the peptides before `reach` with the highest preliminary scores."""
    clear(best)
    blocks = reach // _BLOCK + 1
    threshold = _threshold(prescores, blocks, len(best.items))
    for block in range(blocks):
        if prescores.block_best[block] < threshold:
            continue
        for start in range(block * _BLOCK, (block + 1) * _BLOCK, _SUBBLOCK):
            if _highest(prescores.points, start, _SUBBLOCK) < threshold:
                continue
            for peptide in range(start, min(start + _SUBBLOCK, reach)):
                if prescores.points[peptide] >= threshold:
                    offer(best, float(prescores.points[peptide]), peptide)
