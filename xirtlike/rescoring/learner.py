"""The learner: from labelled examples to a linear model. Another one needs only the `Learner` signature."""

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
class Examples:
    """Confident targets and decoys.

    Attributes:
        features: A row per example.
        is_target: The label of each.
        pair: Whole numbers from 0, equal for the repeats of one peptide pair.
        feature_weights: Below 1 for a feature to lean on less, by name. The default is 1.
    """

    features: pd.DataFrame
    is_target: np.ndarray
    pair: np.ndarray
    feature_weights: Mapping[str, float]

    def take(self, rows: np.ndarray) -> "Examples":
        """The examples of a boolean mask."""
        return replace(
            self,
            features=self.features[rows],
            is_target=self.is_target[rows],
            pair=self.pair[rows],
        )


Learner = Callable[[Examples], LinearSvm]


def svm_learner(settings: RescoringSettings, seed: int) -> Learner:
    """A linear SVM. Of several values of C, it takes the best by cross-validation within its examples."""

    def learn(examples: Examples) -> LinearSvm:
        c = settings.c[0]
        if len(settings.c) > 1:
            c = max(
                settings.c,
                key=lambda c: _balanced_accuracy(examples, c, settings.balance, seed),
            )
        return fit_svm(examples, c, settings.balance, seed)

    return learn


def fit_svm(examples: Examples, c: float, balance: str, seed: int) -> LinearSvm:
    """Fit one SVM to standardised features.

    Args:
        examples: To learn from.
        c: The cost of an error against that of large weights.
        balance: `weights` counts n repeats as √n examples, `smote` adds examples to the smaller class,
            and `none` takes them as they are.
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
    names = tuple(examples.features)
    values = examples.features.to_numpy(float)
    mean = values.mean(axis=0)
    spread = values.std(axis=0)
    feature_weights = np.array(
        [examples.feature_weights.get(name, 1.0) for name in names]
    )
    factor = np.divide(
        feature_weights,
        spread,
        out=np.zeros(len(names)),
        where=spread > 1e-9 * np.abs(mean),
    )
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
    return LinearSvm(names, weights, float(svm.intercept_[0] - weights @ mean))


def repeat_weights(pair: np.ndarray) -> np.ndarray:
    """The weight of each row. The n repeats of a pair are partly the same evidence, so they count as √n."""
    return np.bincount(pair)[pair] ** -0.5


def _balanced_accuracy(examples: Examples, c: float, balance: str, seed: int) -> float:
    fold_of_pair = np.random.default_rng(seed).integers(
        _INNER_FOLDS, size=examples.pair.max() + 1
    )
    predicted = np.zeros(len(examples.pair), bool)
    for fold in range(_INNER_FOLDS):
        held_out = fold_of_pair[examples.pair] == fold
        svm = fit_svm(examples.take(~held_out), c, balance, seed)
        predicted[held_out] = svm.apply(examples.features, held_out) > 0
    is_target = examples.is_target
    return float(predicted[is_target].mean() + (~predicted[~is_target]).mean()) / 2
