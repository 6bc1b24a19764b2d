"""Several peak lists as one: no spectrum twice, and no two runs under one name."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.spectra.peak_lists import (
    PeakList,
    format_rank,
    read_spectra,
    spectrum_files,
    spectrum_format,
)
from xirtlike.formats.spectra.run_identity import (
    FileRun,
    distinct_names,
    earlier_sharing,
    if_most,
    renumbered_spectra,
    shared_spectra,
)
from xirtlike.formats.spectra.run_names import run_from_file, run_key
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import identify
from xirtlike.runtime.console import log
from xirtlike.runtime.resources import Paths

_OPENING_SPECTRA = 200
_IN_A_ROW = 5  # precursors, which two different runs all but never share
_FEWEST_TO_RECOGNISE = 10  # spectra that identify a run under another name
_COLUMNS = ["position", "scan", "minutes", "mz", "content"]


def distinct_peak_lists(paths: Paths) -> list[PeakList]:
    """Decide what to read of each file, and warn of what is left out or renamed.

    Returns:
        The files in order, for `read_spectra`, but for those that only repeat others.
    """
    files = spectrum_files(paths)
    repeated: dict[Path, list[int]] = defaultdict(list)
    namesakes = defaultdict(list)
    kept: list[FileRun] = []
    for file in sorted(_suspects(files), key=format_rank):
        earlier_runs = kept.copy()
        for run in _runs_in(file):
            is_repeat = _repeats(run, earlier_runs)
            repeated[file] += run.spectra["position"][is_repeat].tolist()
            if not is_repeat.all():
                kept.append(run)
                namesakes[run_key(run.name)].append(run)

    new_names = defaultdict(list)
    for runs in namesakes.values():
        for run, name in distinct_names(runs).items():
            new_names[run.path].append((run.name, name))
    only_repeats = repeated.keys() - {run.path for run in kept}
    return [
        PeakList(file, tuple(new_names[file]), tuple(sorted(repeated[file])))
        for file in files
        if file not in only_repeats
    ]


def _headers(file: Path) -> Iterator[Spectrum]:
    """Whoever reads the peaks later reports what is wrong with single spectra."""
    return read_spectra(
        file, with_peaks=False, unreadable=lambda _: None, renumbered=lambda _: None
    )


def _suspects(files: list[Path]) -> list[Path]:
    """The files that share a run's name, or a row of precursors, with another."""
    if len(files) < 2:
        return []
    places = set()
    for place, earlier in enumerate(earlier_sharing(list(map(_marks_of, files)))):
        if earlier:
            places.update([place, *earlier])
    return [files[place] for place in sorted(places)]


def _marks_of(file: Path) -> np.ndarray:
    """Hashes of its runs and precursors. Of a file of one run, the opening will do."""
    spectra = list(islice(_headers(file), _OPENING_SPECTRA))
    titled_runs = {one.run for one in spectra} - {run_from_file(file.name)}
    if titled_runs or spectrum_format(file) == "MGF":
        spectra = list(_headers(file))
    precursors = [round(one.precursor_mz or 0) for one in spectra]
    starts = range(max(len(precursors) - _IN_A_ROW, 0) + 1)
    rows = [tuple(precursors[start : start + _IN_A_ROW]) for start in starts]
    runs = map(run_key, {one.run for one in spectra})
    return np.array([hash(mark) for mark in (*runs, *rows)])


def _runs_in(file: Path) -> Iterator[FileRun]:
    rows = defaultdict(list)
    titles = {}
    for one in _headers(file):
        measures = (one.retention_time, one.precursor_mz)
        content = hash((*measures, one.peak_hash))
        rows[one.run].append((one.position, one.scan, *measures, content))
        titles[one.run] = one.title
    for name, headers in rows.items():
        spectra = pd.DataFrame(headers, columns=_COLUMNS)
        spectra = spectra.astype({"minutes": float, "mz": float})
        yield FileRun(name, file, spectra, identify(titles[name]).run == name)


def _repeats(run: FileRun, earlier_runs: list[FileRun]) -> np.ndarray:
    """Which spectra of a run are read from an earlier file instead, with a warning."""
    is_repeat = np.zeros(len(run.spectra), bool)
    for earlier in earlier_runs:
        if run_key(earlier.name) == run_key(run.name):
            is_shared = shared_spectra(run, earlier)
        else:
            is_shared = _renamed_spectra(run, earlier)
        if is_shared is not None and (is_shared & ~is_repeat).any():
            log.warning(
                "%s repeats %d of its %d spectra of run '%s' from %s. "
                "They are read from the latter only.",
                *(run.path, is_shared.sum(), len(is_shared), run.name, earlier.path),
            )
            is_repeat |= is_shared
    return is_repeat


def _renamed_spectra(run: FileRun, other: FileRun) -> np.ndarray | None:
    """Those of a copy, an excerpt or another conversion under another name."""
    are_few = min(len(run.spectra), len(other.spectra)) < _FEWEST_TO_RECOGNISE
    if are_few and run.is_named and other.is_named:
        return None
    is_equal = run.spectra["content"].isin(other.spectra["content"]).to_numpy()
    is_copied = if_most(is_equal, len(other.spectra))
    if are_few or is_copied.any():
        return is_copied
    return renumbered_spectra(run, other)
