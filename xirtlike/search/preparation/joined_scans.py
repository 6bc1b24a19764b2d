"""The scans of one precursor, as one spectrum: a second activation, and MS3.

Each activation is deisotoped and has its peaks scored alone, at its own tolerance. Then
the peaks are pooled, so that an ion counts once, by whichever scan shows it best. MS3
scans are scored by `ms3`.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from xirtlike.formats.spectra import Spectrum
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import MAX_PEAKS, SpectrumBatch
from xirtlike.search.scoring.peak_scores import scored_batch

_SCANS_APART = 200
_MINUTES_APART = 0.25  # an instrument takes the scans of a precursor within one cycle
_SAME_MZ = 0.02

# An MS2 scan, and those that were joined to it.
_Scans = list[Spectrum]


def with_scans_joined(
    spectra: Iterable[Spectrum], orphans: list[int]
) -> Iterator[Spectrum]:
    """Yield the first MS2 scan of each precursor, with the others in `joined`.

    Args:
        orphans: Gains the MS3 scans that belong to no MS2 scan.
    """
    waiting: deque[_Scans] = deque()
    latest: dict[tuple, _Scans] = {}
    for spectrum in spectra:
        if spectrum.ms_level > 2:
            if scans := _scans_of_parent(spectrum, waiting):
                scans.append(spectrum)
            else:
                orphans.append(spectrum.scan)
            continue
        precursor = _precursor(spectrum)
        if precursor in latest and _is_other_activation(spectrum, latest[precursor]):
            latest[precursor].append(spectrum)
            continue
        latest[precursor] = [spectrum]
        waiting.append(latest[precursor])
        if len(waiting) > _SCANS_APART:
            done = waiting.popleft()
            if latest.get(_precursor(done[0])) is done:
                del latest[_precursor(done[0])]
            yield _as_one(done)
    yield from map(_as_one, waiting)


def _precursor(spectrum: Spectrum) -> tuple:
    """The instrument repeats its m/z exactly when it returns to a precursor."""
    return spectrum.run, spectrum.charge, spectrum.precursor_mz


def _is_other_activation(spectrum: Spectrum, scans: _Scans) -> bool:
    used = [scan.activation for scan in scans if scan.ms_level == 2]
    if not (spectrum.activation and all(used)) or spectrum.activation in used:
        return False
    if spectrum.retention_time is None or scans[0].retention_time is None:
        return 0 < spectrum.scan - scans[0].scan <= _SCANS_APART
    return abs(spectrum.retention_time - scans[0].retention_time) <= _MINUTES_APART


def _scans_of_parent(ms3: Spectrum, waiting: deque[_Scans]) -> _Scans | None:
    """Where a file names no parent, it is the latest MS2 scan with that peak."""
    for scans in reversed(waiting):
        for scan in scans:
            if scan.ms_level != 2 or scan.run != ms3.run:
                continue
            if ms3.parent_scan is None:
                if (np.abs(scan.mz - (ms3.precursor_mz or 0)) < _SAME_MZ).any():
                    return scans
            elif scan.scan == ms3.parent_scan:
                return scans
    return None


def _as_one(scans: _Scans) -> Spectrum:
    """The activations share MAX_PEAKS; the shorter leave their share to the longer."""
    if len(scans) == 1:
        return scans[0]
    room = MAX_PEAKS
    pooled = [number for number, scan in enumerate(scans) if scan.ms_level == 2]
    pooled.sort(key=lambda number: len(scans[number].mz))
    for done, number in enumerate(pooled):
        scans[number] = most_intense(scans[number], room // (len(pooled) - done))
        room -= len(scans[number].mz)
    return replace(scans[0], joined=tuple(scans[1:]))


def most_intense(spectrum: Spectrum, count: int) -> Spectrum:
    """The spectrum with at most so many peaks."""
    if len(spectrum.mz) <= count:
        return spectrum
    kept = np.sort(np.argsort(-spectrum.intensity, kind="stable")[:count])
    return replace(spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept])


def joined_batch(queries: Sequence[Query]) -> SpectrumBatch:
    """As `scored_batch`, with the peaks of each query's other activations among its own."""
    scans = [scan for query in queries for scan in (query, *query.joined)]
    batch = scored_batch(scans)
    if len(scans) == len(queries):
        return batch
    counts = np.array([1 + len(query.joined) for query in queries])
    firsts = np.cumsum(counts) - counts
    peaks = [
        _pooled_peaks(batch, first, query)
        for first, query in zip(firsts, queries, strict=True)
    ]
    return batch._replace(
        peaks=np.concatenate(peaks),
        first_peak=np.cumsum([0, *map(len, peaks)]),
        mass=batch.mass[firsts],
        series=batch.series[firsts],
        intensity=np.add.reduceat(batch.intensity, firsts),
    )


def _pooled_peaks(batch: SpectrumBatch, first: int, query: Query) -> np.ndarray:
    """The PEAK records of a query's scans, which start at `first`, by mass."""
    bounds = batch.first_peak[first:]
    pooled = [batch.peaks[bounds[0] : bounds[1]]]
    clusters = len(query.mz)
    for number, scan in enumerate(query.joined, 1):
        peaks = batch.peaks[bounds[number] + 1 : bounds[number + 1] - 1]  # no sentinels
        peaks["cluster"] += clusters
        clusters += len(scan.mz)
        pooled.append(peaks)
    peaks = np.concatenate(pooled)
    return peaks[np.argsort(peaks["mass"], kind="stable")]
