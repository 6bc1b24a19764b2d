"""Cross-validated training: every row is predicted by a network that never saw its peptide pair."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import encode_pairs
from xirtlike.retention.fold_training import FoldFit, fit_fold
from xirtlike.retention.model import Forecast, RetentionModel
from xirtlike.retention.plan import TrainingPlan, plan_training
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.console import progress
from xirtlike.runtime.resources import thread_count


@dataclass(frozen=True)
class CrossFit:
    """The networks of one table, and what each predicts for the rows that it left out.

    Attributes:
        plan: The encoded rows, their folds and the starting weights, which all rounds share.
        fits: One per fold.
        forecast: For each row's pair, from the row's own fold.
        predicted: The `<dimension>_predicted` columns, indexed as the table.
        trained: Per row, whether this round or an earlier one was given it as confident.
        rounds: How many rounds of training these networks have had.
    """

    plan: TrainingPlan
    fits: tuple[FoldFit, ...]
    forecast: Forecast
    predicted: pd.DataFrame
    trained: np.ndarray
    rounds: int

    @property
    def model(self) -> RetentionModel:
        return RetentionModel(self.plan.network, tuple(fit.member for fit in self.fits))

    @property
    def dimensions(self) -> tuple[Dimension, ...]:
        """The declared dimensions that could be learned."""
        return self.plan.network.dimensions

    @property
    def table(self) -> pd.DataFrame:
        return self.plan.table

    @property
    def pair(self) -> np.ndarray:
        """Each row's peptide pair, numbered from 0."""
        return self.plan.pair

    @property
    def fold(self) -> np.ndarray:
        """Each row's fold: the one whose network did not train on its pair."""
        return self.plan.fold

    @property
    def out_of_fold(self) -> np.ndarray:
        """Per row: False where the pretrained weights of every fold have seen its pair."""
        return self.plan.out_of_fold

    def peptide_forecast(self, side: int) -> Forecast:
        """Forecast one peptide of each row alone. Each call runs the networks.

        Args:
            side: 1 for the longer peptide, 2 for the shorter.

        Returns:
            The forecast from each row's own fold; NaN where the row has no such peptide.
        """
        pairs = self.plan.pairs
        if self.plan.network.settings.input != "siamese":
            pairs = encode_pairs(self.table)
        return self.model.forecast(
            pairs.alone(side), self.plan.own_fold, self.table["run"], self.plan.threads
        )

    def peptide_predicted(self, side: int) -> pd.DataFrame:
        """The `<dimension>_predicted` columns of `peptide_forecast(side)`."""
        return self.model.best(self.peptide_forecast(side), self.table.index)

    def summary(self) -> dict[str, Any]:
        """The `retention` part of summary.json.

        Accuracy is judged on the first round's confident rows, which retention did not help to choose.
        """
        from xirtlike.retention.accuracy import describe

        return describe(self)


def cross_fit(
    table: pd.DataFrame,
    confident: np.ndarray,
    dimensions: Mapping[str, str],
    settings: RetentionSettings,
    seed: int = 0,
    threads: int | None = None,
    previous: CrossFit | None = None,
    *,
    share: float = 1.0,
) -> CrossFit:
    """Train one network per fold on the confident rows of the other folds, and predict every row.

    Args:
        table: The table of matches.
        confident: Per row, whether to learn from it. Rows with a single peptide may be among them.
        dimensions: The kind of each measured column, "fraction" or "continuous".
        settings: The network and its training.
        seed: Fixes the folds and the training.
        threads: None for all cores. The result does not depend on it.
        previous: An earlier round on the same table. Its folds stay, and its networks train on.
        share: The share of each fold's training pairs to use, for learning curves.

    Returns:
        The networks and their out-of-fold predictions. `previous` is unchanged.

    Raises:
        TooLittleData: Too few pairs are confident, or no dimension varies among them.
        InputError: The pretrained weights cannot be read, or training diverged.
    """
    if previous is None:
        plan = plan_training(
            table, confident, dimensions, settings, seed, thread_count(threads)
        )
        trained = confident
        rounds = 1
    else:
        plan = previous.plan
        trained = confident | previous.trained
        rounds = previous.rounds + 1

    fits = _fit_folds(plan, _training_rows(plan, confident), previous, share)
    model = RetentionModel(plan.network, tuple(fit.member for fit in fits))
    forecast = model.forecast(plan.pairs, plan.own_fold, table["run"], plan.threads)
    return CrossFit(
        plan, fits, forecast, model.best(forecast, table.index), trained, rounds
    )


def _training_rows(plan: TrainingPlan, confident: np.ndarray) -> np.ndarray:
    """The confident rows that have a peptide or, unless matches are pooled, the best one of each pair."""
    has_peptide = plan.pairs.lengths[plan.pairs.first] > 0
    rows = np.flatnonzero(confident & has_peptide)
    if plan.settings.pool_matches:
        return rows
    score = plan.table["Score"].to_numpy(float)
    best_first = rows[np.argsort(-score[rows], kind="stable")]
    _, first_of_pair = np.unique(plan.pair[best_first], return_index=True)
    return best_first[first_of_pair]


def _fit_folds(
    plan: TrainingPlan, rows: np.ndarray, previous: CrossFit | None, share: float
) -> tuple[FoldFit, ...]:
    """Train the folds side by side, one thread each."""
    folds = plan.settings.folds
    # Stream 0 of the seed dealt the folds. Each fold of each round has one of its own.
    first_stream = 1 + folds * (previous.rounds if previous else 0)
    # All folds at once share two cores evenly, where two and then one would leave a core idle.
    workers = 1 if plan.threads == 1 else min(folds, 2 * plan.threads)
    names = ", ".join(plan.network.heads)
    pair_count = len(np.unique(plan.pair[rows]))
    stop = threading.Event()

    with (
        progress(f"Learning {names} from {pair_count:,} pairs", folds) as advance,
        ThreadPoolExecutor(workers) as pool,
    ):

        def fit(fold: int) -> FoldFit:
            rng = np.random.default_rng(
                np.random.SeedSequence(plan.seed, spawn_key=[first_stream + fold])
            )
            earlier = previous.fits[fold] if previous else None
            return fit_fold(plan, fold, rows, share, earlier, rng, advance, stop)

        try:
            return tuple(pool.map(fit, range(folds)))
        finally:
            # After an error or Ctrl-C, the other folds must not train on.
            stop.set()
