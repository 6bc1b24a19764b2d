"""Keeping apart the different spectra of one file that state the same run and scan."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from xirtlike.formats.spectra.spectrum import Spectrum

# A spectrum whose run and scan are taken gets its scan raised by a multiple of this.
REPEAT_STEP = 10_000_000

_ISOLATION_MZ = 5.0  # precursors further apart were not fragmented together


class _Fingerprint(NamedTuple):
    minutes: float | None
    precursor_mz: float
    peak_hash: int

    def is_same_scan(self, other: "_Fingerprint") -> bool:
        """A scan that is listed once for each of its precursors is one spectrum."""
        if self.minutes != other.minutes:
            return False
        if self.peak_hash == other.peak_hash:
            return True
        distance = abs(self.precursor_mz - other.precursor_mz)
        return self.minutes is not None and distance <= _ISOLATION_MZ


def with_distinct_scans(
    spectra: Iterable[Spectrum],
    path: Path,
    tell: Callable[[str], None],
    scans: Collection[int] | None = None,
) -> Iterator[Spectrum]:
    """Renumber each spectrum whose run and scan a different one has taken.

    Args:
        spectra: Of one file, in its order.
        path: Named in the message.
        tell: Is given that message at the end, if any spectrum was renumbered.
        scans: If given, only these are watched, so that memory does not grow with
            the file.
    """
    seen: dict[str, dict[int, _Fingerprint]] = defaultdict(dict)
    repeats: dict[tuple[str, int], int] = {}
    for spectrum in spectra:
        if scans is None or spectrum.scan in scans:
            key = (spectrum.run, spectrum.scan)
            steps = _claim_scan(spectrum, seen[spectrum.run], repeats.get(key, 0))
            if steps:
                repeats[key] = steps
                spectrum = replace(
                    spectrum,
                    scan=spectrum.scan + REPEAT_STEP * steps,
                    aliases=(spectrum.scan, *spectrum.aliases),
                )
        yield spectrum
    if repeats:
        run, scan = next(iter(repeats))
        count = sum(repeats.values())
        tell(
            f"{path}: {count:,} spectra have the same run and scan as a different "
            f"spectrum before them, such as '{run}', scan {scan}. To keep them apart, "
            f"their scans are raised by multiples of {REPEAT_STEP:,}. If the file "
            "joins several runs, give these as separate files, or title the spectra "
            "run.scan.scan.charge."
        )


def _claim_scan(spectrum: Spectrum, seen: dict[int, _Fingerprint], repeats: int) -> int:
    """Enter a spectrum under a scan that no different spectrum has.

    Args:
        spectrum: With the scan that its file states.
        seen: The spectra of its run so far, by scan. It is added.
        repeats: How many different spectra have repeated its scan so far.

    Returns:
        By how many times `REPEAT_STEP` its scan is raised.
    """
    own = _Fingerprint(
        spectrum.retention_time,
        spectrum.precursor_mz or 0.0,
        spectrum.peak_hash,
    )
    steps = 0
    while True:
        holder = seen.setdefault(spectrum.scan + REPEAT_STEP * steps, own)
        if holder.is_same_scan(own):
            return steps
        # Of the earlier repeats, only the last can be the same scan.
        steps = max(steps + 1, repeats)
