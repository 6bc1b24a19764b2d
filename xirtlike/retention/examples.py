"""Matches as training examples: one per distinct input, with its matches' measurements pooled."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xirtlike.retention.alignment import Drift, estimate_drift
from xirtlike.retention.encode import Pairs
from xirtlike.retention.network import Network


class Examples:
    """`targets` and `weights` hold one row per row of `pairs`; a missing measurement has weight 0."""

    def __init__(
        self,
        network: Network,
        matches: Pairs,
        observed: Mapping[str, np.ndarray],
        pair: np.ndarray,
        run: np.ndarray,
    ) -> None:
        rows, self._example = matches.distinct(bool(network.settings.charge))
        self._run = run
        self.pairs = matches.take(rows)
        self.pair = pair[rows]
        # Forms of one pair (sites, oxidation) are partly the same evidence.
        share = np.sqrt(np.bincount(self._example) / np.bincount(pair)[self.pair])
        self.targets: dict[str, np.ndarray] = {}
        self.weights: dict[str, np.ndarray] = {}
        self.continuous: dict[str, np.ndarray] = {}
        for dimension in network.dimensions:
            name, values = dimension.name, observed[dimension.name]
            known = np.isfinite(values)
            measured = np.bincount(self._example, known)
            self.weights[name] = (share * (measured > 0)).astype(np.float32)
            if dimension.is_fraction:
                counts = np.zeros((len(rows), len(dimension.fractions)), np.float32)
                np.add.at(
                    counts, (self._example[known], dimension.ranks(values[known])), 1
                )
                self.targets[name] = counts / np.maximum(measured, 1)[:, None].astype(
                    np.float32
                )
            else:
                self.continuous[name] = (values - dimension.center) / dimension.scale
                self._pool(name, self.continuous[name])

    def __len__(self) -> int:
        return len(self.pairs)

    def _pool(self, name: str, values: np.ndarray) -> None:
        medians = (
            pd.Series(values).groupby(self._example).median().fillna(0).clip(-50, 50)
        )
        self.targets[name] = medians.to_numpy(np.float32)[:, None]

    def align(self, name: str, predicted: np.ndarray, runs: int) -> Drift:
        """Estimate the runs' drift from these predictions (NaN where none); take it out of the targets."""
        observed = self.continuous[name]
        known = np.isfinite(observed + predicted[self._example])
        cells = (
            pd.Series(observed[known])
            .groupby(self._example[known] * runs + self._run[known])
            .median()
        )
        example, run = np.divmod(cells.index.to_numpy(), runs)
        drift = estimate_drift(cells.to_numpy(), predicted[example], run, runs)
        self.remove_drift(name, drift)
        return drift

    def remove_drift(self, name: str, drift: Drift) -> None:
        self._pool(name, drift.remove(self.continuous[name], self._run))
