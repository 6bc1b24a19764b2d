"""How many decoys to expect at a score that few or none of them reach.

A tail is fitted to the best decoys. Its shape and scale are both uncertain, so the
prediction is averaged over all that the decoys allow: fewer give a wider tail.
"""

from dataclasses import dataclass

import numpy as np

# So many of a list's very best decoys do not set the scale of its tail.
_DOUBTED_DECOYS = 3
# A list with fewer borrows the weight of the rest from the other lists' decoys.
_FEWEST_OWN_DECOYS = 5
# Any weight still missing up to this goes to the spread of all scores in the list,
# which is what chance would look like if nothing were right.
_FEWEST_DECOYS = 1.5

# Most scores fall off like a normal or an exponential distribution. Some, such as
# pLink's, follow a power law. These are the shapes of generalised Pareto tails, of
# which 0 is the exponential one.
_PARETO_SHAPES = np.array([1e-6, 0.25, 0.5, 1.0])
_SCALES = np.geomspace(0.05, 20, 25)  # in mean excesses; equally likely beforehand


@dataclass(frozen=True)
class TailKind:
    """What is known beforehand of the tail of a kind of score.

    Attributes:
        most_decoys: It is fitted to no more of a list's best decoys than this.
        shape_prior: The chance of a normal-like tail, then of each Pareto shape.
    """

    most_decoys: int
    shape_prior: tuple[float, ...]


# An engine's score may have any shape, and change it on the way up.
ANY_SCORE = TailKind(30, (0.8, 0.12, 0.04, 0.03, 0.01))
# A sum of many bounded features does neither. Were it allowed a power law, a small
# change among the poor decoys could empty the list.
SVM_OUTPUT = TailKind(100, (0.8, 0.2, 0.0, 0.0, 0.0))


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
    score: np.ndarray,
    own_decoys: np.ndarray,
    all_decoys: np.ndarray,
    kind: TailKind = ANY_SCORE,
) -> np.ndarray:
    """How many of a list's decoys are expected at or above each of its scores.

    Args:
        score: Those of the list's targets and decoys; NaN for a missing one.
        own_decoys: The scores of the decoys that stand for its wrong targets.
        all_decoys: Those, and the scores of comparable decoys from other lists.
        kind: Of the scores.

    Returns:
        The fitted tail for high scores, and the plain count below it. One decoy is
        added, since seeing none does not show that none can come.
    """
    score = np.where(np.isnan(score), -np.inf, score)
    own_decoys = np.sort(own_decoys[np.isfinite(own_decoys)])
    all_decoys = all_decoys[np.isfinite(all_decoys)]
    expected = len(own_decoys) - own_decoys.searchsorted(score) + 1.0
    finite = score[np.isfinite(score)]
    if not len(finite):
        return expected

    start = _start_of_tail(own_decoys, all_decoys, finite.min(), kind.most_decoys)
    own_excess = own_decoys[own_decoys > start] - start
    sample = _without_best(own_excess)
    lent_excess = all_decoys[all_decoys > start] - start
    wanted = min(_FEWEST_OWN_DECOYS, len(lent_excess))
    sample = sample.joined(lent_excess, wanted - sample.exact.sum())
    spread = finite.clip(-1e150, 1e150).std()  # its square must not overflow
    if spread:
        sample = sample.joined(np.array([spread]), _FEWEST_DECOYS - sample.exact.sum())

    in_tail = (score > start) & np.isfinite(score)
    if sample.exact.any() and in_tail.any():
        share = _predicted_share(sample, score[in_tail] - start, kind)
        expected[in_tail] = (len(own_excess) + 1) * share
    return expected


def _start_of_tail(
    own: np.ndarray, all_decoys: np.ndarray, lowest: float, most: int
) -> float:
    """No lower than the median decoy, below which scores are no tail. `own` is sorted."""
    starts = []
    if len(own):
        starts.append(own[-min(len(own) // 2, most) - 1])
    if len(all_decoys) and len(own) < 2 * _FEWEST_OWN_DECOYS:
        starts.append(np.quantile(all_decoys, 0.5, method="lower"))
    return float(max(starts, default=lowest))


def _without_best(excess: np.ndarray) -> _Excesses:
    """Of the best decoys, keep only that they beat the next. `excess` is sorted.

    The reversal of a right peptide can score far above chance, and would set the scale.
    """
    trusted = len(excess) - min(_DOUBTED_DECOYS, len(excess) // 3)
    exact = np.arange(len(excess)) < trusted
    lowered = np.minimum(excess, excess[:trusted].max(initial=0))
    return _Excesses(lowered, np.ones(len(excess)), exact.astype(float))


def _predicted_share(
    sample: _Excesses, excess: np.ndarray, kind: TailKind
) -> np.ndarray:
    """The posterior chance that a decoy of the tail has at least each excess."""
    scale = _SCALES[:, None] * np.average(sample.excess, weights=sample.weight)
    log_survival, log_hazard = _tails(sample.excess / scale)
    log_likelihood = log_survival @ sample.weight
    log_likelihood += (log_hazard - np.log(scale)) @ sample.exact
    prior = np.array(kind.shape_prior)[:, None]
    with np.errstate(divide="ignore"):
        log_posterior = np.log(prior) + log_likelihood
    posterior = np.exp(log_posterior - log_posterior.max())

    # The curve is smooth, so a few points of it serve any number of scores.
    points = np.append(0, np.geomspace(scale.min(), scale.min() + excess.max(), 100))
    log_survival, _ = _tails(points / scale)
    share = np.tensordot(posterior / posterior.sum(), np.exp(log_survival))
    return np.exp(np.interp(excess, points, np.log(share.clip(1e-300))))


def _tails(excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Log survival and log hazard at a scale of 1, with a first axis for the shapes."""
    shape = _PARETO_SHAPES[:, None, None]
    log_base = np.log1p(shape * excess)
    # The hazard of a normal tail rises about linearly.
    log_survival = [[-excess - excess**2 / 4], -log_base / shape]
    log_hazard = [[np.log1p(excess / 2)], -log_base]
    return np.concatenate(log_survival), np.concatenate(log_hazard)
