"""A kernel's arguments as its machine code takes them: in one row of plain values."""

import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np

# Of a tuple: its field names, then for each item a `Types` again, the `np.dtype` of a
# number, or for an array its dimensions, dtype, layout and whether it can be written.
Types = tuple

_ARRAY = "array"
_NUMBER_TYPES = {bool: np.dtype(bool), int: np.dtype("i8"), float: np.dtype("f8")}


def flatten(values: tuple, words: list[Any]) -> Types:
    """Spell values out as Numba passes them between compiled functions.

    Args:
        values: Arrays, numbers and tuples of these.
        words: Gains the numbers and addresses. The caller keeps the arrays alive.

    Returns:
        All that decides which machine code can take these values.
    """
    types: list[Any] = [getattr(values, "_fields", ())]
    for value in values:
        if isinstance(value, np.ndarray):
            # The first two are the owners of the memory, which a kernel never asks for.
            words += (None, None, value.size, value.itemsize, value.ctypes.data)
            words += value.shape
            words += value.strides
            flags = value.flags
            layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
            types.append((_ARRAY, value.ndim, value.dtype, layout, flags.writeable))
        elif isinstance(value, tuple):
            types.append(flatten(value, words))
        elif isinstance(value, np.generic):
            words.append(value.item())
            types.append(value.dtype)
        else:
            words.append(value)
            types.append(_NUMBER_TYPES[type(value)])
    return tuple(types)


def c_types(types: Types) -> Iterator[Any]:
    """The `ctypes` type of each word that `flatten` gave along with these types."""
    for item in types[1:]:
        if isinstance(item, np.dtype):
            yield np.ctypeslib.as_ctypes_type(item)
        elif item[0] == _ARRAY:
            dimensions = item[1]
            yield from (ctypes.c_void_p, ctypes.c_void_p)
            yield from (ctypes.c_ssize_t, ctypes.c_ssize_t, ctypes.c_void_p)
            yield from [ctypes.c_ssize_t] * (2 * dimensions)
        else:
            yield from c_types(item)
