"""How well each peptide's peaks agree with its predicted intensities."""

import numpy as np

from xirtlike.evidence.backbone import ion_evidence
from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.intensity.instrument_fit import ComparedIons, adapted_predictions
from xirtlike.evidence.peptide_support import Support, by_rank

_NAMES = ("angle", "angle_of_seen", "predicted_evidence")
_ENOUGH_IONS = 5  # fewer can agree with any prediction
# An ion with this share of the intensity per residue is seen half as often as a strong one.
_HALF_SEEN = 0.3
_HIGHEST_CHANCE = 0.9
_CHANCE_IF_WRONG = 0.003  # a wrong peptide often shares a few ions with the right one


def intensity_features(
    batch: MatchBatch, support: Support, threads: int
) -> dict[str, np.ndarray]:
    """By name, of shape (matches,); NaN where the predictions do not fit."""
    by_peptide = np.full((len(_NAMES), len(batch.rows), 2), np.nan)
    for comparison in adapted_predictions(batch, support.is_confident, threads):
        members = comparison.members
        ions = comparison.ions
        match = members[ions.match]
        of_worse = ions.peptide % 2 == support.worse[match] % 2
        is_taken = of_worse & support.is_taken[comparison.found["peak"]]
        is_counted = ~is_taken | batch.pairs.is_homodimer[match]
        by_peptide[:, members] = _agreement(comparison, is_counted).reshape(
            len(_NAMES), -1, 2
        )
    named = dict(zip(_NAMES, by_peptide.reshape(len(_NAMES), -1), strict=True))
    return by_rank(named, support.worse)


def _agreement(comparison: ComparedIons, is_counted: np.ndarray) -> np.ndarray:
    """The features of `_NAMES`; shape (features, peptides)."""
    _, ions, found, observed, predicted = comparison
    observed = observed * is_counted
    predicted = predicted * is_counted
    is_seen = observed > 0
    seen = ions.by_peptide(is_seen)
    angle = ions.angles(np.sqrt(predicted), np.sqrt(observed))
    angle_of_seen = ions.angles(np.sqrt(predicted) * is_seen, np.sqrt(observed))
    angle_of_seen *= (seen / _ENOUGH_IONS).clip(max=1)

    # The chance of seeing an ion grows with its prediction, and with how many ions the
    # spectrum shows of both peptides.
    strength = predicted * ions.pairs.peptides.length[ions.peptide]
    chance = strength / (strength + _HALF_SEEN)
    expected = ions.by_peptide(chance).reshape(-1, 2).sum(axis=1)
    richness = (seen.reshape(-1, 2).sum(axis=1) + 1) / (expected + 2)
    chance = (chance * richness[ions.match]).clip(max=_HIGHEST_CHANCE)
    evidence = ion_evidence(found, chance) - ion_evidence(found, _CHANCE_IF_WRONG)
    return np.array([angle, angle_of_seen, ions.by_peptide(evidence * is_counted)])
