"""Matches as training examples: one per distinct input, with pooled measurements."""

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
class TrainingExamples:
    """What a network learns from.

    Attributes:
        pairs: One row per example.
        pair: Per example, its peptide pair.
        targets: Per dimension, each example's shares of the fractions, shape (examples,
            fractions), or its median standardised value, shape (examples, 1).
        weights: Per dimension, each example's weight in the loss; 0 if not measured.
        example: Per match, the example that it went into.
        run: Per match, its run, numbered from 0.
        positions: Per dimension, each match's `Dimension.standardised` value, or NaN.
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

    def pooled(self, dimension: Dimension) -> pd.DataFrame:
        """The `position` of each `example`: its median in each `run`, or mean fraction."""
        columns = {
            "example": self.example,
            "run": self.run,
            "position": self.positions[dimension.name],
        }
        measured = pd.DataFrame(columns).dropna()
        if dimension.is_fraction:
            # Each fraction has runs of its own. Together they say where a peak lies.
            return measured.groupby("example", as_index=False)["position"].mean()
        return measured.groupby(["example", "run"], as_index=False).median()

    def drift(self, rp: Dimension, predicted: np.ndarray, runs: int) -> Drift:
        """Estimate the runs' drift from each example's standardised time, or NaN."""
        times = self.pooled(rp)
        times["predicted"] = predicted[times["example"]]
        times = times.dropna()
        return estimate_drift(
            times["position"].to_numpy(),
            times["predicted"].to_numpy(),
            times["run"].to_numpy(),
            runs,
        )

    def without_drift(self, drift: Drift) -> "TrainingExamples":
        """The same examples with aligned targets."""
        aligned = drift.remove(self.positions[ALIGNED], self.run)
        targets = dict(self.targets)
        targets[ALIGNED] = _medians(aligned, self.example)
        return replace(self, targets=targets)


def pair_weights(pair: np.ndarray) -> np.ndarray:
    """Let the rows of each peptide pair, numbered from 0, share one unit of weight."""
    rows_of_pair = np.bincount(pair)
    return 1 / rows_of_pair[pair]


def pool_matches(
    network: Network,
    matches: Pairs,
    observed: Mapping[str, np.ndarray],
    pair: np.ndarray,
    run: np.ndarray,
) -> TrainingExamples:
    """Pool the matches that the network cannot tell apart.

    `observed` is in the user's units, or NaN. Pairs and runs are numbered from 0.
    """
    rows, example = matches.distinct(network.uses_charge)
    # Forms of one pair (sites, oxidation) are partly the same evidence.
    share_of_pair = np.bincount(example, pair_weights(pair))
    weight = np.sqrt(share_of_pair).astype(np.float32)

    targets = {}
    weights = {}
    positions = {}
    for dimension in network.dimensions:
        name = dimension.name
        values = observed[name]
        positions[name] = dimension.standardised(values)
        measurements = np.bincount(example, np.isfinite(values))
        weights[name] = weight * (measurements > 0)
        if dimension.is_fraction:
            targets[name] = _fraction_shares(dimension, values, example)
        else:
            targets[name] = _medians(positions[name], example)
    return TrainingExamples(
        pairs=matches.take(rows),
        pair=pair[rows],
        targets=targets,
        weights=weights,
        example=example,
        run=run,
        positions=positions,
    )


def _fraction_shares(
    dimension: Dimension, observed: np.ndarray, example: np.ndarray
) -> np.ndarray:
    known = np.isfinite(observed)
    rank = dimension.ranks(observed[known])
    shape = (example.max() + 1, len(dimension.fractions))
    counts = np.zeros(shape, np.float32)
    np.add.at(counts, (example[known], rank), 1)
    totals = counts.sum(axis=1, keepdims=True)
    return counts / np.maximum(totals, 1)


def _medians(values: np.ndarray, example: np.ndarray) -> np.ndarray:
    medians = pd.Series(values).groupby(example).median()
    medians = medians.fillna(0).clip(-_FARTHEST, _FARTHEST)
    return medians.to_numpy(np.float32)[:, None]
