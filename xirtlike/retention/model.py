"""A trained retention model: one network per fold, and the pairs that each has seen."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from xirtlike.matches import pair_keys
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs, encode_pairs
from xirtlike.retention.inference import batches, run_network
from xirtlike.retention.intervals import IntervalWidth
from xirtlike.retention.network import Network
from xirtlike.retention.storage import Fold, read_model, write_model
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import thread_count

# Per dimension: the probability of each fraction, shape (rows, fractions), or the value and its spread in
# the dimension's unit, shape (rows, 2).
Forecast = dict[str, np.ndarray]

_BLOCK = 10_000  # rows; it bounds the memory that each thread takes


def pair_hashes(table: pd.DataFrame) -> np.ndarray:
    """Give each row 64 bits that stand for its peptide pair, so that a model need not store sequences."""
    key_of, keys = pd.factorize(pair_keys(table))
    digests = [
        hashlib.blake2b(key.encode(), digest_size=8).digest() for key in keys.tolist()
    ]
    return np.frombuffer(b"".join(digests), "<u8")[key_of]


def one_thread_per_product() -> AbstractContextManager:
    """Keep matrix products on their caller's thread, so that no result depends on the number of cores."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@dataclass(frozen=True)
class RetentionModel:
    """Everything that a prediction needs.

    Attributes:
        network: The shape that all folds share.
        members: One per fold.
        intervals: For each continuous dimension whose out-of-fold errors were measured.
    """

    network: Network
    members: tuple[Fold, ...]
    intervals: dict[str, IntervalWidth] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: str | Path) -> "RetentionModel":
        """Read a model.

        Args:
            folder: A model folder, or the result folder that holds one.

        Raises:
            InputError: There is no model, it is damaged, or a newer release wrote it.
        """
        return cls(*read_model(Path(folder)))

    def save(self, folder: str | Path) -> None:
        """Write `model.json` and `weights.npz` into a folder, which is made if need be."""
        write_model(self.network, self.members, self.intervals, Path(folder))

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        return self.network.dimensions

    @property
    def folds(self) -> int:
        return len(self.members)

    def encode(self, table: pd.DataFrame) -> Pairs:
        """Encode a table of matches as this network reads it.

        Raises:
            InputError: The network takes the charge, and the table has none.
        """
        settings = self.network.settings
        has_charge = "Charge" in table and table["Charge"].notna().any()
        if settings.charge and not has_charge:
            raise InputError(
                "This model takes the charge as an input. Add a Charge column to the table."
            )
        return encode_pairs(table, concatenate=settings.input == "pseudolinear")

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        """Shape (rows, folds): whether that fold, or the weights it started from, trained on the pair."""
        return np.column_stack([member.has_seen(hashes) for member in self.members])

    def predict(self, table: pd.DataFrame, threads: int | None = None) -> pd.DataFrame:
        """Predict each row from the folds that did not train on its pair, or from all if all did.

        Args:
            table: A table of matches. Sequences and link sites are enough.
            threads: None for all cores.

        Returns:
            `<dimension>_predicted`, indexed as the table. For each of `intervals` also
            `<dimension>_lower` and `<dimension>_upper`, between which 90% of right matches elute.
        """
        unseen = ~self.has_seen(pair_hashes(table))
        seen_by_all = ~unseen.any(axis=1, keepdims=True)
        runs = table.get("run")
        forecast = self.forecast(
            self.encode(table), unseen | seen_by_all, runs, threads
        )
        predicted = self.best(forecast, table.index)

        aligned_runs = {run for member in self.members for run in member.drift}
        is_known_run = False if runs is None else runs.astype(str).isin(aligned_runs)
        for name, width in self.intervals.items():
            value, spread = forecast[name].T
            reach = spread * np.where(is_known_run, width.known_run, width.new_run)
            predicted[f"{name}_lower"] = np.round(value - reach, 4)
            predicted[f"{name}_upper"] = np.round(value + reach, 4)
        return predicted

    def expected(self, table: pd.DataFrame, fold: int | None = None) -> pd.DataFrame:
        """Predict a smooth value per dimension, before any run's correction.

        Args:
            table: A table of matches.
            fold: The one fold to ask; None for the mean of all.

        Returns:
            One column per dimension: the value, or the mean fraction number.
        """
        voters = np.zeros((len(table), self.folds), bool)
        voters[:, slice(None) if fold is None else fold] = True
        forecast = self.forecast(self.encode(table), voters)
        columns = {
            name: head.expected(forecast[name])
            for name, head in self.network.heads.items()
        }
        return pd.DataFrame(columns, table.index)

    def embed(self, table: pd.DataFrame, fold: int = 0) -> np.ndarray:
        """The merged vectors that the heads of one fold see, shape (rows, width)."""
        pairs = self.encode(table)
        weights = self.members[fold].weights
        blocks = [pairs.take(rows) for rows in batches(len(pairs), _BLOCK)]
        return np.vstack(
            [run_network(self.network, weights, block).merged for block in blocks]
        )

    def best(self, forecast: Forecast, index: pd.Index) -> pd.DataFrame:
        """Reduce a forecast to the `<dimension>_predicted` columns, with this index."""
        columns = {}
        for name, head in self.network.heads.items():
            has_forecast = np.isfinite(forecast[name][:, 0])
            values = pd.Series(head.best(forecast[name]), index).where(has_forecast)
            fractions = head.dimension.fractions
            is_whole = bool(fractions) and all(
                number.is_integer() for number in fractions
            )
            columns[f"{name}_predicted"] = (
                values.astype("Int64") if is_whole else values.round(4)
            )
        return pd.DataFrame(columns)

    def forecast(
        self,
        pairs: Pairs,
        voters: np.ndarray,
        runs: pd.Series | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """Average the forecasts of some folds.

        Args:
            pairs: The rows, from `encode`.
            voters: Shape (rows, folds): which folds to ask for each row.
            runs: Each row's run. Times are corrected for the drift of those that a fold knows.
            threads: None for all cores.

        Returns:
            The forecast; NaN for a row without a fold or without a peptide.
        """
        voters = voters & pairs.has_peptide[:, None]
        # Sorted, a block holds few distinct first peptides.
        order = np.argsort(pairs.first, kind="stable")
        tasks = []
        for member, is_asked in zip(self.members, voters.T, strict=True):
            asked = order[is_asked[order]]
            tasks += [(member, asked[block]) for block in batches(len(asked), _BLOCK)]

        def ask(task: tuple[Fold, np.ndarray]) -> Forecast:
            member, rows = task
            forecast = member_forecast(self.network, member, pairs.take(rows))
            if member.drift and runs is not None:
                times = forecast[ALIGNED][:, 0]
                times += self._drift_at(member, times, runs.iloc[rows])
            return forecast

        heads = self.network.heads
        means = {
            name: np.zeros((len(pairs), head.classes or 2))
            for name, head in heads.items()
        }
        with (
            one_thread_per_product(),
            ThreadPoolExecutor(thread_count(threads)) as pool,
        ):
            for (_, rows), part in zip(tasks, pool.map(ask, tasks), strict=True):
                for name in heads:
                    means[name][rows] += part[name]
        folds_asked = np.where(voters.any(axis=1), voters.sum(axis=1), np.nan)
        for name in heads:
            means[name] /= folds_asked[:, None]
        return means

    def _drift_at(self, member: Fold, times: np.ndarray, runs: pd.Series) -> np.ndarray:
        """The minutes that each row's run adds to its aligned time."""
        # A new run has the index -1, and so gets the last line.
        lines = np.array([*member.drift.values(), (0.0, 0.0)])
        line_of_row = pd.Index(list(member.drift)).get_indexer(runs.astype(str))
        shift, stretch = lines[line_of_row].T
        return shift + stretch * (times - self.network.heads[ALIGNED].dimension.center)


def member_forecast(network: Network, member: Fold, pairs: Pairs) -> Forecast:
    """Forecast with one fold, before any run's correction.

    Args:
        network: The shape.
        member: The fold.
        pairs: The rows, each with a peptide.
    """
    rows, place = pairs.distinct(bool(network.settings.charge))
    distinct = pairs.take(rows)
    activations = run_network(network, member.weights, distinct)
    forecast = {}
    for name, head in network.heads.items():
        values = head.predict(activations.output[name].astype(float))
        if regression := member.regressions.get(name):
            position = regression.position(distinct, activations, name)
            values = blend(
                values, regression.forecast(head.dimension, position), regression.share
            )
        forecast[name] = values[place]
    return forecast


def blend(network: np.ndarray, regression: np.ndarray, share: float) -> np.ndarray:
    """Mix two forecasts of one dimension, giving the regression's this share."""
    return (1 - share) * network + share * regression
