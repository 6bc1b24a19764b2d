"""One peak list through the search, in batches, so that memory does not grow."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra import PeakList, Spectrum, read_spectra
from xirtlike.search.matching import Engine, MatchedSpectra, match_spectra
from xirtlike.search.preparation.isotope_pairs import marked_by_twins
from xirtlike.search.preparation.queries import (
    MAX_CHARGE,
    MarkedSpectrum,
    MassOffset,
    possible_charges,
)
from xirtlike.search.recalibration import ErrorsByRun, mass_offsets, with_errors_of
from xirtlike.search.records import CANDIDATE, MAX_MASS, MAX_PEAKS
from xirtlike.search.rows import Tabulator
from xirtlike.search.scoring.best_matches import BestMatches

_BLOCK = 4096  # spectra that are read and recalibrated together
_BATCH = 512  # spectra that one thread takes at a time
_EXHAUSTIVE_BATCH = 16
_FEWEST_PEAKS = 3
_NAMED_PROBLEMS = 5
_LEAST_INTENSITY = 1e-30  # the kernels keep intensities in single precision
_MOST_INTENSITY = 1e30
_PAST_LIMITS = (
    f"a precursor outside charge 1 to {MAX_CHARGE} or above {MAX_MASS:,.0f} Da"
)


@dataclass
class FileRecord:
    """What became of the spectra of one file.

    Attributes:
        spectra: How many MS2 spectra could be read.
        matched: How many of them a candidate fits.
        methods: Spectra by activation and analyser, as the file states them.
        without_activation: Spectra by run, of those that state none.
        unsearched: Spectra by the reason why they were not searched.
        unreadable: How many spectra are damaged.
        problems: The place and cause of the first few of those.
        warnings: What else the reader has to say.
        offsets: By run, the last (precursor, fragment) offset in ppm that was taken
            off.
    """

    spectra: int = 0
    matched: int = 0
    methods: dict[str, int] = field(default_factory=Counter)
    without_activation: dict[str, int] = field(default_factory=Counter)
    unsearched: dict[str, int] = field(default_factory=Counter)
    unreadable: int = 0
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    offsets: dict[str, MassOffset] = field(default_factory=dict)

    def note_unreadable(self, problem: str) -> None:
        """Count a damaged spectrum."""
        self.unreadable += 1
        if len(self.problems) < _NAMED_PROBLEMS:
            self.problems.append(problem)


def search_file(
    engine: Engine,
    peak_list: PeakList,
    fraction_dimensions: Sequence[str],
    threads: int,
    record: FileRecord,
) -> Iterator[pa.Table]:
    """Search one file.

    Args:
        engine: What to search in.
        peak_list: The file.
        fraction_dimensions: The dimensions whose fractions a run's name may tell.
        threads: How many batches are searched side by side.
        record: Filled in along the way.

    Yields:
        The matches in the order of the file; at least one table, even if it is empty.
    """
    file_name = peak_list.path.name.encode(errors="replace").decode()
    tabulator = Tabulator(engine, file_name, fraction_dimensions)
    spectra = read_spectra(
        peak_list, unreadable=record.note_unreadable, renumbered=record.warnings.append
    )
    marked = marked_by_twins(_searchable(spectra, record), engine.settings)
    jobs = (
        partial(_search_batch, engine, tabulator, *batch)
        for batch in _batches(engine, marked, threads, record)
    )
    for table in _in_order(jobs, threads):
        record.matched += len(table)
        yield table
    if not record.matched:
        no_candidates = np.zeros(0, CANDIDATE)
        nothing = BestMatches(no_candidates, np.zeros(0), np.zeros(0), no_candidates)
        yield tabulator.table(MatchedSpectra([], np.zeros(0, np.int64), nothing))


def _search_batch(
    engine: Engine,
    tabulator: Tabulator,
    spectra: list[MarkedSpectrum],
    offsets: dict[str, MassOffset],
) -> pa.Table:
    return tabulator.table(match_spectra(engine, spectra, offsets))


def _batches(
    engine: Engine, spectra: Iterator[MarkedSpectrum], threads: int, record: FileRecord
) -> Iterator[tuple[list[MarkedSpectrum], dict[str, MassOffset]]]:
    """Read spectra block by block, recalibrate, and cut each block into batches.

    Args:
        engine: What to search in.
        spectra: Of one file.
        threads: A short block is shared out among them.
        record: Gains the offsets of the runs, which also come with each batch.
    """
    errors: ErrorsByRun = {}
    while block := list(islice(spectra, _BLOCK)):
        if engine.settings.recalibrate:
            errors = with_errors_of(engine, block, errors)
            record.offsets = mass_offsets(errors)
        size = min(_BATCH, len(block) // threads + 1)
        if engine.settings.exhaustive:
            size = _EXHAUSTIVE_BATCH
        for start in range(0, len(block), size):
            yield block[start : start + size], record.offsets


def _in_order(
    jobs: Iterable[Callable[[], pa.Table]], threads: int
) -> Iterator[pa.Table]:
    """Run jobs on threads, and yield their results in order.

    Args:
        jobs: Enough are taken ahead to last while the next block is read.
        threads: How many run side by side.
    """
    if threads == 1:
        yield from (job() for job in jobs)
        return
    most_waiting = max(_BLOCK // _BATCH, 2 * threads)
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future] = deque()
    try:
        for job in jobs:
            waiting.append(pool.submit(job))
            if len(waiting) > most_waiting:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _searchable(spectra: Iterable[Spectrum], record: FileRecord) -> Iterator[Spectrum]:
    """The spectra that can be searched, each cut down to its most intense peaks.

    Args:
        spectra: Of one file.
        record: Counts them all, and why any is left out.
    """
    for spectrum in spectra:
        record.spectra += 1
        analyser = " in an ion trap" if spectrum.ion_trap else ""
        record.methods[(spectrum.activation or "activation not stated") + analyser] += 1
        if not spectrum.activation:
            record.without_activation[spectrum.run] += 1
        spectrum = _with_usable_peaks(spectrum)
        if not spectrum.precursor_mz or spectrum.precursor_mz < PROTON:
            record.unsearched["no precursor m/z"] += 1
        elif not possible_charges(spectrum):
            record.unsearched[_PAST_LIMITS] += 1
        elif len(spectrum.mz) < _FEWEST_PEAKS:
            record.unsearched[f"fewer than {_FEWEST_PEAKS} peaks"] += 1
        else:
            yield spectrum


def _with_usable_peaks(spectrum: Spectrum) -> Spectrum:
    intensity = spectrum.intensity
    is_usable = (intensity > _LEAST_INTENSITY) & (intensity < _MOST_INTENSITY)
    (kept,) = is_usable.nonzero()
    if len(kept) > MAX_PEAKS:
        most_intense = np.argsort(-intensity[kept], kind="stable")[:MAX_PEAKS]
        kept = np.sort(kept[most_intense])
    if len(kept) == len(intensity):
        return spectrum
    return replace(spectrum, mz=spectrum.mz[kept], intensity=intensity[kept])
