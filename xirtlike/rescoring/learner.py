"""The learner: from labelled examples to a linear model.

Another one needs only the `Learner` signature, and its place in `task.set_up_task`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.errors import TooLittleData

_INNER_FOLDS = 3
_FEWEST_PER_CLASS = 3
# liblinear penalises the intercept like a weight, unless it is scaled up.
_INTERCEPT_SCALING = 10.0


@dataclass(frozen=True)
class SvmExamples:
    """Confident targets and decoys.

    Attributes:
        names: Of the features.
        values: Shape (examples, features).
        is_target: The label of each example.
        pair: Whole numbers from 0, equal for the repeats of one peptide pair.
        weight: Of each example, before repeats are allowed for.
        directions: Shape (features, any). The SVM's weights are a sum of these columns,
            and it is cheap to lean on one whose output has a wide `spread`.
        spread: To which the output of each direction is standardised.
    """

    names: tuple[str, ...]
    values: np.ndarray
    is_target: np.ndarray
    pair: np.ndarray
    weight: np.ndarray
    directions: np.ndarray
    spread: np.ndarray

    def take(self, rows: np.ndarray) -> "SvmExamples":
        return replace(
            self,
            values=self.values[rows],
            is_target=self.is_target[rows],
            pair=self.pair[rows],
            weight=self.weight[rows],
        )


Learner = Callable[[SvmExamples], LinearSvm]


def svm_learner(settings: RescoringSettings, seed: int) -> Learner:
    """A linear SVM. Of several values of C, it takes the best within its examples."""

    def learn(examples: SvmExamples) -> LinearSvm:
        def accuracy(c: float) -> float:
            return _balanced_accuracy(examples, c, settings.balance, seed)

        has_a_choice = len(settings.c) > 1
        c = max(settings.c, key=accuracy) if has_a_choice else settings.c[0]
        return fit_svm(examples, c, settings.balance, seed)

    return learn


def fit_svm(examples: SvmExamples, c: float, balance: str, seed: int) -> LinearSvm:
    """Fit one SVM to standardised features.

    Args:
        examples: To learn from.
        c: The cost of an error against that of large weights.
        balance: `weights` heeds the examples' weights and counts n repeats as √n,
            `smote` adds examples to the smaller class, and `none` does neither.
        seed: For SMOTE.

    Raises:
        TooLittleData: One of the classes is all but empty.
    """
    from sklearn.svm import LinearSVC

    labels = examples.is_target
    smaller_class = int(np.bincount(labels, minlength=2).min())
    if smaller_class < _FEWEST_PER_CLASS:
        raise TooLittleData(
            "There are too few confident matches or decoys to train the SVM."
        )
    values = examples.values @ examples.directions
    mean = values.mean(axis=0)
    spread = values.std(axis=0)
    varies = spread > 1e-9 * np.abs(mean)
    factor = np.divide(examples.spread, spread, out=np.zeros_like(mean), where=varies)
    values = (values - mean) * factor

    sample_weight = None
    if balance == "weights":
        sample_weight = examples.weight * repeat_weights(examples.pair)
    elif balance == "smote":
        from imblearn.over_sampling import SMOTE

        smote = SMOTE(k_neighbors=min(5, smaller_class - 1), random_state=seed)
        values, labels = smote.fit_resample(values, labels)
    svm = LinearSVC(
        C=c,
        dual=False,
        tol=1e-3,
        intercept_scaling=_INTERCEPT_SCALING,
        random_state=seed,
    )
    svm.fit(values, labels, sample_weight)

    weights = svm.coef_[0] * factor
    intercept = svm.intercept_[0] - weights @ mean
    return LinearSvm(examples.names, examples.directions @ weights, float(intercept))


def repeat_weights(pair: np.ndarray) -> np.ndarray:
    """The n repeats of a pair are partly one piece of evidence, and count √n in all."""
    repeats = np.bincount(pair)
    return repeats[pair] ** -0.5


def _balanced_accuracy(
    examples: SvmExamples, c: float, balance: str, seed: int
) -> float:
    rng = np.random.default_rng(seed)
    fold_of_pair = rng.integers(_INNER_FOLDS, size=examples.pair.max() + 1)
    is_right = np.zeros(len(examples.pair), bool)
    for fold in range(_INNER_FOLDS):
        held_out = fold_of_pair[examples.pair] == fold
        svm = fit_svm(examples.take(~held_out), c, balance, seed)
        seems_target = svm(examples.values[held_out]) > 0
        is_right[held_out] = seems_target == examples.is_target[held_out]
    of_targets = is_right[examples.is_target].mean()
    of_decoys = is_right[~examples.is_target].mean()
    return float(of_targets + of_decoys) / 2
