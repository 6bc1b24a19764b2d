"""A trained retention model: one network per fold, and the pairs that each has seen."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from xirtlike.matches import pair_keys
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs, encode_pairs, text_hashes
from xirtlike.retention.network import Network
from xirtlike.retention.prediction.inference import in_pieces, run_network
from xirtlike.retention.storage import Fold, StoredModel, read_model, write_model
from xirtlike.runtime.console import worker_pool
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import thread_count

# Per dimension: the probability of each fraction, shape (rows, fractions), or the value
# and its spread in the dimension's unit, shape (rows, 2).
Forecast = dict[str, np.ndarray]

_ROWS_AT_ONCE = 10_000  # bounds the memory that each thread takes


def pair_hashes(table: pd.DataFrame) -> np.ndarray:
    """Give each row 64 bits for its peptide pair, so that models hold no sequences."""
    key_of_row, keys = pd.factorize(pair_keys(table))
    return text_hashes(keys.tolist())[key_of_row]


def one_thread_per_product() -> AbstractContextManager:
    """Keep matrix products on their caller's thread, so that cores change no result."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@dataclass(frozen=True, repr=False)
class RetentionModel(StoredModel):
    """A model that can predict."""

    def __repr__(self) -> str:
        names = ", ".join(self.network.heads)
        return f"<RetentionModel of {names} in {self.folds} folds>"

    @classmethod
    def load(cls, folder: str | Path) -> "RetentionModel":
        """Read a model.

        Args:
            folder: A model folder, or the result folder that holds one.

        Raises:
            InputError: There is no model, it is damaged, or a newer release wrote it.
        """
        return cls(**vars(read_model(Path(folder))))

    def save(self, folder: str | Path) -> None:
        """Write `model.json` and `weights.npz`. The folder is made if need be."""
        write_model(self, Path(folder))

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        return self.network.dimensions

    @property
    def folds(self) -> int:
        return len(self.members)

    def encode(self, table: pd.DataFrame) -> Pairs:
        """Encode a table of matches as this network reads it."""
        has_charge = "Charge" in table and table["Charge"].notna().any()
        if self.network.uses_charge and not has_charge:
            raise InputError(
                "This model takes the charge as an input. "
                "Add a Charge column to the table."
            )
        is_pseudolinear = self.network.settings.input == "pseudolinear"
        return encode_pairs(table, concatenate=is_pseudolinear)

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        """Shape (rows, folds): who trained on each of `pair_hashes`, or started so."""
        by_fold = [member.has_seen(hashes) for member in self.members]
        return np.column_stack(by_fold)

    def predict(self, table: pd.DataFrame, threads: int | None = None) -> pd.DataFrame:
        """Predict each row by the folds that left its pair out, or by all if none did.

        Args:
            table: A table of matches. Sequences and link sites are enough.
            threads: None for all cores.

        Returns:
            `<dimension>_predicted`, indexed as the table. For each of `intervals` also
            `<dimension>_lower` and `<dimension>_upper`, between which 90% of right
            matches elute.
        """
        seen = self.has_seen(pair_hashes(table))
        seen_by_all = seen.all(axis=1, keepdims=True)
        asked = ~seen | seen_by_all
        runs = table.get("run")
        forecast = self.forecast(self.encode(table), asked, runs, threads)
        predicted = self.best(forecast, table.index)

        is_known_run = np.zeros(len(table), bool)
        if runs is not None:
            known_runs = {run for member in self.members for run in member.drift}
            is_known_run = runs.astype(str).isin(known_runs).to_numpy()
        for name, width in self.intervals.items():
            lower, upper = width.bounds(forecast[name], is_known_run)
            predicted[f"{name}_lower"] = lower.round(4)
            predicted[f"{name}_upper"] = upper.round(4)
        return predicted

    def expected(self, table: pd.DataFrame, fold: int | None = None) -> pd.DataFrame:
        """Predict a smooth value per dimension, before any run's correction.

        Args:
            table: A table of matches.
            fold: The one fold to ask; None for the mean of all.

        Returns:
            One column per dimension: the value, or the mean fraction number.
        """
        asked = np.ones((len(table), self.folds), bool)
        if fold is not None:
            asked &= np.arange(self.folds) == fold
        forecast = self.forecast(self.encode(table), asked)
        columns = {}
        for name, head in self.network.heads.items():
            columns[name] = head.expected(forecast[name])
        return pd.DataFrame(columns, table.index)

    def embed(self, table: pd.DataFrame, fold: int = 0) -> np.ndarray:
        """The merged vectors that one fold's heads see, shape (rows, width)."""
        weights = self.members[fold].weights
        return run_network(self.network, weights, self.encode(table)).merged

    def best(self, forecast: Forecast, index: pd.Index) -> pd.DataFrame:
        """Reduce a forecast to the `<dimension>_predicted` columns."""
        columns = {}
        for name, head in self.network.heads.items():
            has_forecast = np.isfinite(forecast[name][:, 0])
            values = pd.Series(head.best(forecast[name]), index)
            values = values.where(has_forecast)
            fractions = head.dimension.fractions
            if fractions and all(number.is_integer() for number in fractions):
                values = values.astype("Int64")
            else:
                values = values.round(4)
            columns[f"{name}_predicted"] = values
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
            runs: Each row's run. A fold corrects the times of the runs that it knows.
            threads: None for all cores.

        Returns:
            The forecast; NaN for a row without a fold or without a peptide.
        """
        voters = voters & pairs.has_peptide[:, None]
        # Sorted, a piece holds few distinct first peptides.
        order = np.argsort(pairs.first, kind="stable")
        tasks = []
        for member, is_asked in zip(self.members, voters.T, strict=True):
            for rows in in_pieces(order[is_asked[order]], _ROWS_AT_ONCE):
                tasks.append((member, rows))

        def ask(task: tuple[Fold, np.ndarray]) -> Forecast:
            member, rows = task
            forecast = member_forecast(self.network, member, pairs.take(rows))
            if member.drift and runs is not None:
                times = forecast[ALIGNED][:, 0]
                times += self._drift_at(member, times, runs.iloc[rows])
            return forecast

        means = {}
        for name, head in self.network.heads.items():
            width = head.classes or 2
            means[name] = np.zeros((len(pairs), width))
        with (
            one_thread_per_product(),
            worker_pool(thread_count(threads)) as pool,
        ):
            for (_, rows), part in zip(tasks, pool.map(ask, tasks), strict=True):
                for name in means:
                    means[name][rows] += part[name]
        folds_asked = voters.sum(axis=1, keepdims=True)
        divisor = np.where(folds_asked > 0, folds_asked, np.nan)
        for name in means:
            means[name] /= divisor
        return means

    def _drift_at(self, member: Fold, times: np.ndarray, runs: pd.Series) -> np.ndarray:
        """The minutes that each row's run adds to its aligned time."""
        # A new run has the index -1, and so gets the last line.
        lines = np.array([*member.drift.values(), (0.0, 0.0)])
        known_runs = pd.Index(list(member.drift))
        line_of_row = known_runs.get_indexer(runs.astype(str))
        shift, stretch = lines[line_of_row].T
        center = self.network.heads[ALIGNED].dimension.center
        return shift + stretch * (times - center)


def member_forecast(network: Network, member: Fold, pairs: Pairs) -> Forecast:
    """Forecast with one fold, before any run's correction. Each row has a peptide."""
    rows, place = pairs.distinct(network.uses_charge)
    distinct = pairs.take(rows)
    activations = run_network(network, member.weights, distinct)
    forecast = {}
    for name, head in network.heads.items():
        values = head.predict(activations.output[name].astype(float))
        if regression := member.regressions.get(name):
            position = regression.position(distinct, activations, name)
            own = regression.forecast(head.dimension, position)
            values = blend(values, own, regression.share)
        forecast[name] = values[place]
    return forecast


def blend(network: np.ndarray, regression: np.ndarray, share: float) -> np.ndarray:
    """Mix two forecasts of one dimension. `share` is the regression's."""
    return (1 - share) * network + share * regression
