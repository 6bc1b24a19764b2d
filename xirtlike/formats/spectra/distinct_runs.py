"""Several peak lists as one set of spectra: no spectrum twice, and no two runs under one name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from xirtlike.formats.spectra.peak_lists import (
    PeakList,
    read_spectra,
    spectrum_files,
    spectrum_format,
)
from xirtlike.formats.spectra.run_names import qualified_run, run_from_file, run_key
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import identify
from xirtlike.runtime.console import log

# Of two files of one run, the one that states more about its scans is kept.
FORMAT_PREFERENCE = {"mzML": 0, "Thermo RAW": 1, "MGF": 2}

_SAME_MINUTES = 1 / 60  # some peak lists round to whole seconds
_SAME_MZ = 0.02
_SAME_ISOTOPE_CLUSTER_MZ = 2.5  # converters differ in the isotope peak that they list
_SAME_RUN_SHARE = 0.8
_OPENING_SPECTRA = 5
_FEWEST_TO_RECOGNISE = (
    10  # spectra whose times and precursors identify a run under another name
)
_HEADER = np.dtype(
    [
        ("position", int),
        ("scan", int),
        ("minutes", float),
        ("mz", float),
        ("peak_hash", int),
    ]
)


@dataclass(frozen=True, eq=False)
class _Run:
    """The MS2 spectra that one file holds of one run."""

    path: Path
    name: str
    headers: np.ndarray  # of _HEADER; NaN where no time is stated
    has_scans: bool
    is_titled: bool  # its name comes from the titles, not from the file's name

    @property
    def is_timed(self) -> bool:
        return not np.isnan(self.headers["minutes"]).any()


def distinct_peak_lists(paths: str | Path | Iterable[str | Path]) -> list[PeakList]:
    """Decide what to read of each file, with a warning for whatever is left out or renamed.

    Args:
        paths: Files and folders.

    Returns:
        The files, in order, for `read_spectra`. One that only repeats others is left out.

    Raises:
        InputError: If a file cannot be read.
    """
    files = spectrum_files(paths)
    preferred_first = sorted(
        _suspects(files), key=lambda file: FORMAT_PREFERENCE[spectrum_format(file)]
    )
    runs = [run for file in preferred_first for run in _runs_in(file)]
    repeated: dict[Path, list[int]] = defaultdict(list)
    kept: list[_Run] = []
    for run in runs:
        is_repeat = _repeats(run, kept)
        repeated[run.path] += run.headers["position"][is_repeat].tolist()
        if not is_repeat.all():
            kept.append(run)
    new_names = _new_names(kept)
    all_repeats = {run.path for run in runs} - {run.path for run in kept}
    return [
        PeakList(file, tuple(new_names[file]), tuple(sorted(repeated[file])))
        for file in files
        if file not in all_repeats
    ]


def _headers(file: Path) -> Iterator[Spectrum]:
    """Whoever reads the peaks later reports what is wrong with single spectra."""
    return read_spectra(
        file, with_peaks=False, unreadable=lambda _: None, renumbered=lambda _: None
    )


def _suspects(files: list[Path]) -> list[Path]:
    """The files that share a run's name or their first spectra with another. Most need not be read whole."""
    if len(files) < 2:
        return []
    marks: dict[Path, set[object]] = {}
    for file in files:
        opening = list(islice(_headers(file), _OPENING_SPECTRA))
        runs = {spectrum.run for spectrum in opening}
        is_titled = spectrum_format(file) == "MGF" or runs - {run_from_file(file.name)}
        if is_titled:
            runs = {spectrum.run for spectrum in _headers(file)}
        peaks = tuple(spectrum.peak_hash for spectrum in opening)
        precursors = tuple(round(spectrum.precursor_mz or 0) for spectrum in opening)
        marks[file] = {*map(run_key, runs), peaks, precursors}
    counts = Counter(mark for own in marks.values() for mark in own)
    return [file for file in files if any(counts[mark] > 1 for mark in marks[file])]


def _runs_in(file: Path) -> Iterator[_Run]:
    rows = defaultdict(list)
    titles = {}
    without_scans = set()
    for spectrum in _headers(file):
        minutes = np.nan if spectrum.retention_time is None else spectrum.retention_time
        mz = spectrum.precursor_mz or 0.0
        rows[spectrum.run].append(
            (spectrum.position, spectrum.scan, minutes, mz, spectrum.peak_hash)
        )
        titles[spectrum.run] = spectrum.title
        if spectrum.scan_is_position:
            without_scans.add(spectrum.run)
    for name, headers in rows.items():
        yield _Run(
            path=file,
            name=name,
            headers=np.array(headers, _HEADER),
            has_scans=name not in without_scans,
            is_titled=identify(titles[name]).run == name,
        )


def _repeats(run: _Run, earlier_runs: list[_Run]) -> np.ndarray:
    """Which spectra of a run an earlier file holds too; shape (spectra,)."""
    is_repeat = np.zeros(len(run.headers), bool)
    for earlier in earlier_runs:
        if earlier.path == run.path:
            continue
        if run_key(earlier.name) == run_key(run.name):
            shared = _shared_spectra(run, earlier)
        else:
            shared = _renamed_spectra(run, earlier)
        if (shared & ~is_repeat).any():
            log.warning(
                "%s repeats %d of its %d spectra of run '%s' from %s. They are read from the latter only.",
                *(run.path, shared.sum(), len(shared), run.name, earlier.path),
            )
        is_repeat |= shared
    return is_repeat


def _renamed_spectra(run: _Run, other: _Run) -> np.ndarray:
    """Which spectra are also in a run of another name: a copy, or another conversion of one raw file."""
    count = len(run.headers)
    # Runs that titles name differently are taken at their word.
    if not (run.is_titled and other.is_titled):
        if run.headers.tobytes() == other.headers.tobytes():
            return np.ones(count, bool)
        if (
            run.is_timed
            and other.is_timed
            and min(count, len(other.headers)) >= _FEWEST_TO_RECOGNISE
        ):
            return _if_mostly_shared(
                run, other, {"mz": _SAME_MZ, "minutes": _SAME_MINUTES}
            )
    return np.zeros(count, bool)


def _shared_spectra(run: _Run, other: _Run) -> np.ndarray:
    """Which spectra are also in another run of the same name; none if the two are different runs."""
    timed = run.is_timed and other.is_timed
    in_time = {"minutes": _SAME_MINUTES} if timed else {}
    if run.has_scans and other.has_scans:
        shared = _has_neighbour(
            run, other, {"scan": 0.5, "mz": _SAME_ISOTOPE_CLUSTER_MZ, **in_time}
        )
        same_number = np.isin(run.headers["scan"], other.headers["scan"])
        if shared.any() and shared.sum() >= _SAME_RUN_SHARE * same_number.sum():
            return shared
        if not timed:
            return np.zeros(len(shared), bool)
    # The two files may number their spectra differently.
    place = in_time or {"position": 0.5}
    return _if_mostly_shared(run, other, {"mz": _SAME_MZ, **place})


def _if_mostly_shared(
    run: _Run, other: _Run, tolerances: dict[str, float]
) -> np.ndarray:
    """As `_has_neighbour`, but none if so few agree that it may be by chance."""
    shared = _has_neighbour(run, other, tolerances)
    fewest = min(len(run.headers), len(other.headers))
    return shared & (shared.sum() >= _SAME_RUN_SHARE * fewest)


def _has_neighbour(run: _Run, other: _Run, tolerances: dict[str, float]) -> np.ndarray:
    """Whether the other run has a spectrum that agrees with each within all tolerances."""
    from scipy.spatial import KDTree

    def points(headers: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [headers[name] / tolerance for name, tolerance in tolerances.items()]
        )

    distances, _ = KDTree(points(other.headers)).query(
        points(run.headers), p=np.inf, distance_upper_bound=1
    )
    return np.isfinite(distances)


def _new_names(runs: list[_Run]) -> dict[Path, list[tuple[str, str]]]:
    """For each file, (old, new) for its runs that must be set apart."""
    namesakes = defaultdict(list)
    for run in runs:
        namesakes[run_key(run.name)].append(run)
    new_names = defaultdict(list)
    for group in namesakes.values():
        if not any(
            _differ(run, other)
            for run in group
            for other in group
            if run.path != other.path
        ):
            continue
        described = []
        for run in group:
            others = [other.path for other in group if other.path != run.path]
            name = qualified_run(run.name, run.path, others)
            new_names[run.path].append((run.name, name))
            described.append(f"'{name}' ({run.path})")
        log.warning(
            "Different runs are named '%s'. They are kept apart as %s.",
            run.name,
            ", ".join(described),
        )
    return new_names


def _differ(run: _Run, other: _Run) -> bool:
    """One run may be split over files, say by activation. Such parts have no scan in common."""
    if _shared_spectra(run, other).any():
        return False
    same_file_name = run.path.name.casefold() == other.path.name.casefold()
    return same_file_name or bool(
        np.isin(run.headers["scan"], other.headers["scan"]).any()
    )
