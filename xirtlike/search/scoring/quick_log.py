"""Two quick primitives of the search's kernels."""

import math
from typing import Any

import numpy as np

from xirtlike.runtime.kernels import inlined, intrinsic

_MANTISSA_BITS = 52
_BITS_OF_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


@inlined
def quick_log(value: float) -> float:
    """The natural logarithm to within 1e-7, in a third of the library's time.

    Args:
        value: Above zero.
    """
    bits = np.float64(value).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> _MANTISSA_BITS
    scaled_bits = np.int64(bits - (exponent << _MANTISSA_BITS))
    near_one = scaled_bits.view(np.float64)  # from 0.707 to 1.414
    # Its logarithm is 2 artanh(ratio), of whose series four terms are enough.
    ratio = (near_one - 1) / (near_one + 1)
    square = ratio * ratio
    first_terms = 2 + square * (2 / 3)
    later_terms = square * square * (2 / 5 + square * (2 / 7))
    return exponent * math.log(2) + ratio * (first_terms + later_terms)


@intrinsic
def prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor to fetch what will soon be read.

    Args:
        array: Of any shape.
        index: Of an element, or of a row. One past the end does no harm.
    """
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        fields = context.make_array(array)(context, builder, arguments[0])
        row = context.cast(builder, arguments[1], index, types.intp)
        row_bytes = builder.extract_value(fields.strides, 0)
        start = builder.bitcast(fields.data, cgutils.voidptr_t)
        address = builder.gep(start, [builder.mul(row, row_bytes)])
        word = ir.IntType(32)
        prototype = ir.FunctionType(
            ir.VoidType(), [cgutils.voidptr_t, word, word, word]
        )
        function = cgutils.get_or_insert_function(
            builder.module, prototype, "llvm.prefetch.p0"
        )
        for_reading = word(0)
        into_every_cache = word(3)
        as_data = word(1)
        builder.call(function, [address, for_reading, into_every_cache, as_data])

    return types.void(array, index), generate
