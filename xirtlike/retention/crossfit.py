"""Cross-validation: each row is predicted by a model that never saw its pair."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.retention.accuracy import judge_dimensions, summarise_retention
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import encode_pairs
from xirtlike.retention.examples import TrainingExamples, pool_matches
from xirtlike.retention.fold_training import FoldFit, fit_fold
from xirtlike.retention.model import Forecast, RetentionModel, one_thread_per_product
from xirtlike.retention.plan import TrainingPlan, plan_training
from xirtlike.retention.prediction.intervals import IntervalWidth, measure_width
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.summary import RetentionSummary
from xirtlike.runtime.console import progress, worker_pool
from xirtlike.runtime.resources import thread_count
from xirtlike.runtime.wording import some_of


class _Stopped(Exception):
    """Ends a fold's training after an error in another, or after Ctrl-C."""


@dataclass(frozen=True)
class CrossFit:
    """The models of one table, and what each predicts for the rows that it left out.

    Attributes:
        plan: The encoded rows, their folds and the starting weights. Rounds share it.
        fits: One per fold.
        model: The folds together, as they are stored.
        forecast: For each row's pair, from the row's own fold.
        predicted: The `<dimension>_predicted` columns, indexed as the table.
        trained: Per row, whether this or an earlier round was given it as confident.
        rounds: How many rounds of training these models have had.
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
        """Each row's fold: the one that did not train on its pair."""
        return self.plan.fold

    @property
    def out_of_fold(self) -> np.ndarray:
        """Per row: False where every fold's pretrained weights have seen its pair."""
        return self.plan.out_of_fold

    def peptide_predicted(self, side: int) -> pd.DataFrame:
        """Predict each row's longer (1) or shorter (2) peptide alone, out of fold."""
        plan = self.plan
        pairs = plan.pairs
        if plan.network.settings.input != "siamese":
            pairs = encode_pairs(plan.table)
        forecast = self.model.forecast(
            pairs.alone(side),
            plan.own_fold,
            runs=plan.table["run"],
            threads=plan.threads,
        )
        return self.model.best(forecast, plan.table.index)

    def summary(self) -> RetentionSummary:
        """The `retention` part of summary.json.

        Accuracy is judged on the first round's confident rows, which retention did not
        help to choose.
        """
        with one_thread_per_product():
            return summarise_retention(
                self.plan, self.fits, self.predicted, self.trained, self.model.verdicts
            )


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
    """Fit each fold to the confident rows of the others, and predict every row.

    Args:
        dimensions: The kind of each measured column, "fraction" or "continuous".
        threads: None for all cores. The result does not depend on it.
        previous: An earlier round on the same table. Its folds stay, and train on.
        share: The share of each fold's training pairs to use, for learning curves.

    Raises:
        TooLittleData: Too few pairs are confident, or no dimension varies among them.
    """
    if previous is None:
        threads = thread_count(threads)
        plan = plan_training(table, confident, dimensions, settings, seed, threads)
        trained = confident
        rounds = 1
    else:
        plan = previous.plan
        trained = confident | previous.trained
        rounds = previous.rounds + 1

    rows = _training_rows(plan, confident)
    fits = _fit_folds(plan, rows, previous, share)
    members = tuple(fit.member for fit in fits)
    model = RetentionModel(plan.network, members)
    forecast = model.forecast(plan.pairs, plan.own_fold, table["run"], plan.threads)
    predicted = model.best(forecast, table.index)
    model = replace(
        model,
        intervals=_interval_widths(plan, model, forecast),
        verdicts=judge_dimensions(plan, predicted),
        origin=_origin(plan, rows),
    )
    return CrossFit(
        plan=plan,
        fits=fits,
        model=model,
        forecast=forecast,
        predicted=predicted,
        trained=trained,
        rounds=rounds,
    )


def _training_rows(plan: TrainingPlan, confident: np.ndarray) -> np.ndarray:
    """The confident rows or, unless matches are pooled, the best one of each pair."""
    rows = np.flatnonzero(confident & plan.pairs.has_peptide)
    if plan.settings.pool_matches:
        return rows
    score = plan.table["Score"].to_numpy(float)
    best_first = rows[np.argsort(-score[rows], kind="stable")]
    _, first_of_pair = np.unique(plan.pair[best_first], return_index=True)
    return best_first[first_of_pair]


def _pooled(plan: TrainingPlan, rows: np.ndarray) -> TrainingExamples:
    observed = {}
    for dimension in plan.network.dimensions:
        observed[dimension.name] = dimension.observed(plan.table)[rows]
    return pool_matches(
        plan.network,
        plan.pairs.take(rows),
        observed,
        pair=plan.pair[rows],
        run=plan.run[rows],
    )


def _fit_folds(
    plan: TrainingPlan,
    rows: np.ndarray,
    previous: CrossFit | None,
    share: float,
) -> tuple[FoldFit, ...]:
    """Train the folds side by side, one thread each."""
    folds = plan.folds
    examples = _pooled(plan, rows)
    # Stream 0 of the seed dealt the folds. Each fold of each round has one of its own.
    first_stream = 1 + folds * (previous.rounds if previous else 0)
    # Three folds at once share two cores evenly; two and then one would leave one idle.
    workers = min(folds, 2 * plan.threads - 1)
    stop = threading.Event()

    with (
        progress(_description(plan, rows), folds) as advance_bar,
        one_thread_per_product(),
        worker_pool(workers) as pool,
    ):

        def advance(done: float) -> None:
            if stop.is_set():
                raise _Stopped
            advance_bar(done)

        def fit(fold: int) -> FoldFit:
            stream = np.random.SeedSequence(plan.seed, spawn_key=[first_stream + fold])
            rng = np.random.default_rng(stream)
            earlier = previous.fits[fold] if previous else None
            return fit_fold(plan, fold, examples, share, earlier, rng, advance)

        if plan.fine_tune != "none":
            # TensorFlow is started once, by this thread, before the folds need it.
            import xirtlike.retention.training.loop  # noqa: F401

        try:
            return tuple(pool.map(fit, range(folds)))
        finally:
            stop.set()


def _description(plan: TrainingPlan, rows: np.ndarray) -> str:
    pairs, single_peptides = plan.count_pairs(rows)
    names = ", ".join(plan.network.heads)
    text = f"Learning {names} from {pairs:,} pairs"
    if single_peptides:
        text += f" and {single_peptides:,} single peptides"
    return text


def _origin(plan: TrainingPlan, rows: np.ndarray) -> str:
    names = sorted(str(name) for name in plan.run_names[np.unique(plan.run[rows])])
    listed = some_of(names, most=3)
    return listed and f"the runs that it was trained on ({listed})"


def _interval_widths(
    plan: TrainingPlan, model: RetentionModel, forecast: Forecast
) -> dict[str, IntervalWidth]:
    """Measure each continuous dimension's interval on the out-of-fold `forecast`."""
    widths = {}
    for dimension in plan.network.dimensions:
        name = dimension.name
        rows = plan.judged_in(dimension)
        if dimension.is_fraction or not len(rows):
            continue
        aligned = unaligned = forecast[name][rows]
        if name == ALIGNED and plan.aligns_runs:
            unaligned = model.forecast(
                plan.pairs.take(rows), plan.own_fold[rows], threads=plan.threads
            )[name]
        observed = dimension.observed(plan.table)[rows]
        widths[name] = measure_width(observed, aligned, unaligned, plan.pair[rows])
    return widths
