"""Fitting one network to examples."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from xirtlike.retention.alignment import Drift
from xirtlike.retention.encode import pack, token_traits
from xirtlike.retention.examples import Examples
from xirtlike.retention.graphs import traced
from xirtlike.retention.inference import run_network
from xirtlike.retention.network import Network, Training, Weights, charge_steps
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.tensor import tf

ALIGNED = (
    "rp"  # other measures may be what tells the runs apart, so they are never aligned
)

_PLATEAU_EPOCHS, _PLATEAU_PATIENCE, _STOP_PATIENCE = 75, 5, 15
_CURVE_SAMPLE = 256
_IN_GRAPH = {"loss", "fraction_weight", "dropout", "l2", "weight_decay"}


@dataclass
class Fit:
    weights: Weights
    drift: Drift
    history: list[dict[str, float | None]] = field(default_factory=list)


@dataclass(frozen=True)
class TrainingLength:
    """How long to train when `epochs` is not set: so many epochs, within bounds on the steps."""

    epochs: int
    least_steps: int
    most_steps: int

    def epochs_of(self, steps_per_epoch: int) -> int:
        steps = np.clip(
            self.epochs * steps_per_epoch, self.least_steps, self.most_steps
        )
        return max(round(steps / steps_per_epoch), 2)


FROM_SCRATCH, FROM_PRETRAINED, CONTINUED = (
    TrainingLength(25, 300, 6000),
    TrainingLength(8, 150, 2500),
    TrainingLength(4, 50, 1000),
)


def _loss(
    network: Network,
    settings: RetentionSettings,
    outputs: Any,
    targets: Any,
    weights: Any,
) -> tf.Tensor:
    return tf.add_n(
        [
            tf.reduce_mean(
                weights[name] * head.loss(outputs[name], targets[name], settings)
            )
            for name, head in network.heads.items()
        ]
    )


@lru_cache(maxsize=8)
def _step(
    network: Network, settings: RetentionSettings, heads_only: bool
) -> Callable[..., Any]:
    """One update of AdamW. Returns the new state, the loss, and each head's first output."""
    matrices = {
        name: np.full(shape, len(shape) > 1) for name, shape in network.shapes.items()
    }
    decay = settings.weight_decay * network.flatten(matrices)
    free = network.flatten(
        {
            name: np.full(shape, name.startswith("heads.") or not heads_only)
            for name, shape in network.shapes.items()
        }
    )

    def step(
        state: tuple, batch: dict[str, Any], rate: tf.Tensor, seed: tf.Tensor
    ) -> tuple:
        vector, momentum, energy = state
        training = Training(settings.dropout, seed)
        with tf.GradientTape() as tape:
            tape.watch(vector)
            weights = network.unflatten(vector)
            frozen = (
                network.unflatten(tf.stop_gradient(vector)) if heads_only else weights
            )
            encoded = network.encode(
                frozen,
                batch["packed"],
                batch["traits"],
                None if heads_only else training,
            )
            merged = network.merge(
                tf.gather(encoded, batch["first"]), tf.gather(encoded, batch["second"])
            )
            outputs = network.finish(
                weights,
                merged,
                network.raw_outputs(weights, merged, batch["charge"], training),
            )
            loss = penalised = _loss(
                network, settings, outputs, batch["targets"], batch["weights"]
            )
            if settings.l2:
                kernels = [
                    array
                    for name, array in weights.items()
                    if name.startswith("heads.") and "kernel" in name
                ]
                penalised += (
                    settings.l2
                    * 2
                    * tf.add_n([tf.nn.l2_loss(kernel) for kernel in kernels])
                )
        gradient = tape.gradient(penalised, vector)
        gradient *= tf.minimum(1.0, 2.0 / (tf.norm(gradient) + 1e-9))
        momentum, energy = (
            0.9 * momentum + 0.1 * gradient,
            0.99 * energy + 0.01 * gradient**2,
        )
        count = tf.cast(seed[1] + 1, tf.float32)
        direction = (
            momentum / (1 - 0.9**count) / (tf.sqrt(energy / (1 - 0.99**count)) + 1e-7)
        )
        vector -= rate * free * (direction + decay * vector)
        if training.moments:
            moved = {
                name: tf.maximum(0.1, 1 / count)
                * (training.moments.get(name, array) - array)
                for name, array in weights.items()
            }
            vector += tf.concat(
                [tf.reshape(change, [-1]) for change in moved.values()], 0
            )
        return (
            (vector, momentum, energy),
            loss,
            {name: output[:, 0] for name, output in outputs.items()},
        )

    return traced(step)


class Trainer:
    """Trains on the examples in `rows`. Those in `watched` give the validation loss and are never fitted."""

    def __init__(
        self,
        network: Network,
        settings: RetentionSettings,
        examples: Examples,
        rows: np.ndarray,
        watched: np.ndarray,
        random: np.random.Generator,
    ) -> None:
        self.network, self.settings, self.examples, self.random = (
            network,
            settings,
            examples,
            random,
        )
        self.rows = rows
        self.watched = (
            watched
            if settings.schedule == "plateau"
            else random.permutation(watched)[:_CURVE_SAMPLE]
        )
        self._traits = tf.constant(
            token_traits(examples.pairs.tokens, network.own_tokens)
        )
        self._charge = charge_steps(examples.pairs)

    def fit(
        self,
        weights: Weights,
        length: TrainingLength,
        drift: Drift,
        heads_only: bool = False,
        advance: Callable[[float], None] = lambda share: None,
        stop: threading.Event | None = None,
    ) -> Fit:
        settings, plateau = self.settings, self.settings.schedule == "plateau"
        batches = max(round(len(self.rows) / settings.batch_size), 1)
        epochs = settings.epochs or (
            _PLATEAU_EPOCHS if plateau else length.epochs_of(batches)
        )
        # Settings that the graph does not hold must not cause another trace.
        in_graph = RetentionSettings(**settings.model_dump(include=_IN_GRAPH))
        step, seed = (
            _step(self.network, in_graph, heads_only),
            self.random.integers(2**30),
        )
        vector = self.network.flatten(weights)
        state = (vector, np.zeros_like(vector), np.zeros_like(vector))
        fit, best, waited, rate = Fit(weights, drift), np.inf, 0, settings.learning_rate
        runs = len(drift.shift)
        if (
            aligning := settings.align_runs
            and runs > 1
            and ALIGNED in self.examples.continuous
        ):
            self.examples.remove_drift(ALIGNED, drift)
        for epoch in range(epochs):
            losses, predicted = [], np.full(len(self.examples), np.nan)
            for done, rows in enumerate(
                np.array_split(self.random.permutation(self.rows), batches),
                epoch * batches,
            ):
                if stop and stop.is_set():
                    return fit
                if not plateau:
                    rate = settings.learning_rate * _one_cycle(done, epochs * batches)
                state, loss, first = step(
                    state,
                    self._batch(rows),
                    np.float32(rate),
                    np.array([seed, done], np.int32),
                )
                losses.append(float(loss))
                if aligning:
                    predicted[rows] = first[ALIGNED]
            advance(1 / epochs)
            if aligning:
                fit.drift = self.examples.align(ALIGNED, predicted, runs)
            weights = self._weights(np.asarray(state[0]))
            # A curve needs no more than a dozen points.
            checked = plateau or epoch % max(epochs // 8, 1) == 0 or epoch == epochs - 1
            validation = (
                self._validation_loss(weights)
                if checked and len(self.watched)
                else None
            )
            fit.history.append(
                {
                    "epoch": epoch + 1,
                    "loss": float(np.mean(losses)),
                    "validation_loss": validation,
                }
            )
            if not plateau or validation is None or validation < best:
                fit.weights, best, waited = weights, validation or np.inf, 0
            elif (waited := waited + 1) == _STOP_PATIENCE:
                break
            elif waited % _PLATEAU_PATIENCE == 0:
                rate *= 0.3
        advance(1 - len(fit.history) / epochs)
        return fit

    def _batch(self, rows: np.ndarray) -> dict[str, Any]:
        pairs = self.examples.pairs
        peptides, place = np.unique(
            np.concatenate([pairs.first[rows], pairs.second[rows]]), return_inverse=True
        )
        first, second = place.astype(np.int32).reshape(2, -1)
        return {
            "packed": pack(pairs, peptides),
            "traits": self._traits,
            "first": first,
            "second": second,
            "charge": self._charge[rows],
            **self._answers(rows),
        }

    def _answers(self, rows: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
        return {
            "targets": {
                name: values[rows] for name, values in self.examples.targets.items()
            },
            "weights": {
                name: values[rows] for name, values in self.examples.weights.items()
            },
        }

    def _weights(self, vector: np.ndarray) -> Weights:
        shapes = self.network.shapes
        parts = np.split(
            vector, np.cumsum([np.prod(shape) for shape in shapes.values()])[:-1]
        )
        return {
            name: part.reshape(shapes[name])
            for name, part in zip(shapes, parts, strict=True)
        }

    def _validation_loss(self, weights: Weights) -> float:
        outputs = run_network(
            self.network, weights, self.examples.pairs.take(self.watched)
        )
        return float(
            _loss(self.network, self.settings, outputs, **self._answers(self.watched))
        )


def _one_cycle(done: int, steps: int) -> float:
    return min((done + 1) / (0.08 * steps), 1) * (1 - done / steps)
