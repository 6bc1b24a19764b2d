"""Plain lines of m/z and intensity, in a kernel: Python's own float() is too slow."""

import numpy as np

from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.runtime.kernels import cached_kernel, kernel_part

_NEWLINE = ord("\n")
_POINT = ord(".")
_ZERO = ord("0")
_NINE = ord("9")
_MINUS = ord("-")
_BLANKS = tuple(b" \t")
_SIGNS = tuple(b"+-")
_EXPONENT_MARKS = tuple(b"eE")

_LARGEST_MANTISSA = 10**17  # further decimals are beyond the precision of a float
_POWERS_OF_TEN = np.array([float(10**power) for power in range(23)])  # all exact
_SHORTEST_LINE = len("1 1\n")
_NOT_PLAIN = -1


def plain_peaks(text: str) -> PeakArrays | None:
    """Parse the peaks of one spectrum, if they are written as nearly all files do.

    Args:
        text: Lines that are empty or start with two plain numbers, in order of m/z.

    Returns:
        None if the text is anything else.
    """
    encoded = text.encode(errors="replace") + b"\n"
    peaks = np.empty((2, len(encoded) // _SHORTEST_LINE))
    count = _parse_lines(np.frombuffer(encoded, np.uint8), peaks)
    if count == _NOT_PLAIN:
        return None
    peaks = peaks[:, :count].copy()
    return peaks[0], peaks[1]


@cached_kernel
def _parse_lines(text: np.ndarray, peaks: np.ndarray) -> int:
    """Parse lines of numbers.

    Args:
        text: Bytes, the last of which is a newline.
        peaks: Is filled with m/z and intensity; shape (2, enough).

    Returns:
        The number of peaks, or `_NOT_PLAIN`.
    """
    count = 0
    column = 0
    at = 0
    while at < len(text):
        character = text[at]
        if character == _NEWLINE:
            if column == 1:
                return _NOT_PLAIN
            if column == 2:
                if count > 0 and peaks[0, count] < peaks[0, count - 1]:
                    return _NOT_PLAIN
                count += 1
            column = 0
            at += 1
        elif character in _BLANKS or column == 2:  # then comes a charge or a label
            at += 1
        elif count == peaks.shape[1]:
            return _NOT_PLAIN
        else:
            number, at = _parse_number(text, at)
            if at == _NOT_PLAIN:
                return _NOT_PLAIN
            if text[at] != _NEWLINE and text[at] not in _BLANKS:
                return _NOT_PLAIN
            peaks[column, count] = number
            column += 1
    return count


@kernel_part
def _parse_number(text: np.ndarray, start: int) -> tuple[float, int]:
    """The number such as `12.5e+03` that starts here, and where it ends."""
    mantissa = 0
    at = start
    while _ZERO <= text[at] <= _NINE and mantissa < _LARGEST_MANTISSA:
        mantissa = 10 * mantissa + (text[at] - _ZERO)
        at += 1
    if at == start:
        return 0.0, _NOT_PLAIN

    power = 0
    if text[at] == _POINT:
        at += 1
        while _ZERO <= text[at] <= _NINE:
            if mantissa < _LARGEST_MANTISSA:
                mantissa = 10 * mantissa + (text[at] - _ZERO)
                power -= 1
            at += 1
    if text[at] in _EXPONENT_MARKS:
        sign = -1 if text[at + 1] == _MINUS else 1
        at += 2 if text[at + 1] in _SIGNS else 1
        first_digit = at
        exponent = 0
        while _ZERO <= text[at] <= _NINE and exponent < 100:
            exponent = 10 * exponent + (text[at] - _ZERO)
            at += 1
        if at == first_digit:
            return 0.0, _NOT_PLAIN
        power += sign * exponent
    if abs(power) >= len(_POWERS_OF_TEN):
        return 0.0, _NOT_PLAIN
    if power < 0:
        return mantissa / _POWERS_OF_TEN[-power], at
    return mantissa * _POWERS_OF_TEN[power], at
