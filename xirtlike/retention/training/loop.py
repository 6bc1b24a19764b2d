"""Fitting one network to examples, epoch by epoch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.encode import token_traits
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.inference import run_network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.summary import EpochLoss
from xirtlike.retention.training.losses import total_loss
from xirtlike.retention.training.minibatches import make_minibatch
from xirtlike.retention.training.schedules import OneCycle, Plateau, TrainingLength
from xirtlike.retention.training.step import AdamState, Step, training_step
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
    """Train a network, and align the runs to it after each epoch.

    Args:
        network: The shape.
        settings: The loss, the optimiser and the schedule.
        examples: What to learn from.
        rows: The indices of the examples to fit.
        watched: The indices of those that give the validation loss instead.
        start: The first weights.
        rng: Orders the examples and seeds the dropout.
        advance: Called with each share of the work that is done. It may raise to stop.

    Raises:
        InputError: The weights left the range of numbers.
    """
    steps = max(round(len(rows) / settings.batch_size), 1)
    schedule = _schedule(settings, start.length, steps)
    update = training_step(network, settings, start.heads_only)
    traits = token_traits(examples.pairs.tokens, network.own_tokens)
    trainer = _Trainer(update, schedule, traits, rng.integers(2**30), advance)
    state = AdamState.at(network.flatten(start.weights))
    kept = start.weights
    drift = start.drift
    runs = len(drift.shift)
    aligning = settings.align_runs and network.has_times and runs > 1
    history: list[EpochLoss] = []

    for epoch in range(schedule.epochs):
        aligned = examples.without_drift(drift) if aligning else examples
        batches = np.array_split(rng.permutation(rows), steps)
        state, loss, times = trainer.run_epoch(state, aligned, batches, epoch)
        if aligning:
            drift = examples.drift(times, runs)
        weights = _finite_weights(network, state)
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


def _schedule(
    settings: RetentionSettings, length: TrainingLength, steps_per_epoch: int
) -> OneCycle | Plateau:
    if settings.schedule == "plateau":
        return Plateau(settings)
    return OneCycle(settings, length, steps_per_epoch)


@dataclass(frozen=True)
class _Trainer:
    """What all epochs of one fit share. `traits` are the examples' `token_traits`."""

    update: Step
    schedule: OneCycle | Plateau
    traits: np.ndarray
    dropout_seed: np.integer
    advance: Callable[[float], None]

    def run_epoch(
        self,
        state: AdamState,
        examples: TrainingExamples,
        batches: list[np.ndarray],
        epoch: int,
    ) -> tuple[AdamState, float, np.ndarray]:
        """Take one step for each batch.

        Args:
            state: Before the epoch.
            examples: With their runs aligned.
            batches: The indices of each step's examples.
            epoch: Counted from 0.

        Returns:
            The new state, the mean loss, and each example's standardised time as the
            network predicted it on the way; NaN where it did not.
        """
        losses = []
        times = np.full(len(examples), np.nan)
        all_steps = self.schedule.epochs * len(batches)
        for steps_done, rows in enumerate(batches, epoch * len(batches)):
            batch = make_minibatch(examples, rows, self.traits)
            rate = np.float32(self.schedule.rate(steps_done))
            seed = np.array([self.dropout_seed, steps_done], np.int32)
            state, loss, first_outputs = self.update(state, batch, rate, seed)
            losses.append(float(loss))
            if ALIGNED in first_outputs:
                times[rows] = first_outputs[ALIGNED]
            self.advance(1 / all_steps)
        return state, float(np.mean(losses)), times


def _finite_weights(network: Network, state: AdamState) -> Weights:
    vector = np.asarray(state.weights)
    if not np.isfinite(vector).all():
        raise InputError(
            "Training diverged. Lower retention.learning_rate in the configuration."
        )
    return network.unflatten(vector)


def _validation_loss(
    network: Network,
    settings: RetentionSettings,
    weights: Weights,
    examples: TrainingExamples,
    rows: np.ndarray,
) -> float:
    activations = run_network(network, weights, examples.pairs.take(rows))
    outputs = {}
    targets = {}
    shares = {}
    for name, output in activations.output.items():
        outputs[name] = tf.constant(output)
        targets[name] = examples.targets[name][rows]
        shares[name] = examples.weights[name][rows]
    return float(total_loss(network, settings, outputs, targets, shares))
