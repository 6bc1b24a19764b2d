"""How much the SVM counts beside the search score."""

import numpy as np

from xirtlike.fdr.qvalues import best_q_values
from xirtlike.rescoring.task import Task

# The widest cut in common use, and the one that feeds the higher levels.
_WIDEST_FDR = 0.05
# Of the distance from a typical confident target, at 0, to a typical decoy, at −1.
_LEAST_DEPTH = 0.25


def svm_scale(task: Task, among: np.ndarray, output: np.ndarray) -> float:
    """The factor that makes 1 + svm reach 0 at the last target that the SVM accepts.

    The larger the factor, the more the SVM counts. But where 1 + svm is negative, a
    higher search score ranks lower, so that must not happen wherever users cut.

    Args:
        task: The table and the settings.
        among: A boolean mask of the competing matches that set the scale.
        output: The held-out SVM output of each match in the table.
    """
    competition = task.competition
    output = output[among]
    repeat_key = competition.keys.by_level["csms"][among]
    decoy_class = competition.decoy_class[among]
    q, _ = best_q_values(output, decoy_class, repeat_key, competition.ratios)
    widest_cut = max(competition.settings.cut, _WIDEST_FDR)
    accepted = competition.is_target[among] & (q <= widest_cut)
    depth = -output[accepted].min(initial=0)
    return 1 / float(np.clip(depth, _LEAST_DEPTH, 1))
