"""What the readers of peak lists share."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

PeakArrays = tuple[np.ndarray, np.ndarray]  # m/z and intensity
NO_PEAKS: PeakArrays = (np.empty(0), np.empty(0))
MAX_STATED_CHARGE = 1000
# Other methods count as the one that gives the same series of ions.
_METHOD_BY_WORD = {
    **dict.fromkeys(("cid", "cad", "pqd", "mpd", "irmpd"), "CID"),
    **dict.fromkeys(("hcd", "uvpd"), "HCD"),
    **dict.fromkeys(("etd", "ecd", "ead"), "ETD"),
}

_LARGEST_NUMBER = 1e30
_LONGEST_CAUSE = 120  # characters; a cause may quote the file
_FAINTEST_NEIGHBOUR = 1e-3  # of an apex, so that its logarithm is finite
_FILTER_METHOD = re.compile(r"(?<=\d)@([a-z]+)(?=\d)")


@dataclass(frozen=True)
class Request:
    """Which spectra a reader is asked for.

    Attributes:
        ms_levels: None for all.
        with_peaks: Without peaks, reading is several times quicker.
        unreadable: Is told the place and cause of each damaged spectrum.
        positions: Places in the file, counted from 1; None for all.
    """

    ms_levels: Collection[int] | None
    with_peaks: bool
    unreadable: Callable[[str], None]
    positions: Collection[int] | None = None

    def wants_level(self, level: int) -> bool:
        return self.ms_levels is None or level in self.ms_levels

    def wants_position(self, position: int) -> bool:
        return self.positions is None or position in self.positions

    def skip(self, place: str, error: Exception) -> None:
        """Report a damaged spectrum, by its file and its line."""
        cause = str(error)[:_LONGEST_CAUSE]
        self.unreadable(f"{place}: {cause}")


@contextmanager
def failures_as_value_errors() -> Iterator[None]:
    """For calls of the libraries that read raw data."""
    try:
        yield
    except BaseException as error:
        # A panic in Rust code is no Exception, and cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, OSError | ArithmeticError | TypeError):
            raise ValueError(str(error)) from error
        raise


def finite_number(text: str) -> float:
    """Read a number with a decimal point or comma, or raise a ValueError."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST_NUMBER:
        raise ValueError(f"'{text}' is not a number")
    return value


def checked_charge(charge: float) -> int | None:
    """None for 0, which stands for an unknown charge."""
    if abs(charge) > MAX_STATED_CHARGE:
        raise ValueError(f"{charge:g} is not a charge")
    return int(charge) or None


def checked_peaks(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    """Sort peaks by m/z, or raise a ValueError if the arrays are no spectrum."""
    if len(mz) != len(intensity):
        raise ValueError(
            f"it has {len(mz)} m/z values and {len(intensity)} intensities"
        )
    for values in (mz, intensity):
        if np.count_nonzero(np.isfinite(values)) < len(values):  # quicker than all()
            raise ValueError("a peak is not a finite number")
    is_descent = mz[1:] < mz[:-1]
    if not np.count_nonzero(is_descent):
        return mz, intensity
    order = np.argsort(mz, kind="stable")
    return mz[order], intensity[order]


def centroided(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    """The apex of a Gaussian through each maximum of a profile and its neighbours."""
    inner = intensity[1:-1]
    rises = inner > intensity[:-2]
    falls = inner >= intensity[2:]
    top = 1 + np.flatnonzero(rises & falls & (inner > 0))
    height = intensity[top]
    neighbours = np.array([top - 1, top + 1])
    with np.errstate(all="ignore"):
        relative = intensity[neighbours] / height
        left, right = np.log(relative.clip(_FAINTEST_NEIGHBOUR))
        spacing = np.abs(mz[neighbours] - mz[top]).min(axis=0)
        shift = spacing * (left - right) / (2 * (left + right))
    return checked_peaks(mz[top] + shift, height)


def activation_of(methods: Collection[str]) -> str | None:
    """Name what CID, HCD and ETD make together, such as EThcD; None for no method."""
    has_transfer = "ETD" in methods
    if "HCD" in methods:
        return "EThcD" if has_transfer else "HCD"
    if "CID" in methods:
        return "ETciD" if has_transfer else "CID"
    return "ETD" if has_transfer else None


def activation_in_words(words: Iterable[str]) -> str | None:
    """As `activation_of`, from lower-case abbreviations among other words."""
    methods = [_METHOD_BY_WORD.get(word, "") for word in words]
    return activation_of(methods)


def activation_in_filter(scan_filter: str) -> str | None:
    """As `activation_of`, from a filter: `FTMS + c ms2 665.69@etd50.00@hcd25.00`."""
    if "@" not in scan_filter:
        return None
    words = _FILTER_METHOD.findall(scan_filter.lower())
    return activation_in_words(words)
