"""Cross-validated training: every row is predicted by a network that never saw its peptide pair."""

import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.retention.accuracy import describe
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import encode_pairs
from xirtlike.retention.examples import pool_matches
from xirtlike.retention.fold_training import FoldFit, fit_fold
from xirtlike.retention.intervals import IntervalWidth, covering_multiple
from xirtlike.retention.model import Forecast, RetentionModel, one_thread_per_product
from xirtlike.retention.plan import TrainingPlan, plan_training
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.summary import RetentionSummary
from xirtlike.runtime.console import progress
from xirtlike.runtime.resources import thread_count

_MOST_FOR_NEW_RUNS = (
    2000  # rows that are predicted once more, without their runs' drift
)


class _Stopped(Exception):
    """Ends a fold's training after an error in another, or after Ctrl-C."""


@dataclass(frozen=True)
class CrossFit:
    """The networks of one table, and what each predicts for the rows that it left out.

    Attributes:
        plan: The encoded rows, their folds and the starting weights, which all rounds share.
        fits: One per fold.
        model: The folds together, as they are stored.
        forecast: For each row's pair, from the row's own fold.
        predicted: The `<dimension>_predicted` columns, indexed as the table.
        trained: Per row, whether this round or an earlier one was given it as confident.
        rounds: How many rounds of training these networks have had.
    """

    plan: TrainingPlan
    fits: tuple[FoldFit, ...]
    model: RetentionModel
    forecast: Forecast
    predicted: pd.DataFrame
    trained: np.ndarray
    rounds: int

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

    def summary(self) -> RetentionSummary:
        """The `retention` part of summary.json.

        Accuracy is judged on the first round's confident rows, which retention did not help to choose.
        """
        with one_thread_per_product():
            return describe(self.plan, self.fits, self.predicted, self.trained)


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
    model = replace(model, intervals=_interval_widths(plan, model, forecast))
    return CrossFit(
        plan, fits, model, forecast, model.best(forecast, table.index), trained, rounds
    )


def _training_rows(plan: TrainingPlan, confident: np.ndarray) -> np.ndarray:
    """The confident rows that have a peptide or, unless matches are pooled, the best one of each pair."""
    rows = np.flatnonzero(confident & plan.pairs.has_peptide)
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
    observed = {
        each.name: each.observed(plan.table)[rows] for each in plan.network.dimensions
    }
    examples = pool_matches(
        plan.network, plan.pairs.take(rows), observed, plan.pair[rows], plan.run[rows]
    )
    stop = threading.Event()

    with (
        progress(_description(plan, rows), folds) as advance_bar,
        one_thread_per_product(),
        ThreadPoolExecutor(workers) as pool,
    ):

        def advance(done: float) -> None:
            if stop.is_set():
                raise _Stopped
            advance_bar(done)

        def fit(fold: int) -> FoldFit:
            rng = np.random.default_rng(
                np.random.SeedSequence(plan.seed, spawn_key=[first_stream + fold])
            )
            earlier = previous.fits[fold] if previous else None
            return fit_fold(plan, fold, examples, share, earlier, rng, advance)

        if plan.fine_tune != "none":
            # Importing TensorFlow redirects standard error for a moment, which only this thread may do.
            import xirtlike.retention.training.loop  # noqa: F401

        try:
            return tuple(pool.map(fit, range(folds)))
        finally:
            stop.set()


def _description(plan: TrainingPlan, rows: np.ndarray) -> str:
    is_main = plan.is_main_kind[rows]
    pairs = len(np.unique(plan.pair[rows[is_main]]))
    single_peptides = len(np.unique(plan.pair[rows[~is_main]]))
    text = f"Learning {', '.join(plan.network.heads)} from {pairs:,} pairs"
    return (
        f"{text} and {single_peptides:,} single peptides" if single_peptides else text
    )


def _interval_widths(
    plan: TrainingPlan, model: RetentionModel, forecast: Forecast
) -> dict[str, IntervalWidth]:
    """Measure how wide each continuous dimension's interval must be, on the out-of-fold `forecast`."""
    widths = {}
    for dimension in plan.network.dimensions:
        name = dimension.name
        observed = dimension.observed(plan.table)
        rows = plan.judged[np.isfinite(observed[plan.judged])]
        if dimension.is_fraction or not len(rows):
            continue
        known_run = covering_multiple(
            observed[rows], forecast[name][rows], plan.pair[rows]
        )
        new_run = known_run
        if name == ALIGNED and plan.aligns_runs:
            pairs = np.unique(plan.pair[rows])
            rows = rows[
                np.isin(plan.pair[rows], pairs[:: len(rows) // _MOST_FOR_NEW_RUNS + 1])
            ]
            unaligned = model.forecast(
                plan.pairs.take(rows), plan.own_fold[rows], threads=plan.threads
            )
            new_run = max(
                covering_multiple(observed[rows], unaligned[name], plan.pair[rows]),
                known_run,
            )
        widths[name] = IntervalWidth(known_run, new_run)
    return widths
