"""What a search tells the user about its settings and its files."""

import re
from collections.abc import Sequence
from pathlib import Path

from xirtlike.formats.spectra.calibration import NOTABLE_PPM
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.search.preparation.queries import ION_TRAP_TOLERANCE, USUAL_TOLERANCE
from xirtlike.search.recalibration import Calibration
from xirtlike.search.settings import SearchSettings
from xirtlike.search.stream import FileRecord

_ELECTRON_METHOD = re.compile(
    r"(?<![a-z])(?:etd|ecd|ead|et[hc]{2}d|etcid)(?![a-z])", re.IGNORECASE
)


def log_settings(proteins: int, settings: SearchSettings) -> None:
    """Say what is searched for."""
    fragments = (
        settings.fragment_tolerance
        or f"{USUAL_TOLERANCE} (ion trap: {ION_TRAP_TOLERANCE})"
    )
    log.info(
        "%s proteins, %s, %s; precursors within %g ppm and up to %d isotope peaks "
        "high, fragments within %s.",
        f"{proteins:,}",
        settings.linker().name,
        settings.enzyme,
        settings.precursor_ppm,
        settings.isotope_errors,
        fragments,
    )


def check_any_spectrum(file: Path, records: Sequence[FileRecord]) -> None:
    """Refuse a search in which no file had a spectrum, naming the first."""
    if any(record.spectra for record in records):
        return
    problems = [problem for record in records for problem in record.problems]
    cause = (
        f"no readable MS2 spectrum ({problems[0]})" if problems else "no MS2 spectrum"
    )
    raise InputError(
        f"{file} holds {cause}. Convert the raw file again, with its MS2 scans."
    )


def log_file(file: Path, record: FileRecord, settings: SearchSettings) -> None:
    """Say what became of a file's spectra."""
    for problem in record.problems:
        log.warning("%s. This spectrum is skipped.", problem)
    if more := record.unreadable - len(record.problems):
        log.warning("%s: %d more unreadable spectra are skipped.", file, more)
    for warning in record.warnings:
        log.warning("%s", warning)
    for reason, count in record.unsearched.items():
        log.warning(
            "%s: %d of %d spectra are not searched, having %s.",
            file,
            count,
            record.spectra,
            reason,
        )
    if settings.activation == "auto":
        _warn_of_unstated_activation(file, record)
    methods = f" ({', '.join(record.methods)})" if record.methods else ""
    tell = log.info if record.matched else log.warning
    tell(
        f"{file.name}: {record.spectra:,} MS2 spectra{methods}; "
        f"a candidate fits {record.matched:,} of them."
    )
    if record.joined:
        log.info(
            "%s: %s MS3 scans and second activations are joined to the first scan of "
            "their precursor.",
            *(file.name, f"{record.joined:,}"),
        )
    if settings.recalibrate and record.matched:
        _log_calibration(file, Calibration(record.anchors))


def _log_calibration(file: Path, calibration: Calibration) -> None:
    precursors, fragments = (
        [ppm for curve in curves.values() for ppm in curve.ppm]
        for curves in (calibration.precursors, calibration.fragments)
    )
    if not precursors and not fragments:
        log.info("%s: too few confident matches to recalibrate.", file.name)
        return
    found = f"{file.name}: recalibrated; precursors were {_off_by(precursors)}"
    found += f", fragments {_off_by(fragments)}."
    if max(map(abs, precursors + fragments)) > NOTABLE_PPM:
        log.warning("%s Have the instrument's mass calibration checked.", found)
    else:
        log.info("%s", found)


def _warn_of_unstated_activation(file: Path, record: FileRecord) -> None:
    """Warn if a run's name hints at c and z ions that were not searched for."""
    for run in record.without_activation:
        if method := _ELECTRON_METHOD.search(run):
            log.warning(
                "%s states no activation, so it is searched for b and y ions, although "
                "the run '%s' has %s in its name. If its scans are of that kind, set "
                "search.activation to etd or ethcd.",
                file,
                run,
                method[0],
            )
            return


def _off_by(offsets: list[float]) -> str:
    if not offsets:
        return "left as measured"
    lowest, highest = f"{min(offsets):+.1f}", f"{max(offsets):+.1f}"
    return (
        f"{lowest} ppm off" if lowest == highest else f"{lowest} to {highest} ppm off"
    )
