"""One peak list through the search, in batches, so that memory does not grow."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np
import pyarrow as pa

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra import PeakList, Spectrum, read_spectra
from xirtlike.formats.spectra.mobility import cross_sections
from xirtlike.search.matching import Engine, MatchedSpectra, match_spectra
from xirtlike.search.preparation.isotope_pairs import marked_by_twins
from xirtlike.search.preparation.joined_scans import most_intense, with_scans_joined
from xirtlike.search.preparation.queries import (
    MAX_CHARGE,
    MarkedSpectrum,
    possible_charges,
)
from xirtlike.search.recalibration import Anchor, Calibration, add_anchors, is_confident
from xirtlike.search.records import CROSSLINK, MAX_MASS, MAX_PEAKS
from xirtlike.search.rows import Tabulator

# A search's table has these only if some match has a value.
OPTIONAL_COLUMNS = ("JoinedScans", "mobility", "ccs")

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

_Searched = tuple[pa.Table, dict[str, float]]  # a batch, and its `confident_counts`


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
        joined: How many scans were joined to an earlier one of their precursor.
        confident: As `confident_counts` gives them.
        columns: Those of `OPTIONAL_COLUMNS` that have a value.
        anchors: By run, the matches that it was recalibrated on.
    """

    spectra: int = 0
    matched: int = 0
    methods: dict[str, int] = field(default_factory=Counter)
    without_activation: dict[str, int] = field(default_factory=Counter)
    unsearched: dict[str, int] = field(default_factory=Counter)
    unreadable: int = 0
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    joined: int = 0
    confident: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    columns: list[str] = field(default_factory=list)
    anchors: dict[str, list[Anchor]] = field(default_factory=dict)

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
    """Yield the matches in the order of the file: at least one table, even if empty.

    Args:
        fraction_dimensions: The dimensions whose fractions a run's name may tell.
        record: Filled in along the way.
    """
    file_name = peak_list.path.name.encode(errors="replace").decode()
    tabulator = Tabulator(engine, file_name, fraction_dimensions)
    spectra = _precursors(peak_list, engine, record)
    marked = marked_by_twins(spectra, engine.settings)
    jobs = (
        partial(_search_batch, engine, tabulator, batch)
        for batch in _batches(engine, marked, threads, record)
    )
    for table, confident in _in_order(jobs, threads):
        record.matched += len(table)
        for kind, count in confident.items():
            record.confident[kind] += count
        for name in OPTIONAL_COLUMNS:
            if table[name].null_count < len(table) and name not in record.columns:
                record.columns.append(name)
        yield table
    if not record.matched:
        yield _with_optional_columns(tabulator.empty_table(), [], np.zeros(0))


def confident_counts(engine: Engine, matched: MatchedSpectra) -> dict[str, float]:
    """Confident targets less the wrong ones that decoys suggest: of `crosslinks` and `others`."""
    matches = matched.best.match[is_confident(matched)]
    is_crosslink = engine.model.hypotheses["kind"][matches["hypothesis"]] == CROSSLINK
    per_decoy = -1 / (engine.settings.decoys_per_target or 1)
    first, second = (
        np.where(engine.database.is_decoy(side), per_decoy, 1)
        for side in matches["peptide"].T
    )
    return {
        "crosslinks": float((first * second)[is_crosslink].sum()),
        "others": float(first[~is_crosslink].sum()),
    }


def _precursors(
    peak_list: PeakList, engine: Engine, record: FileRecord
) -> Iterator[Spectrum]:
    """A spectrum for each. MS3 scans show a peptide only if the linker cleaves."""
    settings = engine.settings
    levels = (2, 3) if settings.join_scans and settings.linker().stubs else (2,)
    read = read_spectra(
        peak_list,
        levels,
        unreadable=record.note_unreadable,
        renumbered=record.warnings.append,
    )
    spectra = searchable(read, record)
    orphans: list[int] = []
    if settings.join_scans:
        spectra = with_scans_joined(spectra, orphans)
    for spectrum in spectra:
        record.joined += len(spectrum.joined)
        yield spectrum
    if orphans:
        record.warnings.append(
            f"{peak_list.path}: {len(orphans):,} MS3 scans are not used, first scan "
            f"{orphans[0]}, since their MS2 scan is missing or was not searched."
        )


def _search_batch(
    engine: Engine, tabulator: Tabulator, spectra: list[MarkedSpectrum]
) -> _Searched:
    matched = match_spectra(engine, spectra)
    table = tabulator.table(matched)
    table = _with_optional_columns(table, matched.spectra, matched.charges)
    return table, confident_counts(engine, matched)


def _with_optional_columns(
    table: pa.Table, spectra: list[Spectrum], charges: np.ndarray
) -> pa.Table:
    joined = [
        ";".join(str(scan.scan) for scan in one.joined) or None for one in spectra
    ]
    mobility = np.array([one.mobility for one in spectra], float)
    mz = np.array([one.precursor_mz for one in spectra], float)
    columns = (
        pa.array(joined, pa.large_string()),
        pa.array(mobility.round(5), from_pandas=True),
        pa.array(cross_sections(mobility, mz, charges).round(2), from_pandas=True),
    )
    for name, column in zip(OPTIONAL_COLUMNS, columns, strict=True):
        table = table.append_column(name, column)
    return table


def _batches(
    engine: Engine, spectra: Iterator[MarkedSpectrum], threads: int, record: FileRecord
) -> Iterator[list[MarkedSpectrum]]:
    """Read block by block, recalibrate, and share a short block among the threads."""
    while block := list(islice(spectra, _BLOCK)):
        if engine.settings.recalibrate:
            add_anchors(engine, [marked.spectrum for marked in block], record.anchors)
            calibration = Calibration(record.anchors)
            block = [
                MarkedSpectrum(one, marks, calibration.offset(one.run, one.scan))
                for one, marks, _ in block
            ]
        size = min(_BATCH, len(block) // threads + 1)
        if engine.settings.exhaustive:
            size = _EXHAUSTIVE_BATCH
        for start in range(0, len(block), size):
            yield block[start : start + size]


def _in_order(
    jobs: Iterable[Callable[[], _Searched]], threads: int
) -> Iterator[_Searched]:
    """Run jobs on threads, enough ahead to last while the next block is read."""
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


def searchable(spectra: Iterable[Spectrum], record: FileRecord) -> Iterator[Spectrum]:
    """Each cut down to its most intense peaks. `record` counts those left out."""
    for spectrum in spectra:
        spectrum = _with_usable_peaks(spectrum)
        if spectrum.ms_level > 2:
            if len(spectrum.mz):
                yield spectrum
            continue
        record.spectra += 1
        analyser = " in an ion trap" if spectrum.ion_trap else ""
        record.methods[(spectrum.activation or "activation not stated") + analyser] += 1
        if not spectrum.activation:
            record.without_activation[spectrum.run] += 1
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
    if not is_usable.all():
        spectrum = replace(
            spectrum, mz=spectrum.mz[is_usable], intensity=intensity[is_usable]
        )
    return most_intense(spectrum, MAX_PEAKS)
