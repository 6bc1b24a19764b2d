"""A check that a value tells right matches from wrong ones, and not decoys from targets.

Any set of rows that is chosen blind to the decoy flag holds about TD − DD wrong target matches. A tail
of some value with far fewer targets than that shows that the value gives decoys away, and an FDR
estimated after ranking by it would be false.
"""

import numpy as np

_SIGNIFICANT = 4.0  # standard deviations
_TOLERATED = 0.6  # of the targets that the search score leaves in its own worst tail


def has_decoy_bias(values: np.ndarray, score: np.ndarray, decoys: np.ndarray) -> bool:
    """`decoys` counts each row's decoy peptides. Give one row per peptide pair: repeats are no evidence."""
    return _fewest_targets(values, decoys) < _TOLERATED * _fewest_targets(score, decoys)


def _fewest_targets(values: np.ndarray, decoys: np.ndarray) -> float:
    """The lowest TT / (TD − DD) in any tail where the shortfall is beyond chance; 1 if there is none."""
    lowest = 1.0
    order = np.argsort(values)
    for tail in (order, order[::-1]):
        ends = np.append(np.diff(values[tail]) != 0, True)
        tt, td, dd = (np.cumsum(decoys[tail] == kind)[ends] for kind in range(3))
        short = td - dd - tt > _SIGNIFICANT * np.sqrt(tt + td + dd)
        lowest = min(lowest, float(np.min(tt[short] / (td - dd)[short], initial=1.0)))
    return lowest
