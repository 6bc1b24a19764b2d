"""The elution peaks that one run has near the times expected for some precursors."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.comparison.ms1.elution_peaks import (
    ElutionPeak,
    elution_peaks,
    envelope_heights,
)
from xirtlike.comparison.ms1.envelopes import (
    ISOTOPES,
    RunTraces,
    Trace,
    isotope_mz,
    isotope_shares,
)
from xirtlike.formats.spectra import Spectrum

CHROMATOGRAM_POINTS = 96

# A decoy is the same look-up at a mass that is so many of a peptide's mass units off.
# Labels, oxidations, adducts and the like are left out, as real ions lie there.
_COMMON_SHIFTS = {12, 14, 16, 17, 18, 22, 28, 32, 38, 42, 43, 57}
_UNITS = [units for units in range(11, 74) if units not in _COMMON_SHIFTS]
_DECOY_SHIFTS = 1.0005 * np.outer(_UNITS, [1, -1]).ravel()
# With fewer decoys than this, an FDR of 1% could not be told.
_DECOYS_WANTED = 500
_SAMPLES_OF_WIDTH = 200


@dataclass(frozen=True)
class RunPeaks:
    """What one run shows.

    Attributes:
        candidates: Every `ElutionPeak`, with its `precursor` and `decoy`: 0 for the
            precursor itself, else the number of the shift.
        decoys_per_target: Of each precursor that the run did not identify.
        chromatograms: Shape (precursors, CHROMATOGRAM_POINTS), over each window.
        scans: The number of MS1 scans.
    """

    candidates: pd.DataFrame
    decoys_per_target: int
    chromatograms: np.ndarray
    scans: int


def find_run_peaks(
    scans: Iterable[Spectrum],
    precursors: pd.DataFrame,
    is_identified: np.ndarray,
    centres: np.ndarray,
    reach: float,
    ppm: float,
) -> RunPeaks:
    """Look for each precursor, and for decoys of those that the run did not identify.

    Args:
        scans: The run's MS1 scans.
        precursors: With `mass` as this run measures it, `charge`, and `light_form`:
            for a heavy form the row of the light one, else -1.
        is_identified: Per precursor.
        centres: Of their windows, in minutes.
        reach: Of every window, to either side, in minutes.
        ppm: The tolerance.
    """
    unidentified = np.flatnonzero(~is_identified)
    wanted = math.ceil(_DECOYS_WANTED / max(len(unidentified), 1))
    shifts = _DECOY_SHIFTS[:wanted]
    targets = np.arange(len(precursors))
    precursor = np.concatenate([targets, np.tile(unidentified, len(shifts))])
    decoy_numbers = np.repeat(np.arange(len(shifts)) + 1, len(unidentified))
    decoy = np.concatenate([np.zeros(len(targets), int), decoy_numbers])

    true_mass = precursors["mass"].to_numpy()
    mass = true_mass[precursor] + np.append(0.0, shifts)[decoy]
    mz = isotope_mz(mass, precursors["charge"].to_numpy()[precursor])
    shares = isotope_shares(mass)
    traces = RunTraces(scans, mz, shares.argmax(axis=1), centres[precursor], reach, ppm)
    smoothing = _smoothing(traces, shares, np.flatnonzero(is_identified))

    light_form = precursors["light_form"].to_numpy()
    offsets = np.linspace(-reach, reach, CHROMATOGRAM_POINTS)
    chromatograms = np.zeros((len(targets), CHROMATOGRAM_POINTS), np.float32)
    rows = []
    for envelope, own in enumerate(precursor):
        trace = traces[envelope]
        if not trace.intensity.any():
            continue
        if not decoy[envelope]:
            if (light := light_form[own]) >= 0:
                trace = _less_light(trace, traces[light], true_mass[[light, own]])
            heights = envelope_heights(trace, shares[own])
            times = centres[own] + offsets
            chromatograms[own] = np.interp(times, trace.times, heights, left=0, right=0)
        for peak in elution_peaks(trace, shares[envelope], smoothing):
            rows.append((own, decoy[envelope], *peak))

    types = {"precursor": int, "decoy": int} | dict.fromkeys(ElutionPeak._fields, float)
    candidates = pd.DataFrame(rows, columns=list(types)).astype(types)
    return RunPeaks(candidates, len(shifts), chromatograms, len(traces.times))


def _smoothing(traces: RunTraces, shares: np.ndarray, identified: np.ndarray) -> float:
    """In scans: a sixth of the width of the run's usual peak."""
    step = max(1, len(identified) // _SAMPLES_OF_WIDTH)
    widths = []
    for envelope in identified[::step]:
        heights = envelope_heights(traces[envelope], shares[envelope])
        if heights.any():
            widths.append(np.sum(heights > heights.max() / 2))
    return max(0.7, float(np.median(widths)) / 6) if widths else 1.0


def _less_light(heavy: Trace, light: Trace, masses: np.ndarray) -> Trace:
    """Take the light form's late isotopes out of the heavy one's, as d4 needs."""
    light_mass = masses[:1]
    apart = round(masses[1] - masses[0])
    heights = envelope_heights(light, isotope_shares(light_mass)[0])
    overlap = np.outer(heights, isotope_shares(light_mass, ISOTOPES + apart)[0])
    return replace(heavy, intensity=np.maximum(heavy.intensity - overlap, 0))
