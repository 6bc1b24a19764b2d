"""Recalibrated peak lists, which a deposition in PRIDE and a session in xiVIEW need."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from xirtlike.formats.spectra import PeakList, Spectrum, read_spectra, write_mgf
from xirtlike.formats.spectra.peak_lists import RAW_FORMATS, spectrum_format
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.search.preparation.queries import corrected, fragment_tolerance
from xirtlike.search.recalibration import Calibration
from xirtlike.search.settings import SearchSettings

_KEY = ["run", "scan", "spectrumID"]


def peak_list_names(
    peak_lists: Sequence[PeakList], settings: SearchSettings
) -> list[str | None]:
    """A name of its own for the MGF of each file; None if it gets none."""
    names: list[str | None] = []
    taken = set()
    for peak_list in peak_lists:
        is_raw = spectrum_format(peak_list.path) in RAW_FORMATS
        if settings.peak_lists == "none" or not (
            is_raw or settings.peak_lists == "all"
        ):
            names.append(None)
            continue
        name = stem = run_from_file(peak_list.path.name)
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}_{number}"
        taken.add(name.casefold())
        names.append(f"{name}.mgf")
    return names


def write_peak_list(
    source: PeakList, calibration: Calibration, settings: SearchSettings, path: Path
) -> pd.DataFrame:
    """Write the MS2 spectra of a file as the search took them, but with all peaks.

    Returns:
        The cells by which a match points at each, indexed by run, scan and old ID.
    """
    precursors = []

    def spectra() -> Iterator[Spectrum]:
        # The search has told of damaged and renumbered spectra.
        for one in read_spectra(source, unreadable=_ignore, renumbered=_ignore):
            offset = calibration.offset(one.run, one.scan)
            if fragment_tolerance(one, settings).is_coarse():
                offset = offset._replace(fragment=0.0)
            spectrum = corrected(one, offset)
            precursors.append((one.run, one.scan, one.native_id, spectrum.precursor_mz))
            yield spectrum

    path.parent.mkdir(exist_ok=True)
    write_mgf(spectra(), path)
    listed = pd.DataFrame(precursors, columns=[*_KEY, "PrecursorMz"])
    pointers = pd.DataFrame(
        {
            "PrecursorMz": listed["PrecursorMz"].astype(float).round(6),
            "PeakListFileName": path.name,
            "spectrumID": [f"index={index}" for index in listed.index],
        }
    )
    pointers.index = pd.MultiIndex.from_frame(listed[_KEY])
    return pointers[~pointers.index.duplicated()]


def pointing_at(matches: pd.DataFrame, pointers: pd.DataFrame) -> pd.DataFrame:
    """Let matches point at the peak list that `write_peak_list` made of their file."""
    found = pointers.reindex(pd.MultiIndex.from_frame(matches[_KEY]))
    return matches.assign(**found.set_axis(matches.index))


def _ignore(_: str) -> None:
    pass
