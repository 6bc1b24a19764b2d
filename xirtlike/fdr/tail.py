"""How many decoys to expect at a score that few or none of them reach.

Above a high threshold, nearly every distribution has a generalised Pareto tail. Its
scale and shape are fitted to the best decoys, and the prediction is averaged over all
values that these allow, so that fewer decoys give a wider tail.
"""

from dataclasses import dataclass

import numpy as np

# The tail is fitted to no more of a list's best decoys than this.
_MOST_DECOYS = 40
# A list with fewer borrows the weight of the rest from the other lists' decoys.
_FEWEST_OWN_DECOYS = 5
# With fewer still, chance is taken to spread as widely as all scores of the list do.
_FEWEST_DECOYS = 2

# Shape 0 is an exponential tail, which covers most engines' scores and any lighter
# tail. The others are power laws, as pLink's score needs.
_SHAPES = np.array([1e-6, 0.25, 0.5, 1.0])
_SHAPE_PRIOR = np.array([0.85, 0.08, 0.05, 0.02])
_SCALES = np.geomspace(0.05, 20, 25)  # in mean excesses; equally likely beforehand


@dataclass(frozen=True)
class _Excesses:
    """Scores above the start of the tail, counted from there.

    Attributes:
        excess: Shape (scores,).
        weight: What each counts for.
        exact: The part of that weight which is a value, and not only a lower limit.
    """

    excess: np.ndarray
    weight: np.ndarray
    exact: np.ndarray

    def joined(self, excess: np.ndarray, total_weight: float) -> "_Excesses":
        """With further values, which share one weight."""
        if total_weight <= 0:
            return self
        weight = np.full(len(excess), total_weight / len(excess))
        return _Excesses(
            np.append(self.excess, excess),
            np.append(self.weight, weight),
            np.append(self.exact, weight),
        )


def expected_decoys(
    score: np.ndarray, own_decoys: np.ndarray, all_decoys: np.ndarray
) -> np.ndarray:
    """How many of a list's decoys are expected at or above each of its scores.

    Args:
        score: Those of the list's targets and decoys; -inf for a missing one.
        own_decoys: The scores of the decoys that stand for its wrong targets.
        all_decoys: Those, and the scores of comparable decoys from other lists.

    Returns:
        The fitted tail for high scores, and the plain count below it. Half a decoy is
        added, which is Jeffreys's prior: seeing none does not show that none can come.
    """
    own_decoys = np.sort(own_decoys[np.isfinite(own_decoys)])
    all_decoys = all_decoys[np.isfinite(all_decoys)]
    expected = len(own_decoys) - own_decoys.searchsorted(score) + 0.5
    finite = score[np.isfinite(score)]
    if not len(finite):
        return expected

    start = _start_of_tail(own_decoys, all_decoys, finite.min())
    own_excess = own_decoys[own_decoys > start] - start
    sample = _without_best(own_excess)
    lent_excess = all_decoys[all_decoys > start] - start
    wanted = min(_FEWEST_OWN_DECOYS, len(lent_excess))
    sample = sample.joined(lent_excess, wanted - sample.exact.sum())
    spread = finite.std()
    if spread:
        sample = sample.joined(np.array([spread]), _FEWEST_DECOYS - sample.exact.sum())

    in_tail = score > start
    if sample.exact.any():
        share = _predicted_share(sample, score[in_tail] - start)
        expected[in_tail] = (len(own_excess) + 0.5) * share
    return expected


def _start_of_tail(own: np.ndarray, all_decoys: np.ndarray, lowest: float) -> float:
    """No lower than the median decoy, below which scores are no tail. `own` is sorted."""
    starts = []
    if len(own):
        starts.append(own[-min(len(own) // 2, _MOST_DECOYS) - 1])
    if len(all_decoys) and len(own) < 2 * _FEWEST_OWN_DECOYS:
        starts.append(np.quantile(all_decoys, 0.5, method="lower"))
    return float(max(starts, default=lowest))


def _without_best(excess: np.ndarray) -> _Excesses:
    """Of the best decoy, keep only that it beats the second. `excess` is sorted.

    The reversal of a right peptide can score far above chance, and would set the scale.
    """
    if len(excess) < 2:
        return _Excesses(excess[:0], excess[:0], excess[:0])
    exact = np.append(np.ones(len(excess) - 1), 0)
    return _Excesses(np.minimum(excess, excess[-2]), np.ones(len(excess)), exact)


def _predicted_share(sample: _Excesses, excess: np.ndarray) -> np.ndarray:
    """The posterior chance that a decoy of the tail has at least each excess."""
    mean = np.average(sample.excess, weights=sample.weight)
    shape, scale = np.meshgrid(_SHAPES, mean * _SCALES)
    shape = shape.reshape(-1, 1)
    scale = scale.reshape(-1, 1)
    log_base = np.log1p(shape * sample.excess / scale)  # (models, scores)
    log_survival = -log_base / shape
    log_hazard = -log_base - np.log(scale)
    log_likelihood = log_survival @ sample.weight + log_hazard @ sample.exact

    prior = np.tile(_SHAPE_PRIOR, len(_SCALES))
    posterior = prior * np.exp(log_likelihood - log_likelihood.max())
    share = np.zeros(len(excess))
    for model in np.flatnonzero(posterior > 1e-9 * posterior.max()):
        survival = np.exp(
            -np.log1p(shape[model] * excess / scale[model]) / shape[model]
        )
        share += posterior[model] * survival
    return share / posterior.sum()
