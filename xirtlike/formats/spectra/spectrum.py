"""One spectrum, and what the two peak-list readers share."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

import numpy as np

from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.runtime.errors import InputError

_READ_CHARACTERS = 1 << 20
_MAX_SPECTRUM_CHARACTERS = 1 << 26


@dataclass(frozen=True, slots=True, eq=False)
class Spectrum:
    run: str
    scan: int
    ms_level: int = 2
    retention_time: float | None = None  # minutes
    precursor_mz: float | None = None
    charge: int | None = None
    activation: str | None = None  # CID, HCD, ETD, ETciD or EThcD
    mz: np.ndarray = field(default_factory=lambda: np.empty(0))  # ascending
    intensity: np.ndarray = field(default_factory=lambda: np.empty(0))
    ion_trap: bool = False  # the file says that the peaks were measured at low resolution


def run_name(path: str | Path) -> str:
    """The file's name without its endings."""
    return run_from_file(Path(path).name)


def checked_peaks(mz: np.ndarray, intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort the peaks; raise ValueError if they are not a spectrum."""
    if len(mz) != len(intensity):
        raise ValueError(f"it has {len(mz)} m/z values and {len(intensity)} intensities")
    if not np.isfinite(mz @ intensity):
        raise ValueError("a peak is not a finite number")
    if (mz[1:] < mz[:-1]).any():
        order = np.argsort(mz, kind="stable")
        return mz[order], intensity[order]
    return mz, intensity


def split_stream(file: TextIO, marker: re.Pattern[str], path: Path) -> Iterator[tuple[int, str]]:
    """Cut the text at each marker: (line number, text up to the next marker), the preamble first.

    Each spectrum is then parsed alone, so that a damaged one cannot take others with it.
    """
    line, rest = 1, ""
    while text := file.read(_READ_CHARACTERS):
        *pieces, rest = marker.split(rest + text)
        for piece in pieces:
            yield line, piece
            line += piece.count("\n")
        if len(rest) > _MAX_SPECTRUM_CHARACTERS:
            raise InputError(
                f"{path}, line {line}: no new spectrum starts within {_MAX_SPECTRUM_CHARACTERS >> 20} MB. "
                "Convert the raw file again, with peak picking."
            )
    yield line, rest
