"""A trained retention model: one network per fold, and the pairs that each has seen."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.matches import pair_keys
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs, encode_pairs
from xirtlike.retention.inference import batches, run_network
from xirtlike.retention.network import Network
from xirtlike.retention.storage import Fold, read_model, write_model
from xirtlike.retention.training import ALIGNED
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import thread_count

# Per dimension and row: the probability of each fraction, or the value and its spread.
Forecast = dict[str, np.ndarray]

_BLOCK = 25_000


def pair_hashes(table: pd.DataFrame) -> np.ndarray:
    """64 bits per row that stand for its peptide pair, so that a model need not store sequences."""
    key_of, keys = pd.factorize(pair_keys(table))
    digests = b"".join(
        hashlib.blake2b(key.encode(), digest_size=8).digest() for key in keys.tolist()
    )
    return np.frombuffer(digests, "<u8")[key_of]


@dataclass(frozen=True)
class RetentionModel:
    network: Network
    members: tuple[Fold, ...]

    @classmethod
    def load(cls, folder: str | Path) -> "RetentionModel":
        return cls(*read_model(Path(folder)))

    def save(self, folder: str | Path) -> None:
        write_model(self.network, self.members, Path(folder))

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        return self.network.dimensions

    @property
    def folds(self) -> int:
        return len(self.members)

    def encode(self, table: pd.DataFrame) -> Pairs:
        if self.network.settings.charge and (
            "Charge" not in table or table["Charge"].isna().all()
        ):
            raise InputError(
                "This model takes the charge as an input. Add a Charge column to the table."
            )
        return encode_pairs(
            table, concatenate=self.network.settings.input == "pseudolinear"
        )

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        """Rows by folds: whether that fold, or the weights that it started from, trained on the pair."""
        return np.column_stack([member.has_seen(hashes) for member in self.members])

    def predict(self, table: pd.DataFrame, threads: int | None = None) -> pd.DataFrame:
        """`<dimension>_predicted`, from all folds that did not train on the pair, or from all if all did."""
        unseen = ~self.has_seen(pair_hashes(table))
        use_fold = unseen | ~unseen.any(axis=1, keepdims=True)
        return self.best(
            self.forecast(self.encode(table), use_fold, table.get("run"), threads),
            table.index,
        )

    def expected(self, table: pd.DataFrame, fold: int | None = None) -> pd.DataFrame:
        """A smooth value per dimension, from one fold or the mean of all, before any run's correction."""
        use_fold = np.tile(
            [fold in (None, place) for place in range(self.folds)], (len(table), 1)
        )
        forecast = self.forecast(self.encode(table), use_fold)
        heads = self.network.heads
        return pd.DataFrame(
            {name: head.expected(forecast[name]) for name, head in heads.items()},
            table.index,
        )

    def embed(self, table: pd.DataFrame, fold: int = 0) -> np.ndarray:
        """The merged vector that the heads of one fold see."""
        return run_network(
            self.network, self.members[fold].weights, self.encode(table), "merged"
        )[""]

    def best(self, forecast: Forecast, index: pd.Index) -> pd.DataFrame:
        columns = {}
        for name, head in self.network.heads.items():
            values = pd.Series(head.best(forecast[name]), index).where(
                np.isfinite(forecast[name][:, 0])
            )
            whole = head.dimension.is_fraction and all(
                number.is_integer() for number in head.dimension.fractions
            )
            columns[f"{name}_predicted"] = (
                values.astype("Int64") if whole else values.round(4)
            )
        return pd.DataFrame(columns)

    def forecast(
        self,
        pairs: Pairs,
        use_fold: np.ndarray,
        runs: pd.Series | None = None,
        threads: int | None = None,
    ) -> Forecast:
        """The mean over the folds that `use_fold` (rows by folds) marks; NaN for no voter or no peptide."""
        use_fold = use_fold & (pairs.lengths[pairs.first] > 0)[:, None]
        totals = {
            name: np.zeros((len(pairs), head.classes or 2))
            for name, head in self.network.heads.items()
        }
        # Sorted, a block holds few distinct first peptides.
        order = np.argsort(pairs.first, kind="stable")
        tasks = [
            (member, rows[block])
            for member, votes in zip(self.members, use_fold.T, strict=True)
            for rows in [order[votes[order]]]
            for block in batches(len(rows), _BLOCK)
        ]

        def run(task: tuple[Fold, np.ndarray]) -> Forecast:
            member, rows = task
            return self._ask(
                member, pairs.take(rows), None if runs is None else runs.iloc[rows]
            )

        with ThreadPoolExecutor(thread_count(threads)) as pool:
            for (_, rows), part in zip(tasks, pool.map(run, tasks), strict=True):
                for name, total in totals.items():
                    total[rows] += part[name]
        votes = np.where(use_fold.any(axis=1), use_fold.sum(axis=1), np.nan)[:, None]
        return {name: total / votes for name, total in totals.items()}

    def _ask(self, member: Fold, pairs: Pairs, runs: pd.Series | None) -> Forecast:
        rows, place = pairs.distinct(bool(self.network.settings.charge))
        outputs = run_network(self.network, member.weights, pairs.take(rows))
        forecast = {
            name: head.predict(outputs[name].astype(float))[place]
            for name, head in self.network.heads.items()
        }
        if member.drift and runs is not None:
            lines = np.array(
                [*member.drift.values(), (0.0, 0.0)]
            )  # the last is for runs that are new
            shift, stretch = lines[
                pd.Index(list(member.drift)).get_indexer(runs.astype(str))
            ].T
            times = forecast[ALIGNED][:, 0]
            times += shift + stretch * (
                times - self.network.heads[ALIGNED].dimension.center
            )
        return forecast
