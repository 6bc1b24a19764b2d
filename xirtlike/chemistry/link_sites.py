"""How probable each residue is as the link site, by its fragments and the chemistry."""

from itertools import pairwise

import numpy as np

# In nats, against a residue that the linker is made for.
MINOR_SITE_COST = 2.5
ANY_SITE_COST = 2.0

_COVERED = 0.95  # the probability that a peptide's candidates hold together


def site_probabilities(evidence: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Weigh every pair of residues, with the linker either way round.

    Args:
        evidence: The log likelihood of the fragments with the link on each residue;
            shape (matches, 2 peptides, residues).
        cost: Minus the log prior, infinite for padding and where an end cannot bind;
            shape (matches, 2 peptides, 2 ends of the linker, residues).

    Returns:
        The shape of `evidence`; NaN for a match that the linker cannot join.
    """
    value = evidence[:, :, None] - cost
    by_end = np.logaddexp.reduce(value, axis=3)
    # If one peptide has one end, its partner has the other.
    joint = value + by_end[:, ::-1, ::-1, None]
    by_residue = np.logaddexp.reduce(joint, axis=2)
    total = np.logaddexp.reduce(by_residue, axis=2, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.exp(by_residue - total)


def site_columns(probabilities: np.ndarray, sites: np.ndarray) -> dict[str, np.ndarray]:
    """The columns `SiteProbability`, `SiteCandidates` and `SiteProbabilities`.

    Args:
        probabilities: From `site_probabilities`.
        sites: The reported ones, from 1, or 0 without a link; shape (matches, 2).
    """
    columns = {}
    for side in range(2):
        own = probabilities[:, side]
        site = sites[:, side]
        reported = own[np.arange(len(own)), (site - 1).clip(0)]
        reported = np.where(site > 0, reported, np.nan)
        candidates, shares = _candidate_lists(own, site, np.isfinite(reported))
        columns[f"SiteProbability{side + 1}"] = reported.round(3)
        columns[f"SiteCandidates{side + 1}"] = candidates
        columns[f"SiteProbabilities{side + 1}"] = shares
    return columns


def _candidate_lists(
    probabilities: np.ndarray, site: np.ndarray, is_known: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`;` lists of positions, likeliest first, and of their probabilities."""
    order = np.argsort(-probabilities, axis=1, kind="stable")
    ranked = np.take_along_axis(probabilities, order, axis=1)
    position = order + 1
    # Residues that nothing tells apart are listed together.
    last_needed = (ranked.cumsum(axis=1) >= _COVERED).argmax(axis=1)
    least = np.take_along_axis(ranked, last_needed[:, None], axis=1)
    is_listed = (ranked >= 0.999 * least) | (position == site[:, None])
    is_listed &= is_known[:, None]

    bounds = list(pairwise([0, *is_listed.sum(axis=1).cumsum().tolist()]))

    def lists(values: np.ndarray, style: str) -> np.ndarray:
        texts = [format(value, style) for value in values[is_listed].tolist()]
        return np.array([";".join(texts[low:high]) for low, high in bounds], object)

    return lists(position, "d"), lists(ranked, ".3f")
