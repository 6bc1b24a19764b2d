"""MS-Numpress arrays, checked first: pynumpress ends the process on a damaged one."""

import numpy as np
import pynumpress

from xirtlike.runtime.kernels import cached_kernel

_FIXED_POINT_BYTES = 8
_FIRST_VALUE_BYTES = 4  # linear prediction stores its first two values in full


def decode_numpress(data: bytes, method: str) -> np.ndarray:
    """By `linear`, `pic` or `slof`. Raises a ValueError if the array is cut short."""
    packed = np.frombuffer(data, np.uint8).copy()
    if method != "pic" and len(packed) == _FIXED_POINT_BYTES:
        return np.empty(0)
    if method == "linear" and len(packed) == _FIXED_POINT_BYTES + _FIRST_VALUE_BYTES:
        # The library refuses a single value, but not the same value twice.
        return decode_numpress(data + data[_FIXED_POINT_BYTES:], method)[:1]
    if not _is_whole(packed, method):
        raise ValueError("a numpress array is cut short")
    decode = getattr(pynumpress, f"decode_{method}")
    return np.asarray(decode(packed), float)


def _is_whole(packed: np.ndarray, method: str) -> bool:
    if method == "pic":
        return _ends_between_integers(packed)
    values = packed[_FIXED_POINT_BYTES:]
    if method == "slof":
        return len(values) > 0 and len(values) % 2 == 0
    if len(values) < 2 * _FIRST_VALUE_BYTES:
        return False
    return _ends_between_integers(values[2 * _FIRST_VALUE_BYTES :])


@cached_kernel
def _ends_between_integers(packed: np.ndarray) -> bool:
    """Whether the bytes hold whole integers only.

    Each is a half-byte that says how many of its eight are left out, then the rest.
    """
    half_bytes = 2 * len(packed)
    at = 0
    while at < half_bytes:
        byte = packed[at // 2]
        head = byte % 16 if at % 2 else byte // 16
        if head == 0 and at == half_bytes - 1:  # padding
            return True
        left_out = head if head <= 8 else head - 8
        at += 9 - left_out
    return at == half_bytes
