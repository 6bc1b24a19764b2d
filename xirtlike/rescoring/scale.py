"""How much the SVM counts beside the search score, and whether it counts at all."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import TT, best_q_values
from xirtlike.rescoring.log_loss import is_better, log_loss
from xirtlike.rescoring.task import Task
from xirtlike.runtime.errors import TooLittleData

WIDEST_USUAL_FDR = 0.05
FEWEST_OWN_PAIRS = 50  # for a group to stand on its own

# How far below the lowest accepted output 1 + svm reaches 0. The further, the more the
# search score counts.
_MARGINS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
_CHANCE_LOSS = 2.0  # nats; held-out matches cannot tell smaller differences
# Of wrong targets, about one outranks every decoy, and this many once in a thousand.
_FEWEST_ABOVE_DECOYS = 10


@dataclass(frozen=True)
class Scale:
    """The factor on an SVM's output, and the nats that it gains on held-out matches."""

    factor: float
    log_loss_gain: float


def choose_scale(
    task: Task,
    in_group: np.ndarray,
    output: np.ndarray,
    has_retention: bool,
    spectra_prove_it: bool = False,
) -> Scale:
    """Find the factor with which score × (1 + svm) has the lowest log loss.

    A list in which nearly every right match passes has too few decoys near the cut to
    show a gain. Retention has shown its signal in a test of its own, so there it is
    used as fully as the held-out matches allow. Spectra that pass
    `outranks_all_decoys` need only do no harm. Other evidence must show a gain.

    Args:
        task: The table and the settings.
        in_group: A boolean mask of the matches that the SVMs scored.
        output: The held-out SVM output of each match in the table.
        has_retention: Whether the SVMs saw retention.
        spectra_prove_it: Whether they saw the spectra, and passed that test.

    Raises:
        TooLittleData: The search score should be kept.
    """
    competition = task.competition
    rows = np.flatnonzero(in_group & competition.competes)
    score = task.score[rows]
    output = output[rows]
    decoy_class = competition.decoy_class[rows]
    pair, _ = pd.factorize(competition.keys.sequence_pair[rows])
    repeat_key = competition.keys.by_level["csms"][rows]

    # Below 0 a higher search score ranks lower, so 1 + svm must be positive wherever
    # users cut.
    q, _ = best_q_values(output, decoy_class, repeat_key, competition.ratios)
    widest_cut = max(competition.settings.cut, WIDEST_USUAL_FDR)
    accepted = (q <= widest_cut) & (decoy_class == TT)
    lowest_accepted = output[accepted].min(initial=0)
    depth = float(np.clip(-lowest_accepted, 0.05, 1))

    search_loss = log_loss(score, decoy_class, pair, competition.ratios)
    scales = []
    shows_a_gain = False
    for margin in _MARGINS:
        factor = 1 / (depth + margin)
        rescored = score * (1 + factor * output)
        loss = log_loss(rescored, decoy_class, pair, competition.ratios)
        scales.append(Scale(factor, float(search_loss.sum() - loss.sum())))
        shows_a_gain |= is_better(loss, search_loss)

    best = max(scales, key=lambda scale: scale.log_loss_gain)
    if shows_a_gain:
        return best
    if has_retention and len(np.unique(pair[accepted])) >= FEWEST_OWN_PAIRS:
        least_gain = max(best.log_loss_gain, 0) - _CHANCE_LOSS
        for scale in scales:
            if scale.log_loss_gain >= least_gain:
                return scale
    if spectra_prove_it and best.log_loss_gain >= 0:
        return best
    raise TooLittleData("Rescoring gained nothing on held-out matches.")


def outranks_all_decoys(task: Task, in_group: np.ndarray, output: np.ndarray) -> bool:
    """Whether many target pairs of a group stand above the decoys of both groups.

    The self links of a purified protein have too few decoys of their own to show that.

    Args:
        task: The table and the settings.
        in_group: A boolean mask of the matches in question.
        output: The held-out output of the group's SVMs, for every match of the table.
    """
    competition = task.competition
    is_decoy = competition.competes & ~competition.is_target
    is_above = output > output[is_decoy].max()
    pairs = competition.keys.sequence_pair[in_group & competition.competes & is_above]
    return len(np.unique(pairs)) >= _FEWEST_ABOVE_DECOYS
