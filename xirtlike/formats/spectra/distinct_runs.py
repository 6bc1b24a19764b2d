"""Several peak lists as one: no spectrum twice, and no two runs under one name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, permutations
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

_BEST_FORMAT_FIRST = ("mzML", "Thermo RAW", "MGF")
_SAME_MINUTES = 1 / 60  # some peak lists round to whole seconds
_SAME_MZ = 0.02
_SAME_ISOTOPE_CLUSTER_MZ = 2.5  # converters differ in the isotope peak that they list
_SAME_RUN_SHARE = 0.8
_OPENING_SPECTRA = 5
_FEWEST_TO_RECOGNISE = 10  # spectra that identify a run under another name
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
class _ListedRun:
    """The MS2 spectra that one file holds of one run.

    Attributes:
        path: The file.
        name: Of the run.
        headers: Of `_HEADER`, with NaN where no time is stated; shape (spectra,).
        has_scans: The file states a scan for each spectrum.
        is_titled: The name comes from the titles, not from the file's name.
    """

    path: Path
    name: str
    headers: np.ndarray
    has_scans: bool
    is_titled: bool

    @property
    def is_timed(self) -> bool:
        return not np.isnan(self.headers["minutes"]).any()

    def __len__(self) -> int:
        return len(self.headers)

    def shared_scans(self, other: "_ListedRun") -> int:
        """How many of the scan numbers the other run uses too."""
        return int(np.isin(self.headers["scan"], other.headers["scan"]).sum())


def distinct_peak_lists(paths: str | Path | Iterable[str | Path]) -> list[PeakList]:
    """Decide what to read of each file, and warn of what is left out or renamed.

    Args:
        paths: Files and folders.

    Returns:
        The files in order, for `read_spectra`, but for those that only repeat others.

    Raises:
        InputError: If a file cannot be read.
    """
    files = spectrum_files(paths)
    suspects = _suspects(files)
    suspects.sort(key=format_rank)
    repeated: dict[Path, list[int]] = defaultdict(list)
    kept: list[_ListedRun] = []
    for file in suspects:
        for run in _runs_in(file):
            is_repeat = _repeats(run, kept)
            repeated[file] += run.headers["position"][is_repeat].tolist()
            if not is_repeat.all():
                kept.append(run)

    new_names = _new_names(kept)
    only_repeats = repeated.keys() - {run.path for run in kept}
    peak_lists = []
    for file in files:
        if file not in only_repeats:
            positions = tuple(sorted(repeated[file]))
            peak_lists.append(PeakList(file, tuple(new_names[file]), positions))
    return peak_lists


def format_rank(file: Path) -> int:
    """Of two files of one run, the one of lower rank states more about its scans.

    Args:
        file: A peak list.
    """
    return _BEST_FORMAT_FIRST.index(spectrum_format(file))


def _headers(file: Path) -> Iterator[Spectrum]:
    """Whoever reads the peaks later reports what is wrong with single spectra."""
    return read_spectra(
        file, with_peaks=False, unreadable=lambda _: None, renumbered=lambda _: None
    )


def _suspects(files: list[Path]) -> list[Path]:
    """The files that share a run's name or their first spectra with another."""
    if len(files) < 2:
        return []
    marks = {file: _marks_of(file) for file in files}
    counts = Counter(chain.from_iterable(marks.values()))
    shared = {mark for mark, count in counts.items() if count > 1}
    return [file for file in files if marks[file] & shared]


def _marks_of(file: Path) -> set[object]:
    """Its runs, first peaks and first precursors. Most files need not be read whole."""
    opening = list(islice(_headers(file), _OPENING_SPECTRA))
    runs = {spectrum.run for spectrum in opening}
    titled_runs = runs - {run_from_file(file.name)}
    if titled_runs or spectrum_format(file) == "MGF":
        runs = {spectrum.run for spectrum in _headers(file)}
    peaks = tuple(spectrum.peak_hash for spectrum in opening)
    precursors = tuple(round(spectrum.precursor_mz or 0) for spectrum in opening)
    return {*map(run_key, runs), peaks, precursors}


def _runs_in(file: Path) -> Iterator[_ListedRun]:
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
        yield _ListedRun(
            path=file,
            name=name,
            headers=np.array(headers, _HEADER),
            has_scans=name not in without_scans,
            is_titled=identify(titles[name]).run == name,
        )


def _repeats(run: _ListedRun, earlier_runs: list[_ListedRun]) -> np.ndarray:
    """Find the spectra of a run that an earlier file holds too, and warn of them.

    Args:
        run: The run in question.
        earlier_runs: Those that will be read.

    Returns:
        Booleans; shape (spectra,).
    """
    is_repeat = np.zeros(len(run), bool)
    for earlier in earlier_runs:
        if earlier.path == run.path:
            continue
        if run_key(earlier.name) == run_key(run.name):
            shared = _shared_spectra(run, earlier)
        else:
            shared = _renamed_spectra(run, earlier)
        if (shared & ~is_repeat).any():
            log.warning(
                "%s repeats %d of its %d spectra of run '%s' from %s. "
                "They are read from the latter only.",
                run.path,
                shared.sum(),
                len(shared),
                run.name,
                earlier.path,
            )
        is_repeat |= shared
    return is_repeat


def _renamed_spectra(run: _ListedRun, other: _ListedRun) -> np.ndarray:
    """Which spectra are also in a copy, or another conversion, under another name."""
    none = np.zeros(len(run), bool)
    if run.is_titled and other.is_titled:
        return none  # titles are taken at their word
    if run.headers.tobytes() == other.headers.tobytes():
        return ~none
    if not (run.is_timed and other.is_timed):
        return none
    if min(len(run), len(other)) < _FEWEST_TO_RECOGNISE:
        return none
    return _if_mostly_shared(run, other, mz=_SAME_MZ, minutes=_SAME_MINUTES)


def _shared_spectra(run: _ListedRun, other: _ListedRun) -> np.ndarray:
    """Which spectra are also in a run of the same name; none if that is another run."""
    timed = run.is_timed and other.is_timed
    in_time = {"minutes": _SAME_MINUTES} if timed else {}
    if run.has_scans and other.has_scans:
        shared = _has_neighbour(
            run, other, scan=0.5, mz=_SAME_ISOTOPE_CLUSTER_MZ, **in_time
        )
        needed = _SAME_RUN_SHARE * run.shared_scans(other)
        if shared.any() and shared.sum() >= needed:
            return shared
        if not timed:
            return np.zeros(len(run), bool)
    # The two files may number their spectra differently.
    place = in_time or {"position": 0.5}
    return _if_mostly_shared(run, other, mz=_SAME_MZ, **place)


def _if_mostly_shared(
    run: _ListedRun, other: _ListedRun, **tolerances: float
) -> np.ndarray:
    """As `_has_neighbour`, but none if so few agree that it may be by chance."""
    shared = _has_neighbour(run, other, **tolerances)
    needed = _SAME_RUN_SHARE * min(len(run), len(other))
    return shared & (shared.sum() >= needed)


def _has_neighbour(
    run: _ListedRun, other: _ListedRun, **tolerances: float
) -> np.ndarray:
    """Find the spectra of a run that agree with one of another.

    Args:
        run: The run in question.
        other: Where to look.
        tolerances: By field of `_HEADER`. All must be met.

    Returns:
        Booleans; shape (spectra,).
    """
    from scipy.spatial import KDTree

    def points(headers: np.ndarray) -> np.ndarray:
        scaled = [headers[name] / width for name, width in tolerances.items()]
        return np.column_stack(scaled)

    tree = KDTree(points(other.headers))
    distances, _ = tree.query(points(run.headers), p=np.inf, distance_upper_bound=1)
    return np.isfinite(distances)


def _new_names(runs: list[_ListedRun]) -> dict[Path, list[tuple[str, str]]]:
    """For each file, (old, new) for its runs that must be set apart."""
    namesakes = defaultdict(list)
    for run in runs:
        namesakes[run_key(run.name)].append(run)
    new_names = defaultdict(list)
    for group in namesakes.values():
        if not any(_differ(*pair) for pair in permutations(group, 2)):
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


def _differ(run: _ListedRun, other: _ListedRun) -> bool:
    """One run may be split over files, say by activation. Such parts share no scan."""
    if run.path == other.path or _shared_spectra(run, other).any():
        return False
    same_file_name = run.path.name.casefold() == other.path.name.casefold()
    return same_file_name or run.shared_scans(other) > 0
