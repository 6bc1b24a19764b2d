"""What the readers of peak lists share."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

import numpy as np

from xirtlike.runtime.errors import InputError

PeakArrays = tuple[np.ndarray, np.ndarray]  # m/z and intensity
NO_PEAKS: PeakArrays = (np.empty(0), np.empty(0))
MAX_STATED_CHARGE = 1000
# Other methods count as the one that gives the same series of ions.
METHOD_BY_WORD = {
    **dict.fromkeys(("cid", "cad", "pqd", "mpd", "irmpd"), "CID"),
    **dict.fromkeys(("hcd", "uvpd"), "HCD"),
    **dict.fromkeys(("etd", "ecd", "ead"), "ETD"),
}

_READ_CHARACTERS = 1 << 20
_MAX_SPECTRUM_CHARACTERS = 1 << 26
_LARGEST_NUMBER = 1e30


@dataclass(frozen=True)
class Request:
    """Which spectra a reader is asked for.

    Attributes:
        ms_levels: None for all.
        with_peaks: Without peaks, reading is several times quicker.
        unreadable: Is told the place and cause of each damaged spectrum, which is then skipped.
        positions: Places in the file, counted from 1; None for all.
        scans: A hint that only these are of interest. Where it saves time, others are left out.
    """

    ms_levels: Collection[int] | None
    with_peaks: bool
    unreadable: Callable[[str], None]
    positions: Collection[int] | None = None
    scans: Collection[int] | None = None

    def wants_level(self, level: int) -> bool:
        return self.ms_levels is None or level in self.ms_levels

    def wants_position(self, position: int) -> bool:
        return self.positions is None or position in self.positions


def split_stream(
    file: TextIO, split: Callable[[str], list[str]], path: Path
) -> Iterator[tuple[int, str]]:
    """Cut a text into its spectra, so that a damaged one cannot take others with it.

    Args:
        file: The open text.
        split: Cuts a text at each marker that starts a spectrum, and drops the marker.
        path: Named in errors.

    Yields:
        A line number and the text from there to the next marker; first the text before any marker.

    Raises:
        InputError: If a spectrum is too large.
    """
    line = 1
    rest = ""
    while text := file.read(max(_READ_CHARACTERS, len(rest))):
        *pieces, rest = split(rest + text)
        for piece in pieces:
            yield line, piece
            line += piece.count("\n")
        if len(rest) >= _MAX_SPECTRUM_CHARACTERS:
            raise InputError(
                f"{path}, line {line}: no new spectrum starts within {_MAX_SPECTRUM_CHARACTERS >> 20} MB. "
                "Convert the raw file again, with peak picking."
            )
    yield line, rest


def finite_number(text: str) -> float:
    """A number with a decimal point or comma. Anything else raises ValueError."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST_NUMBER:
        raise ValueError(f"'{text}' is not a number")
    return value


def checked_charge(charge: float) -> int | None:
    """None for 0, which stands for an unknown charge. An impossible one raises ValueError."""
    if abs(charge) > MAX_STATED_CHARGE:
        raise ValueError(f"{charge:g} is not a charge")
    return int(charge) or None


def checked_peaks(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    """Sort peaks by m/z. Arrays that are no spectrum raise ValueError."""
    if len(mz) != len(intensity):
        raise ValueError(
            f"it has {len(mz)} m/z values and {len(intensity)} intensities"
        )
    if not (np.isfinite(mz).all() and np.isfinite(intensity).all()):
        raise ValueError("a peak is not a finite number")
    if (mz[1:] < mz[:-1]).any():
        order = np.argsort(mz, kind="stable")
        return mz[order], intensity[order]
    return mz, intensity


def centroided(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    """The apex of a Gaussian through each local maximum of a profile and its two neighbours."""
    inner = intensity[1:-1]
    is_maximum = (inner > intensity[:-2]) & (inner >= intensity[2:]) & (inner > 0)
    top = 1 + np.flatnonzero(is_maximum)
    height = intensity[top]
    with np.errstate(all="ignore"):
        left = np.log(np.maximum(intensity[top - 1] / height, 1e-3))
        right = np.log(np.maximum(intensity[top + 1] / height, 1e-3))
        spacing = np.minimum(mz[top] - mz[top - 1], mz[top + 1] - mz[top])
        apex = mz[top] + spacing * (left - right) / (2 * (left + right))
    return checked_peaks(apex, height)


def activation_of(methods: Collection[str]) -> str | None:
    """The name of what was applied to one precursor, from any of CID, HCD and ETD."""
    if "ETD" in methods:
        return "EThcD" if "HCD" in methods else "ETciD" if "CID" in methods else "ETD"
    return "HCD" if "HCD" in methods else "CID" if "CID" in methods else None


def activation_in_filter(scan_filter: str) -> str | None:
    """The activation in a Thermo filter such as `FTMS + c NSI d Full ms2 665.69@etd50.00@hcd25.00`."""
    words = re.findall(r"(?<=\d)@([a-z]+)(?=\d)", scan_filter.lower())
    return activation_of(
        [METHOD_BY_WORD[word] for word in words if word in METHOD_BY_WORD]
    )
