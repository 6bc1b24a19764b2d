"""The climb from matches to protein pairs within one group, on integer keys alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.protein_positions import ProteinPositions
from xirtlike.fdr.qvalues import best_q_values
from xirtlike.matches import decoy_count

LEVELS = ("csms", "peptide_pairs", "residue_pairs", "ppis")

# Decoys are taken to be worse placed than targets once the share without a place differs by this.
_UNEVEN_SHARE = 0.05


@dataclass(frozen=True)
class FdrLevel:
    """The items of one level. Each is named by one of its rows in the table of matches."""

    rows: np.ndarray
    score: np.ndarray
    q: np.ndarray
    counted: np.ndarray  # False for a repeat of a better match
    matches: np.ndarray
    floor: float  # the zero of the scale on which squares are summed


class Aggregation:
    """Knows which item each match belongs to at each level."""

    def __init__(
        self, matches: pd.DataFrame, placement: ProteinPositions, group: np.ndarray, used: np.ndarray
    ):
        self.decoys = decoy_count(matches)
        sequences = pd.factorize(pd.concat([matches["PepSeq1"], matches["PepSeq2"]]))[0]
        sites = pd.concat([matches["LinkPos1"], matches["LinkPos2"]]).to_numpy(int, na_value=0)
        kind = _codes(self.decoys, group)
        peptide_pair = _pair_codes(_codes(sequences, sites), kind)
        self._keys = [_codes(peptide_pair, matches["Charge"].to_numpy(int, na_value=0)), peptide_pair]
        flags = matches[["Decoy1", "Decoy2"]].to_numpy(bool).T.ravel()
        self.uneven: list[str] = []
        for level, ends in zip(LEVELS[2:], (placement.residues, placement.proteins), strict=True):
            placed = (ends != 0).all(axis=0)
            # A match without a place stays an item of its own.
            pair = _pair_codes(_codes(ends.ravel(), flags), kind)
            self._keys.append(np.where(placed, pair, -1 - peptide_pair))
            unplaced = [~placed[used & rows] for rows in (self.decoys > 0, self.decoys == 0)]
            of_decoys, of_targets = (rows.sum() / max(len(rows), 1) for rows in unplaced)
            if of_decoys > of_targets + _UNEVEN_SHARE:
                self.uneven.append(level)
        named = (placement.proteins != 0).all(axis=0)
        # With no protein on any target there is nothing for the decoys to be compared with.
        self._eligible = named | ((self.decoys > 0) & (named & (self.decoys == 0)).any())

    def keys(self, level: str, rows: np.ndarray) -> np.ndarray:
        return self._keys[LEVELS.index(level)][rows]

    def first(self, score: np.ndarray, rows: np.ndarray) -> FdrLevel:
        q, counted = best_q_values(score[rows], self.decoys[rows], self.keys("csms", rows))
        return FdrLevel(rows, score[rows], q, counted, np.ones(len(rows), int), 0.0)

    def step(self, below: FdrLevel, level: str, cut: float) -> FdrLevel:
        """The items of `level` made of those below that pass `cut`."""
        passed = below.q <= cut
        if level == "residue_pairs":
            passed &= self._eligible[below.rows]
        rows, score, counted = below.rows[passed], below.score[passed], below.counted[passed]
        # Squaring would turn the worst negative score into the best, so heights count from the lowest.
        floor = float(score[np.isfinite(score)].min(initial=below.floor))
        height = np.where(counted, np.nan_to_num(score - floor).clip(0, 1e150), 0)
        items, distinct = pd.factorize(self.keys(level, rows))
        if level in self.uneven:
            # Targets would add up while unplaced decoys cannot, so each item gets its best part's score.
            total = np.zeros(len(distinct))
            np.maximum.at(total, items, height)
        else:
            total = np.sqrt(np.bincount(items, height**2))
        # Twelve digits: a tie must not depend on the order of the sum.
        mantissa, exponent = np.frexp(total)
        total = np.ldexp(np.round(mantissa * 2.0**40), exponent - 40) + floor
        names = np.full(len(distinct), len(self.decoys))
        np.minimum.at(names, items, rows)
        q, counted = best_q_values(total, self.decoys[names])
        return FdrLevel(
            names, total, q, counted, np.bincount(items, below.matches[passed]).astype(int), floor
        )

    def climb(self, first: FdrLevel, cuts: Sequence[float]) -> dict[str, FdrLevel]:
        rungs = [first]
        for level, cut in zip(LEVELS[1:], cuts, strict=True):
            rungs.append(self.step(rungs[-1], level, cut))
        return dict(zip(LEVELS, rungs, strict=True))


def _codes(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One small integer for each distinct pair of integers."""
    codes, distinct = pd.factorize(second)
    return pd.factorize(first.astype(np.int64) * len(distinct) + codes)[0]


def _pair_codes(ends: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """A code for the two ends of each match, in either order."""
    ends = ends.reshape(2, len(kind))
    return _codes(_codes(ends.min(axis=0), ends.max(axis=0)), kind)
