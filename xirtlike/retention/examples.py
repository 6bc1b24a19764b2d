"""Matches as training examples: one per distinct input, with its matches' measurements pooled."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.retention.alignment import ALIGNED, Drift, estimate_drift
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs
from xirtlike.retention.network import Network

_FARTHEST = 50  # standard deviations; a wilder time must not overflow the loss


@dataclass(frozen=True)
class Examples:
    """What a network learns from.

    Attributes:
        pairs: One row per example.
        pair: Per example, its peptide pair.
        targets: Per dimension, each example's shares of the fractions, shape (examples, fractions),
            or its median standardised value, shape (examples, 1).
        weights: Per dimension, each example's weight in the loss; 0 where nothing was measured.
        example: Per match, the example that it went into.
        run: Per match, its run, numbered from 0.
        positions: Per dimension, each match's `Dimension.standardised` value; NaN where it has none.
    """

    pairs: Pairs
    pair: np.ndarray
    targets: dict[str, np.ndarray]
    weights: dict[str, np.ndarray]
    example: np.ndarray
    run: np.ndarray
    positions: dict[str, np.ndarray]

    def __len__(self) -> int:
        return len(self.pairs)

    def by_run(self, name: str) -> pd.DataFrame:
        """The median `position` in one dimension of each `example` in each `run` that measured it."""
        matches = pd.DataFrame(
            {"example": self.example, "run": self.run, "position": self.positions[name]}
        )
        return matches.dropna().groupby(["example", "run"], as_index=False).median()

    def drift(self, predicted: np.ndarray, runs: int) -> Drift:
        """Estimate the runs' drift.

        Args:
            predicted: Per example, its standardised time; NaN to leave it out.
            runs: How many runs there are.
        """
        cells = self.by_run(ALIGNED)
        cells["predicted"] = predicted[cells["example"]]
        cells = cells.dropna()
        return estimate_drift(
            cells["position"].to_numpy(),
            cells["predicted"].to_numpy(),
            cells["run"].to_numpy(),
            runs,
        )

    def without_drift(self, drift: Drift) -> "Examples":
        """The same examples, with the runs' drift taken out of their times."""
        aligned = drift.remove(self.positions[ALIGNED], self.run)
        return replace(
            self, targets=self.targets | {ALIGNED: _medians(aligned, self.example)}
        )


def pool_matches(
    network: Network,
    matches: Pairs,
    observed: Mapping[str, np.ndarray],
    pair: np.ndarray,
    run: np.ndarray,
) -> Examples:
    """Pool the matches that the network cannot tell apart.

    Args:
        network: Gives the dimensions, and whether the charge is an input.
        matches: One row per match.
        observed: Per dimension, each match's value in the user's unit; NaN where it has none.
        pair: Per match, its peptide pair, numbered from 0.
        run: Per match, its run, numbered from 0.
    """
    rows, example = matches.distinct(bool(network.settings.charge))
    # Forms of one pair (sites, oxidation) are partly the same evidence.
    share_of_pair = np.bincount(example) / np.bincount(pair)[pair[rows]]
    weight = np.sqrt(share_of_pair)

    targets = {}
    weights = {}
    positions = {}
    for dimension in network.dimensions:
        name = dimension.name
        positions[name] = dimension.standardised(observed[name])
        is_measured = np.bincount(example, np.isfinite(observed[name])) > 0
        weights[name] = (weight * is_measured).astype(np.float32)
        if dimension.is_fraction:
            targets[name] = _fraction_shares(dimension, observed[name], example)
        else:
            targets[name] = _medians(positions[name], example)
    return Examples(
        matches.take(rows), pair[rows], targets, weights, example, run, positions
    )


def _fraction_shares(
    dimension: Dimension, observed: np.ndarray, example: np.ndarray
) -> np.ndarray:
    known = np.isfinite(observed)
    counts = np.zeros((example.max() + 1, len(dimension.fractions)), np.float32)
    np.add.at(counts, (example[known], dimension.ranks(observed[known])), 1)
    return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)


def _medians(values: np.ndarray, example: np.ndarray) -> np.ndarray:
    medians = pd.Series(values).groupby(example).median()
    medians = medians.fillna(0).clip(-_FARTHEST, _FARTHEST)
    return medians.to_numpy(np.float32)[:, None]
