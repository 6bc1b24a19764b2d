"""How the learning rate changes, and when training ends."""

import math
from dataclasses import dataclass

from xirtlike.retention.settings import RetentionSettings

_WARM_UP = 0.08  # share of the steps over which the rate rises
_PLATEAU_EPOCHS = 75
_STOP_PATIENCE = 15
_LEAST_PROGRESS = 1e-4
_CURVE_POINTS = 8


@dataclass(frozen=True)
class TrainingLength:
    """How long one cycle lasts by default: so many epochs, within bounds on steps."""

    epochs: int
    least_steps: int
    most_steps: int

    def epochs_of(self, steps_per_epoch: int) -> int:
        """The epochs that keep to the bounds, and at least two."""
        steps = max(self.epochs * steps_per_epoch, self.least_steps)
        steps = min(steps, self.most_steps)
        return max(round(steps / steps_per_epoch), 2)


FROM_SCRATCH = TrainingLength(epochs=25, least_steps=300, most_steps=6000)
FROM_PRETRAINED = TrainingLength(epochs=8, least_steps=150, most_steps=2500)
CONTINUED = TrainingLength(epochs=4, least_steps=50, most_steps=1000)


class OneCycle:
    """A short rise and a linear fall to 0. Validation steers nothing."""

    is_finished = False

    def __init__(
        self, settings: RetentionSettings, length: TrainingLength, steps_per_epoch: int
    ) -> None:
        self.epochs = settings.epochs or length.epochs_of(steps_per_epoch)
        self._steps = self.epochs * steps_per_epoch
        self._highest_rate = settings.learning_rate

    def rate(self, steps_done: int) -> float:
        """The learning rate of the next step."""
        rise = min((steps_done + 1) / (_WARM_UP * self._steps), 1)
        fall = 1 - steps_done / self._steps
        return self._highest_rate * rise * fall

    def wants_validation(self, epoch: int) -> bool:
        """Whether to measure the validation loss after an epoch."""
        interval = max(self.epochs // _CURVE_POINTS, 1)
        return epoch % interval == 0 or epoch == self.epochs - 1

    def end_epoch(self, validation_loss: float | None) -> bool:
        """Take note of an epoch, and say whether its weights are the ones to keep."""
        return True


class Plateau:
    """A rate that drops when the validation loss stalls, with early stopping."""

    def __init__(self, settings: RetentionSettings) -> None:
        self.epochs = settings.epochs or _PLATEAU_EPOCHS
        self._settings = settings
        self._rate = settings.learning_rate
        self._best_loss = math.inf
        self._since_best = 0
        self._level = math.inf  # the loss after the last real progress
        self._stalled = 0

    @property
    def is_finished(self) -> bool:
        return self._since_best >= _STOP_PATIENCE

    def rate(self, steps_done: int) -> float:
        return self._rate

    def wants_validation(self, epoch: int) -> bool:
        return True

    def end_epoch(self, validation_loss: float | None) -> bool:
        """Take note of an epoch, and say whether its weights are the ones to keep."""
        if validation_loss is None:
            return True

        self._stalled += 1
        if validation_loss < self._level - _LEAST_PROGRESS:
            self._level = validation_loss
            self._stalled = 0
        elif self._stalled == self._settings.plateau_patience:
            self._rate *= self._settings.plateau_factor
            self._stalled = 0

        self._since_best += 1
        if validation_loss < self._best_loss:
            self._best_loss = validation_loss
            self._since_best = 0
        return self._since_best == 0
