"""One peak list through the engine, in batches on several threads, so that memory does not grow with it."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra import Spectrum, read_spectra
from xirtlike.search.best_matches import BestMatches, decide
from xirtlike.search.engine import Engine
from xirtlike.search.isotope_pairs import labelled
from xirtlike.search.peaks import MAX_PEAKS, Query
from xirtlike.search.records import MATCH, MAX_MASS
from xirtlike.search.rows import Tabulator
from xirtlike.search.scoring_model import ACTIVATION_INDEX
from xirtlike.search.settings import SearchSettings, parse_tolerance

MAX_CHARGE = 12

_BATCH, _EXHAUSTIVE_BATCH = 256, 16
_UNKNOWN_CHARGES = (2, 3, 4, 5, 6)
_MIN_PEAKS = 3
_DEFAULT_TOLERANCE = {
    False: "20ppm",
    True: "0.4Da",
}  # by whether an ion trap measured the scan
_NAMED_PROBLEMS = 5


@dataclass
class SpectrumCounts:
    """What became of the spectra of one file."""

    spectra: int = 0
    methods: dict[str, int] = field(
        default_factory=Counter
    )  # activation and analyser, as the file says
    matched: int = 0
    unsearched: dict[str, int] = field(default_factory=Counter)  # by reason
    unreadable: int = 0
    problems: list[str] = field(
        default_factory=list
    )  # the first few unreadable spectra

    def note_unreadable(self, problem: str) -> None:
        self.unreadable += 1
        self.problems = [*self.problems, problem][:_NAMED_PROBLEMS]


def search_file(
    engine: Engine,
    path: Path,
    fraction_dimensions: Sequence[str],
    threads: int,
    tally: SpectrumCounts,
) -> Iterator[pd.DataFrame]:
    """Yield the matches in the order of the file; at least one table, even if empty."""
    tabulator, settings = Tabulator(engine, fraction_dimensions), engine.settings
    spectra = _searchable(read_spectra(path, unreadable=tally.note_unreadable), tally)
    if shift := engine.linker.label_shift:
        stream = labelled(
            spectra,
            shift,
            settings.precursor_ppm,
            lambda spectrum: _window(spectrum, settings),
        )
    else:
        stream = (
            (spectrum, np.zeros(len(spectrum.mz), np.int64)) for spectrum in spectra
        )
    pool, running = ThreadPoolExecutor(threads), deque[Future]()
    try:
        while True:
            batch = list(
                islice(stream, _EXHAUSTIVE_BATCH if settings.exhaustive else _BATCH)
            )
            if batch:
                running.append(pool.submit(_search_batch, engine, tabulator, batch))
            if not running:
                break
            # With one thread, reading waits for the search, so that one core is all that is used.
            if not batch or len(running) >= 2 * threads - 1:
                table = running.popleft().result()
                tally.matched += len(table)
                yield table
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    if not tally.matched:
        yield tabulator.table(
            [], [], BestMatches(np.zeros(0, MATCH), np.zeros(0), np.zeros(0, MATCH))
        )


def _tolerance(spectrum: Spectrum, settings: SearchSettings) -> tuple[float, float]:
    return parse_tolerance(
        settings.fragment_tolerance or _DEFAULT_TOLERANCE[spectrum.ion_trap]
    )


def _window(spectrum: Spectrum, settings: SearchSettings) -> np.ndarray:
    ppm, daltons = _tolerance(spectrum, settings)
    return daltons + ppm * 1e-6 * spectrum.mz


def _searchable(
    spectra: Iterable[Spectrum], tally: SpectrumCounts
) -> Iterator[Spectrum]:
    """The spectra that can be searched, each cut down to its most intense peaks."""
    for spectrum in spectra:
        tally.spectra += 1
        tally.methods[
            (spectrum.activation or "activation not stated")
            + " in an ion trap" * spectrum.ion_trap
        ] += 1
        kept = np.flatnonzero(
            (spectrum.intensity > 1e-30) & (spectrum.intensity < 1e30)
        )
        if len(kept) > MAX_PEAKS:
            kept = np.sort(
                kept[np.argsort(-spectrum.intensity[kept], kind="stable")[:MAX_PEAKS]]
            )
        if not spectrum.precursor_mz or spectrum.precursor_mz < PROTON:
            tally.unsearched["no precursor m/z"] += 1
        elif not _charges(spectrum):
            tally.unsearched[
                f"a precursor outside charge 1 to {MAX_CHARGE} or above {MAX_MASS:,.0f} Da"
            ] += 1
        elif len(kept) < _MIN_PEAKS:
            tally.unsearched[f"fewer than {_MIN_PEAKS} peaks"] += 1
        elif len(kept) < len(spectrum.mz):
            yield replace(
                spectrum, mz=spectrum.mz[kept], intensity=spectrum.intensity[kept]
            )
        else:
            yield spectrum


def _charges(spectrum: Spectrum) -> list[int]:
    charges = (spectrum.charge,) if spectrum.charge else _UNKNOWN_CHARGES
    return [
        charge
        for charge in charges
        if 0 < charge <= MAX_CHARGE and _mass(spectrum, charge) < MAX_MASS
    ]


def _mass(spectrum: Spectrum, charge: int) -> float:
    return ((spectrum.precursor_mz or 0.0) - PROTON) * charge


def queries_of(
    spectrum: Spectrum, label: np.ndarray, settings: SearchSettings
) -> list[Query]:
    """One query for each charge that the precursor may have."""
    method = (
        (spectrum.activation or "HCD").lower()
        if settings.activation == "auto"
        else settings.activation
    )
    peaks, tolerance = (
        (spectrum.mz, spectrum.intensity, label),
        _tolerance(spectrum, settings),
    )
    return [
        Query(
            *peaks,
            _mass(spectrum, charge),
            charge,
            ACTIVATION_INDEX[method],
            *tolerance,
        )
        for charge in _charges(spectrum)
    ]


def _search_batch(
    engine: Engine, tabulator: Tabulator, batch: list[tuple[Spectrum, np.ndarray]]
) -> pd.DataFrame:
    by_spectrum = [
        queries_of(spectrum, label, engine.settings) for spectrum, label in batch
    ]
    queries = [query for queries in by_spectrum for query in queries]
    source = np.repeat(np.arange(len(batch)), [len(queries) for queries in by_spectrum])
    best_matches = decide(engine.candidates(queries), engine)
    matches = best_matches.match
    order = np.lexsort((-matches["odds"], source))
    best = order[np.diff(source[order], prepend=-1) > 0]
    best = best[matches["odds"][best] > -np.inf]
    spectra, charges = (
        [batch[at][0] for at in source[best]],
        [queries[at].charge for at in best],
    )
    return tabulator.table(
        spectra, charges, BestMatches(*(column[best] for column in best_matches))
    )
