"""Fitting one network to examples, epoch by epoch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.inference import run_network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.summary import EpochLoss
from xirtlike.retention.training.losses import total_loss
from xirtlike.retention.training.schedules import OneCycle, Plateau, TrainingLength
from xirtlike.retention.training.step import Trainer, make_minibatch
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.tensor import tf


@dataclass(frozen=True)
class Start:
    """Where training begins, and how far it goes.

    Attributes:
        weights: Random, pretrained, or from an earlier round.
        drift: The runs' drift as far as it is known.
        length: How long one cycle lasts.
        heads_only: Leave the encoder as it is.
    """

    weights: Weights
    drift: Drift
    length: TrainingLength
    heads_only: bool = False


@dataclass(frozen=True)
class NetworkFit:
    """The weights to keep, the runs' drift against them, and the loss of each epoch."""

    weights: Weights
    drift: Drift
    history: list[EpochLoss]


def fit_network(
    network: Network,
    settings: RetentionSettings,
    examples: TrainingExamples,
    rows: np.ndarray,
    watched: np.ndarray,
    start: Start,
    rng: np.random.Generator,
    advance: Callable[[float], None] = lambda share: None,
) -> NetworkFit:
    """Train on the examples at `rows`, and align the runs after each epoch.

    Those at `watched` give the validation loss. `advance` is called with each share of
    the work that is done, and may raise to stop.
    """
    steps = max(round(len(rows) / settings.batch_size), 1)
    schedule: OneCycle | Plateau = OneCycle(settings, start.length, steps)
    if settings.schedule == "plateau":
        schedule = Plateau(settings)
    dropout_seed = int(rng.integers(2**30))
    trainer = Trainer(network, settings, start.weights, start.heads_only, dropout_seed)
    kept = start.weights
    drift = start.drift
    runs = len(drift.shift)
    aligning = settings.align_runs and network.has_times and runs > 1
    history: list[EpochLoss] = []

    for epoch in range(schedule.epochs):
        aligned = examples.without_drift(drift) if aligning else examples
        # Batches of similar lengths would be quicker, but cost a tenth in median error.
        batches = np.array_split(rng.permutation(rows), steps)
        losses = []
        times = np.full(len(examples), np.nan)
        for steps_done, batch in enumerate(batches, epoch * steps):
            minibatch = make_minibatch(network, aligned, batch)
            loss, outputs = trainer.step(minibatch, schedule.rate(steps_done))
            losses.append(loss)
            if aligning:
                times[batch] = outputs[ALIGNED].numpy()[:, 0]
            advance(1 / (schedule.epochs * steps))
        if aligning:
            drift = examples.drift(network.heads[ALIGNED].dimension, times, runs)
        weights = _finite(trainer.weights)
        loss = float(np.mean(losses))
        validation = None
        if len(watched) and schedule.wants_validation(epoch):
            validation = _validation_loss(network, settings, weights, aligned, watched)
        history.append(
            EpochLoss(epoch=epoch + 1, loss=loss, validation_loss=validation)
        )
        if schedule.end_epoch(validation):
            kept = weights
        if schedule.is_finished:
            break
    advance(1 - len(history) / schedule.epochs)
    return NetworkFit(kept, drift, history)


def _finite(weights: Weights) -> Weights:
    if not all(np.isfinite(array).all() for array in weights.values()):
        raise InputError(
            "Training diverged. Lower retention.learning_rate in the configuration."
        )
    return weights


def _validation_loss(
    network: Network,
    settings: RetentionSettings,
    weights: Weights,
    examples: TrainingExamples,
    rows: np.ndarray,
) -> float:
    outputs = run_network(network, weights, examples.pairs.take(rows)).output
    outputs = tf.nest.map_structure(tf.constant, outputs)
    batch = make_minibatch(network, examples, rows)
    return float(total_loss(network, settings, outputs, batch.targets, batch.weights))
