"""Which spectra are the same, and which runs: for peak lists and results alike.

A spectrum is known by its run and scan. Its time and precursor tell whether two that
share these are really one. Only the best match of a spectrum counts, so two spectra
under one name would cost a match, and one spectrum under two would count twice.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.spectra.run_names import qualified_run
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.runtime.console import log
from xirtlike.runtime.file_names import readable

SAME_MINUTES = 0.02  # some files round to two decimals, or to whole seconds
# A spectrum whose run and scan are taken gets its scan raised by a multiple of this.
REPEAT_STEP = 10_000_000

_ISOLATION_MZ = 5.0  # precursors further apart were not fragmented together
_SAME_MZ = 0.02
_SAME_RUN_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class FileRun:
    """What one file holds of one run.

    Attributes:
        spectra: The columns `scan`, `minutes` and `mz`, with NaN where unknown.
        is_named: The file states the run, which is otherwise only the file's name.
        rough_mz: For precursors that were worked out, how far off they may be.
        has_targets: False for a file of decoys, which belongs to another's run.
    """

    name: str
    path: Path
    spectra: pd.DataFrame
    is_named: bool
    rough_mz: float = 0.0
    has_targets: bool = True


def shared_spectra(run: FileRun, other: FileRun) -> np.ndarray | None:
    """Which of a run's spectra its namesake holds too; None if nothing tells."""
    own = run.spectra.assign(row=np.arange(len(run.spectra))).dropna(subset="scan")
    both = own.merge(other.spectra, on="scan", suffixes=("", "_other"))
    minutes_apart = (both["minutes"] - both["minutes_other"]).abs()
    mz_apart = (both["mz"] - both["mz_other"]).abs()
    is_compared = minutes_apart.notna() | mz_apart.notna()
    differs = minutes_apart > SAME_MINUTES
    differs |= mz_apart > max(_ISOLATION_MZ, run.rough_mz)

    is_shared = np.zeros(len(run.spectra), bool)
    is_shared[both["row"][is_compared & ~differs]] = True
    if 2 * is_shared.sum() > both["row"][is_compared].nunique():
        return is_shared
    is_shared = renumbered_spectra(run, other)
    return is_shared if is_shared.any() or is_compared.any() else None


def renumbered_spectra(run: FileRun, other: FileRun) -> np.ndarray:
    """The spectra that agree in time and precursor; none if so few may be chance."""
    from scipy.spatial import KDTree

    own, theirs = (
        one.spectra[["minutes", "mz"]].to_numpy(float) / (SAME_MINUTES, _SAME_MZ)
        for one in (run, other)
    )
    if run.rough_mz or np.isnan(own).any() or np.isnan(theirs).any():
        return np.zeros(len(own), bool)
    distances, _ = KDTree(theirs).query(own, p=np.inf, distance_upper_bound=1)
    return if_most(np.isfinite(distances), len(theirs))


def if_most(
    is_shared: np.ndarray, other_size: int, share: float = _SAME_RUN_SHARE
) -> np.ndarray:
    """The shared rows if they are most of the smaller of two files, else none."""
    return is_shared & (is_shared.sum() >= share * min(len(is_shared), other_size))


def earlier_sharing(marks: Sequence[np.ndarray]) -> list[list[int]]:
    """For each array of hashes, the earlier arrays that have one of them too."""
    distinct = [pd.unique(hashes) for hashes in marks]
    everywhere = pd.Series(np.concatenate(distinct))
    shared = everywhere[everywhere.duplicated()].unique()
    suspects = [set(hashes[np.isin(hashes, shared)].tolist()) for hashes in distinct]
    return [
        [earlier for earlier in range(place) if not own.isdisjoint(suspects[earlier])]
        for place, own in enumerate(suspects)
    ]


def distinct_names(namesakes: Sequence[FileRun]) -> dict[FileRun, str]:
    """New names, with a warning, if the files of one name hold different runs.

    One run may well be split over files, by activation or into targets and decoys.
    """
    groups: list[list[FileRun]] = []
    for run in namesakes:
        fitting = [
            group for group in groups if not any(_differ(run, one) for one in group)
        ]
        beside = [group for group in fitting if _share_folder(run, group[0])]
        if fitting:
            (beside or fitting)[0].append(run)
        else:
            groups.append([run])
    if len(groups) < 2:
        return {}

    names: dict[FileRun, str] = {}
    for group in groups:
        others = [other[0].path for other in groups if other is not group]
        name = readable(qualified_run(group[0].name, group[0].path, others))
        names |= dict.fromkeys(group, name)
    first, second, *more = (group[0] for group in groups)
    log.warning(
        "%s and %s hold different spectra under the run name '%s', so the runs are "
        "called '%s' and '%s'%s.",
        *(first.path, second.path, first.name, names[first], names[second]),
        f" ({len(groups)} in all)" if more else "",
    )
    return names


def _differ(run: FileRun, other: FileRun) -> bool:
    """Their spectra decide, and where these cannot, the places of the files."""
    if run.path == other.path:
        return False
    is_shared = shared_spectra(run, other)
    if is_shared is not None:
        return not is_shared.any()
    if run.is_named or other.is_named or _share_folder(run, other):
        return False
    return run.has_targets and other.has_targets


def _share_folder(run: FileRun, other: FileRun) -> bool:
    return run.path.absolute().parent == other.path.absolute().parent


def with_distinct_scans(
    spectra: Iterable[Spectrum], path: Path, tell: Callable[[str], None]
) -> Iterator[Spectrum]:
    """Renumber each spectrum of a file whose run and scan a different one has taken.

    Args:
        tell: Is given a message at the end, if any was renumbered.
    """
    holders: dict[str, dict[int, tuple]] = defaultdict(dict)
    repeats: dict[tuple[str, int], int] = {}
    for spectrum in spectra:
        run, scan = spectrum.run, spectrum.scan
        own = (spectrum.retention_time, spectrum.precursor_mz or 0, spectrum.peak_hash)
        steps = 0
        while not _is_same_scan(
            own, holders[run].setdefault(scan + REPEAT_STEP * steps, own)
        ):
            # Of the earlier repeats, only the last can be the same scan.
            steps = max(steps + 1, repeats.get((run, scan), 0))
        if steps:
            repeats[run, scan] = steps
            aliases = (scan, *spectrum.aliases)
            yield replace(spectrum, scan=scan + REPEAT_STEP * steps, aliases=aliases)
        else:
            yield spectrum
    if repeats:
        run, scan = next(iter(repeats))
        tell(
            f"{path}: {sum(repeats.values()):,} spectra have the same run and scan as "
            f"a different spectrum before them, such as '{run}', scan {scan}. To keep "
            f"them apart, their scans are raised by multiples of {REPEAT_STEP:,}. If "
            "the file joins several runs, give these as separate files, or title the "
            "spectra run.scan.scan.charge."
        )


def with_copies_as_one(
    spectra: Iterable[Spectrum], path: Path, tell: Callable[[str], None]
) -> Iterator[Spectrum]:
    """In a file without scans, give a spectrum that comes again its first number."""
    first_scans: dict[int, int] = {}
    copies = 0
    for one in spectra:
        if one.scan_is_position:
            facts = (one.title, one.retention_time, one.precursor_mz, one.peak_hash)
            scan = first_scans.setdefault(hash(facts), one.scan)
            if scan != one.scan:
                copies += 1
                one = replace(one, scan=scan)
        yield one
    if copies:
        tell(f"{path}: {copies:,} spectra are copies of earlier ones, and count once.")


def _is_same_scan(one: tuple, other: tuple) -> bool:
    """A scan that is listed once for each of its precursors is one spectrum."""
    minutes, mz, peak_hash = one
    other_minutes, other_mz, other_hash = other
    if minutes != other_minutes:
        return False
    is_isolated_too = minutes is not None and abs(mz - other_mz) <= _ISOLATION_MZ
    return is_isolated_too or peak_hash == other_hash
