"""The predicted spectrum of each match, for drawing it beside the measured one."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import PROTON
from xirtlike.evidence.backbone import crosslink_backbone
from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.intensity.instrument_fit import adapted_predictions
from xirtlike.evidence.intensity.ions import PARTNER, PLAIN, STUB, Ions
from xirtlike.evidence.peptide_support import measure_support
from xirtlike.studies.peak_labels import stub_name

_FAINTEST_SHARE = 0.005  # of a peptide's intensity


class PredictedPeaks(NamedTuple):
    """Each peptide's intensities have the same norm as those measured for its ions."""

    mz: np.ndarray
    intensity: np.ndarray
    peptide: np.ndarray  # 1 or 2
    name: list[str]
    charge: np.ndarray


def predicted_peaks(batch: MatchBatch) -> dict[int, PredictedPeaks]:
    """By place in the batch, for the matches whose spectra the predictions fit."""
    support = measure_support(batch, crosslink_backbone(batch))
    by_match = {}
    for comparison in adapted_predictions(batch, support.is_confident):
        members, ions, _, observed, predicted = comparison
        squares = ions.by_peptide(observed**2)[ions.peptide]
        intensity = np.sqrt(squares * ions.shares(predicted**2))
        mz = ions.mass / ions.charge + PROTON
        shown = np.flatnonzero((predicted >= _FAINTEST_SHARE) & (intensity > 0))
        shown = shown[np.argsort(ions.match[shown], kind="stable")]
        starts = np.searchsorted(ions.match[shown], range(1, len(members)))
        for member, own in zip(members.tolist(), np.split(shown, starts), strict=True):
            by_match[member] = PredictedPeaks(
                mz=mz[own],
                intensity=intensity[own],
                peptide=ions.peptide[own] % 2 + 1,
                name=[_name(ions, ion) for ion in own],
                charge=ions.charge[own],
            )
    return by_match


def _name(ions: Ions, ion: int) -> str:
    name = f"{'by'[ions.direction[ion]]}{ions.number[ion]}"
    form = ions.form[ion]
    if form == PARTNER:
        return f"{name}+P"
    stub = 0 if form == PLAIN else ions.pairs.stubs[ions.match[ion], form - STUB]
    return name + stub_name(stub)
