"""One tile of a matrix product with its tanh, for kernels that cannot call BLAS.

A recurrent layer multiplies by the same small matrix at every step. BLAS would copy
both factors each time, and the way back to Python costs as much again.
"""

from typing import Any

from xirtlike.runtime.kernels import intrinsic

# The tile's twelve vectors, three of the kernel and one value fill 16 registers.
_LANES = 8
TILE_ROWS = 4
TILE_COLUMNS = 3 * _LANES


# Lambert's continued fraction for tanh, within 1e-6, as two polynomials in x².
_NUMERATOR = (1, 2145, 675_675, 64_324_260, 1_964_187_225, 13_749_310_575)
_DENOMINATOR = (66, 45_045, 7_567_560, 413_513_100, 6_547_290_750, 13_749_310_575)
_SATURATED = 7.7  # beyond this, tanh is 1 to the precision of float32
_FUSED = ("contract",)
_ARGUMENTS = ("values", "panels", "panel", "inputs", "tokens", "result")


@intrinsic
def quick_tanh(_typing: Any, x: Any) -> Any:
    """The tanh of a float32. Unlike C's, it vectorises."""

    def write(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return _write_tanh(builder, arguments[0])

    return x(x), write


def _write_tanh(builder: Any, x: Any) -> Any:
    """Write the LLVM code for the tanh of a number or a vector."""
    from llvmlite import ir

    def constant(value: float) -> Any:
        if isinstance(x.type, ir.VectorType):
            return x.type([float(value)] * x.type.count)
        return x.type(float(value))

    for comparison, bound in (("<", -_SATURATED), (">", _SATURATED)):
        is_beyond = builder.fcmp_ordered(comparison, x, constant(bound))
        x = builder.select(is_beyond, constant(bound), x)
    square = builder.fmul(x, x)

    def polynomial(coefficients: tuple[int, ...]) -> Any:
        total = constant(coefficients[0])
        for coefficient in coefficients[1:]:
            total = builder.fmul(total, square, flags=_FUSED)
            total = builder.fadd(total, constant(coefficient), flags=_FUSED)
        return total

    numerator = builder.fmul(x, polynomial(_NUMERATOR))
    return builder.fdiv(numerator, polynomial(_DENOMINATOR))


@intrinsic
def activate_tile(
    _typing: Any,
    values: Any,
    panels: Any,
    panel: Any,
    inputs: Any,
    tokens: Any,
    result: Any,
) -> Any:
    """Compute some columns of tanh(values @ kernel + inputs[tokens]).

    All arrays are contiguous, and all but `tokens` are float32.

    Args:
        values: Shape (`TILE_ROWS`, units).
        panels: The kernel's columns in groups, shape (panels, units, `TILE_COLUMNS`).
        panel: Which of them.
        inputs: Shape (kinds of token, panels × `TILE_COLUMNS`).
        tokens: Shape (`TILE_ROWS`,), of `np.intp`.
        result: Shape (`TILE_ROWS`, panels × `TILE_COLUMNS`). The panel's columns are
            overwritten.
    """
    from numba import types

    return types.void(values, panels, types.intp, inputs, tokens, result), _write_tile


def _write_tile(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """Write the LLVM code of `activate_tile`."""
    from llvmlite import ir
    from numba.core import cgutils

    vector = ir.VectorType(ir.FloatType(), _LANES)
    first_lane = ir.IntType(32)(0)
    all_first = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None)

    def address(name: str, *indices: Any) -> Any:
        argument = _ARGUMENTS.index(name)
        array_type = signature.args[argument]
        array = context.make_array(array_type)(context, builder, arguments[argument])
        indices = tuple(cgutils.intp_t(i) if isinstance(i, int) else i for i in indices)
        return cgutils.get_item_pointer(context, builder, array_type, array, indices)

    def vector_address(name: str, *indices: Any) -> Any:
        return builder.bitcast(address(name, *indices), vector.as_pointer())

    columns = range(0, TILE_COLUMNS, _LANES)
    panel = arguments[_ARGUMENTS.index("panel")]
    first_column = builder.mul(panel, panel.type(TILE_COLUMNS))
    places = {
        column: builder.add(first_column, panel.type(column)) for column in columns
    }
    sums = {}
    for row in range(TILE_ROWS):
        token = builder.load(address("tokens", row))
        for column in columns:
            start = builder.load(
                vector_address("inputs", token, places[column]), align=4
            )
            sums[row, column] = cgutils.alloca_once_value(builder, start)

    values = context.make_array(signature.args[0])(context, builder, arguments[0])
    units = builder.extract_value(values.shape, 1)
    with cgutils.for_range(builder, units) as loop:
        weights = {
            column: builder.load(
                vector_address("panels", panel, loop.index, column), align=4
            )
            for column in columns
        }
        for row in range(TILE_ROWS):
            value = builder.load(address("values", row, loop.index))
            lanes = builder.insert_element(ir.Constant(vector, None), value, first_lane)
            repeated = builder.shuffle_vector(lanes, lanes, all_first)
            for column in columns:
                term = builder.fmul(repeated, weights[column], flags=_FUSED)
                total = builder.fadd(
                    builder.load(sums[row, column]), term, flags=_FUSED
                )
                builder.store(total, sums[row, column])

    for (row, column), total in sums.items():
        activated = _write_tanh(builder, builder.load(total))
        builder.store(activated, vector_address("result", row, places[column]), align=4)
