"""One tile of a matrix product, for kernels that cannot call BLAS.

A recurrent layer multiplies by the same small matrix at every step. BLAS would copy
both factors each time, and the way back to Python costs as much again.
"""

from typing import Any

from xirtlike.runtime.kernels import intrinsic

# The tile's twelve vectors, three of the kernel and one value fill 16 registers.
_LANES = 8
TILE_ROWS = 4
TILE_COLUMNS = 3 * _LANES


@intrinsic
def multiply_tile(
    _typing: Any, values: Any, panels: Any, panel: Any, product: Any
) -> Any:
    """Multiply some rows by one panel of a kernel. Arrays are contiguous float32.

    Args:
        values: Shape (`TILE_ROWS`, inputs).
        panels: The kernel's columns in groups, shape (panels, inputs, `TILE_COLUMNS`).
        panel: Which of them.
        product: Shape (`TILE_ROWS`, panels × `TILE_COLUMNS`). The panel's columns are
            overwritten.
    """
    from numba import types

    return types.void(values, panels, types.intp, product), _write_tile


def _write_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Write the LLVM code of `multiply_tile`."""
    from llvmlite import ir
    from numba.core import cgutils

    vector = ir.VectorType(ir.FloatType(), _LANES)
    first_lane = ir.IntType(32)(0)
    all_first = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)
    fused = ("contract",)

    def address(argument: int, *indices: Any) -> Any:
        array_type = signature.args[argument]
        array = context.make_array(array_type)(context, builder, arguments[argument])
        indices = tuple(cgutils.intp_t(i) if isinstance(i, int) else i for i in indices)
        return cgutils.get_item_pointer(context, builder, array_type, array, indices)

    def vector_address(argument: int, *indices: Any) -> Any:
        return builder.bitcast(address(argument, *indices), vector.as_pointer())

    columns = range(0, TILE_COLUMNS, _LANES)
    sums = {
        (row, column): cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        for row in range(TILE_ROWS)
        for column in columns
    }
    panel = arguments[2]
    values = context.make_array(signature.args[0])(context, builder, arguments[0])
    inputs = builder.extract_value(values.shape, 1)
    with cgutils.for_range(builder, inputs) as loop:
        weights = {
            column: builder.load(vector_address(1, panel, loop.index, column), align=4)
            for column in columns
        }
        for row in range(TILE_ROWS):
            value = builder.load(address(0, row, loop.index))
            lanes = builder.insert_element(ir.Constant(vector, None), value, first_lane)
            repeated = builder.shuffle_vector(lanes, lanes, all_first)
            for column in columns:
                term = builder.fmul(repeated, weights[column], flags=fused)
                total = builder.fadd(builder.load(sums[row, column]), term, flags=fused)
                builder.store(total, sums[row, column])

    first_column = builder.mul(panel, panel.type(TILE_COLUMNS))
    for (row, column), total in sums.items():
        place = builder.add(first_column, panel.type(column))
        builder.store(builder.load(total), vector_address(3, row, place), align=4)
