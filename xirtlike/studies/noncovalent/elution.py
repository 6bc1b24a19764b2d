"""Whether the peptides of a match are seen free in MS1, rising and falling together."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra import Spectrum
from xirtlike.studies.noncovalent.settings import NoncovalentSettings
from xirtlike.studies.observations import Observation

_FEWEST_SCANS = 5


@dataclass(frozen=True)
class FreePeptides:
    """Where the two peptides of a match would appear if they were not linked.

    Attributes:
        row: The place of the match in its table.
        minutes: Its retention time.
        mz: By carrier of the linker, peptide and charge; shape (2, 2, charges).
    """

    row: int
    minutes: float
    mz: np.ndarray


def free_peptides(observation: Observation, minutes: float) -> FreePeptides:
    """Calculate the free peptides of a match, at every charge up to its precursor's."""
    bare = np.array([peptide.mass() for peptide in observation.peptides])
    masses = bare + observation.linker.mass * np.eye(2)
    charges = np.arange(1, observation.charge + 1)
    mz = masses[..., None] / charges + PROTON
    return FreePeptides(observation.row, minutes, mz)


def coelution(
    pairs: Sequence[FreePeptides],
    scans: Iterable[Spectrum],
    settings: NoncovalentSettings,
) -> Iterator[tuple[int, float]]:
    """Correlate the elution of one run's free peptides; `scans` are its MS1, by time.

    Yields the row and Spearman correlation of each pair that has scans around it; NaN
    unless both peptides are seen. Only the pairs near each scan are held.
    """
    pairs = sorted(pairs, key=lambda pair: pair.minutes)
    times = np.array([pair.minutes for pair in pairs])
    reach = settings.elution_seconds / 60
    traces: dict[int, list[np.ndarray]] = defaultdict(list)
    first = 0
    for scan in scans:
        if scan.retention_time is None:
            continue
        earliest = scan.retention_time - reach
        latest = scan.retention_time + reach
        first = max(first, int(np.searchsorted(times, earliest)))
        end = int(np.searchsorted(times, latest, "right"))
        passed = [index for index in traces if index < first]
        for index in passed:
            yield pairs[index].row, _correlation(traces.pop(index))
        intensities = _intensities(pairs[first:end], scan, settings.ms1_ppm)
        for index, intensity in enumerate(intensities, first):
            traces[index].append(intensity)
    for index, trace in traces.items():
        yield pairs[index].row, _correlation(trace)


def _intensities(
    pairs: Sequence[FreePeptides], scan: Spectrum, ppm: float
) -> Iterator[np.ndarray]:
    """For each pair, the intensity at each of its m/z values, or 0."""
    if not pairs:
        return
    mz = np.concatenate([pair.mz.ravel() for pair in pairs])
    intensity = np.zeros(len(mz))
    if len(scan.mz):
        nearest = np.searchsorted((scan.mz[1:] + scan.mz[:-1]) / 2, mz)
        is_near = np.abs(scan.mz[nearest] - mz) <= mz * ppm / 1e6
        intensity = scan.intensity[nearest] * is_near
    start = 0
    for pair in pairs:
        end = start + pair.mz.size
        yield intensity[start:end]
        start = end


def _correlation(intensities: list[np.ndarray]) -> float:
    """Correlate two peptides' fullest traces, over the scans that show either."""
    # By carrier of the linker, peptide, charge and scan.
    traces = np.array(intensities).T.reshape(2, 2, -1, len(intensities))
    scans_seen = (traces > 0).sum(axis=3)
    at_best_charge = scans_seen.max(axis=2)
    carrier = at_best_charge.min(axis=1).argmax()
    if at_best_charge[carrier].min() < _FEWEST_SCANS:
        return np.nan
    charges = scans_seen[carrier].argmax(axis=1)
    pair = traces[carrier, [0, 1], charges]
    shows_either = pair.any(axis=0)
    ranks = rankdata(pair[:, shows_either], axis=1)
    if not ranks.std(axis=1).all():
        return np.nan
    return float(np.corrcoef(ranks)[0, 1])
