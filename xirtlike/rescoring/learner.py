"""The learner: from labelled examples to a linear model.

Another one needs only the `Learner` signature, and its place in `task.set_up_task`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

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
        features: A row per example.
        is_target: The label of each.
        pair: Whole numbers from 0, equal for the repeats of one peptide pair.
        feature_weights: By name, below 1 for a feature to lean on less. The default
            is 1.
    """

    features: pd.DataFrame
    is_target: np.ndarray
    pair: np.ndarray
    feature_weights: Mapping[str, float]

    def take(self, rows: np.ndarray) -> "SvmExamples":
        """Some of the examples.

        Args:
            rows: A boolean mask.
        """
        return replace(
            self,
            features=self.features[rows],
            is_target=self.is_target[rows],
            pair=self.pair[rows],
        )


Learner = Callable[[SvmExamples], LinearSvm]


def svm_learner(settings: RescoringSettings, seed: int) -> Learner:
    """A linear SVM. Of several values of C, it takes the best within its examples.

    Args:
        settings: Has the values of C, and how to balance the classes.
        seed: For SMOTE and the inner folds.
    """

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
        balance: `weights` counts n repeats as √n examples, `smote` adds examples to
            the smaller class, and `none` takes them as they are.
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
    values = examples.features.to_numpy(float)
    mean, factor = _standardisation(values, examples)
    values = (values - mean) * factor

    sample_weight = None
    if balance == "weights":
        sample_weight = repeat_weights(examples.pair)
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
    return LinearSvm(tuple(examples.features), weights, float(intercept))


def repeat_weights(pair: np.ndarray) -> np.ndarray:
    """The weight of each row: n repeats are partly one piece of evidence, and count √n.

    Args:
        pair: Whole numbers from 0, equal for the repeats of a pair, shape (rows,).
    """
    repeats = np.bincount(pair)
    return repeats[pair] ** -0.5


def _standardisation(
    values: np.ndarray, examples: SvmExamples
) -> tuple[np.ndarray, np.ndarray]:
    """Each feature's mean, and the factor that gives it its weight as its spread."""
    mean = values.mean(axis=0)
    spread = values.std(axis=0)
    weights = [examples.feature_weights.get(name, 1.0) for name in examples.features]
    varies = spread > 1e-9 * np.abs(mean)
    factor = np.divide(weights, spread, out=np.zeros_like(spread), where=varies)
    return mean, factor


def _balanced_accuracy(
    examples: SvmExamples, c: float, balance: str, seed: int
) -> float:
    rng = np.random.default_rng(seed)
    fold_of_pair = rng.integers(_INNER_FOLDS, size=examples.pair.max() + 1)
    is_right = np.zeros(len(examples.pair), bool)
    for fold in range(_INNER_FOLDS):
        held_out = fold_of_pair[examples.pair] == fold
        svm = fit_svm(examples.take(~held_out), c, balance, seed)
        seems_target = svm.apply(examples.features, held_out) > 0
        is_right[held_out] = seems_target == examples.is_target[held_out]
    of_targets = is_right[examples.is_target].mean()
    of_decoys = is_right[~examples.is_target].mean()
    return float(of_targets + of_decoys) / 2
