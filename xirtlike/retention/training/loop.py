"""Fitting one network to examples, epoch by epoch."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.encode import token_traits
from xirtlike.retention.examples import Examples
from xirtlike.retention.inference import run_network
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.summary import EpochLoss
from xirtlike.retention.training.batches import make_batch
from xirtlike.retention.training.losses import total_loss
from xirtlike.retention.training.schedules import OneCycle, Plateau, TrainingLength
from xirtlike.retention.training.step import AdamState, training_step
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
    examples: Examples,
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
        watched: The indices of those that give the validation loss. They are never fitted.
        start: The first weights.
        rng: Orders the examples and seeds the dropout.
        advance: Called after each step with the share of the work that it was. It may raise to stop.

    Raises:
        InputError: The weights left the range of numbers.
    """
    steps = max(round(len(rows) / settings.batch_size), 1)
    schedule = (
        Plateau(settings)
        if settings.schedule == "plateau"
        else OneCycle(settings, start.length, steps)
    )
    update = training_step(network, settings, start.heads_only)
    traits = tf.constant(token_traits(examples.pairs.tokens, network.own_tokens))
    dropout_seed = rng.integers(2**30)
    vector = network.flatten(start.weights)
    state = AdamState(vector, np.zeros_like(vector), np.zeros_like(vector))
    kept = start.weights
    drift = start.drift
    aligning = settings.align_runs and len(drift.shift) > 1 and ALIGNED in network.heads
    aligning = aligning and not network.heads[ALIGNED].dimension.is_fraction
    history: list[EpochLoss] = []

    while len(history) < schedule.epochs and not schedule.is_finished:
        epoch = len(history)
        aligned = examples.without_drift(drift) if aligning else examples
        losses = []
        times = np.full(len(examples), np.nan)
        for done, batch in enumerate(
            np.array_split(rng.permutation(rows), steps), epoch * steps
        ):
            rate = np.float32(schedule.rate(done))
            seed = np.array([dropout_seed, done], np.int32)
            state, loss, first_outputs = update(
                state, make_batch(aligned, batch, traits), rate, seed
            )
            losses.append(float(loss))
            if aligning:
                times[batch] = first_outputs[ALIGNED]
            advance(1 / (schedule.epochs * steps))
        if aligning:
            drift = examples.drift(times, len(drift.shift))

        weights = _finite_weights(network, state)
        validation_loss = None
        if len(watched) and schedule.wants_validation(epoch):
            validation_loss = _validation_loss(
                network, settings, weights, aligned, watched
            )
        history.append(
            EpochLoss(
                epoch=epoch + 1,
                loss=float(np.mean(losses)),
                validation_loss=validation_loss,
            )
        )
        if schedule.end_epoch(validation_loss):
            kept = weights
    advance(1 - len(history) / schedule.epochs)
    return NetworkFit(kept, drift, history)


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
    examples: Examples,
    rows: np.ndarray,
) -> float:
    activations = run_network(network, weights, examples.pairs.take(rows))
    outputs = {name: tf.constant(each) for name, each in activations.output.items()}
    targets = {name: values[rows] for name, values in examples.targets.items()}
    shares = {name: values[rows] for name, values in examples.weights.items()}
    return float(total_loss(network, settings, outputs, targets, shares))
