"""Recurrent layers over `PackedPeptides`, on TensorFlow's fused CPU and GPU cells."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from xirtlike.runtime.tensor import tf


class _GruRecord(NamedTuple):
    """What the forward pass keeps for the gradient, one entry per step."""

    state: tf.TensorArray
    previous: tf.TensorArray
    reset: tf.TensorArray
    update: tf.TensorArray
    candidate: tf.TensorArray


def gru(
    inputs: tf.Tensor, sizes: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
) -> tf.Tensor:
    """Run a GRU.

    The gradient is written out: TensorFlow has none for the fused cell, and this way
    the weights' gradient is one large product instead of one per step.

    Args:
        inputs: The packed residues' embeddings, shape (residues, width).
        sizes: How many residues each step holds.
        kernel: Shape (width + units, 3 × units), for the reset gate, the update gate
            and the candidate.
        bias: Shape (3 × units,).

    Returns:
        The state after each residue, shape (residues, units).
    """
    units = kernel.shape[1] // 3

    @tf.custom_gradient
    def differentiable(
        inputs: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
    ) -> tuple[tf.Tensor, Callable]:
        cell = {
            "w_ru": kernel[:, : 2 * units],
            "w_c": kernel[:, 2 * units :],
            "b_ru": bias[: 2 * units],
            "b_c": bias[2 * units :],
        }
        record = _gru_forward(inputs, sizes, cell)

        def gradient(upstream: tf.Tensor) -> tuple[tf.Tensor, ...]:
            # It comes sparse when only the last states are used.
            upstream = tf.convert_to_tensor(upstream)
            return _gru_gradient(inputs, sizes, cell, record, upstream)

        return tf.reshape(record.state.concat(), [-1, units]), gradient

    return differentiable(inputs, kernel, bias)


def _gru_forward(
    inputs: tf.Tensor, sizes: tf.Tensor, cell: dict[str, tf.Tensor]
) -> _GruRecord:
    steps = tf.size(sizes)
    starts = tf.cumsum(sizes, exclusive=True)

    def advance(step: tf.Tensor, state: tf.Tensor, kept: list[tf.TensorArray]) -> tuple:
        size = tf.gather(sizes, step)
        start = tf.gather(starts, step)
        previous = state[:size]
        reset, update, candidate, state = tf.raw_ops.GRUBlockCell(
            x=inputs[start : start + size],
            h_prev=previous,
            **cell,
        )
        record = [state, previous, reset, update, candidate]
        return step + 1, state, _written(kept, step, record)

    first_state = tf.zeros([sizes[0], cell["b_c"].shape[0]])
    kept = _loop(advance, 0, steps, first_state, len(_GruRecord._fields))
    return _GruRecord(*kept)


def _gru_gradient(
    inputs: tf.Tensor,
    sizes: tf.Tensor,
    cell: dict[str, tf.Tensor],
    record: _GruRecord,
    upstream: tf.Tensor,
) -> tuple[tf.Tensor, ...]:
    """Return the gradients of the inputs, kernel and bias, given the states'."""
    units = cell["b_c"].shape[0]
    steps = tf.size(sizes)
    starts = tf.cumsum(sizes, exclusive=True)

    def retreat(
        step: tf.Tensor, carried: tf.Tensor, kept: list[tf.TensorArray]
    ) -> tuple:
        size = tf.gather(sizes, step)
        start = tf.gather(starts, step)
        # Peptides that end at this step have no gradient from later ones.
        ending = tf.zeros([size - tf.shape(carried)[0], units])
        d_state = upstream[start : start + size] + tf.concat([carried, ending], 0)
        d_input, carried, d_candidate, d_gates = tf.raw_ops.GRUBlockCellGrad(
            x=inputs[start : start + size],
            h_prev=record.previous.read(step),
            r=record.reset.read(step),
            u=record.update.read(step),
            c=record.candidate.read(step),
            d_h=d_state,
            **cell,
        )
        return step - 1, carried, _written(kept, step, [d_input, d_gates, d_candidate])

    kept = _loop(retreat, steps - 1, steps, tf.zeros([0, units]), 3)
    d_inputs, d_gates, d_candidate = (stack.concat() for stack in kept)

    previous = record.previous.concat()
    gate_inputs = tf.concat([inputs, previous], 1)
    candidate_inputs = tf.concat([inputs, previous * record.reset.concat()], 1)
    d_kernel = [
        tf.matmul(gate_inputs, d_gates, transpose_a=True),
        tf.matmul(candidate_inputs, d_candidate, transpose_a=True),
    ]
    d_bias = [tf.reduce_sum(d_gates, 0), tf.reduce_sum(d_candidate, 0)]
    return (
        tf.reshape(d_inputs, [-1, inputs.shape[1]]),
        tf.concat(d_kernel, 1),
        tf.concat(d_bias, 0),
    )


def _loop(
    body: Callable[..., tuple],
    first_step: tf.Tensor,
    steps: tf.Tensor,
    state: tf.Tensor,
    stacks: int,
) -> list[tf.TensorArray]:
    """Run `body(step, state, kept)` while the step is in range; return `kept`."""
    # Rows come and go as peptides end, so no shape is fixed.
    matrix = tf.TensorShape([None, None])
    kept = [
        tf.TensorArray(tf.float32, steps, infer_shape=False, element_shape=matrix)
        for _ in range(stacks)
    ]
    _, _, kept = tf.while_loop(
        lambda step, *_: (step >= 0) & (step < steps),
        body,
        (first_step, state, kept),
        (tf.TensorShape([]), matrix, [tf.TensorShape(None)] * stacks),
    )
    return kept


def _written(
    stacks: list[tf.TensorArray], step: tf.Tensor, values: Sequence[tf.Tensor]
) -> list:
    return [
        stack.write(step, value) for stack, value in zip(stacks, values, strict=True)
    ]


def lstm(
    inputs: tf.Tensor, sizes: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
) -> tf.Tensor:
    """Run an LSTM.

    The fused layer needs padding. That follows a peptide's last residue, so no state
    depends on it.

    Args:
        inputs: The packed residues' embeddings, shape (residues, width).
        sizes: How many residues each step holds.
        kernel: Shape (width + units, 4 × units).
        bias: Shape (4 × units,).

    Returns:
        The state after each residue, shape (residues, units).
    """
    units = kernel.shape[1] // 4
    places = tf.where(tf.sequence_mask(sizes))
    padded_shape = tf.cast([tf.size(sizes), sizes[0], inputs.shape[1]], tf.int64)
    empty = tf.zeros([sizes[0], units])
    no_peephole = tf.zeros([units])
    states = tf.raw_ops.BlockLSTM(
        seq_len_max=tf.size(sizes, tf.int64),
        x=tf.scatter_nd(places, inputs, padded_shape),
        cs_prev=empty,
        h_prev=empty,
        w=kernel,
        wci=no_peephole,
        wcf=no_peephole,
        wco=no_peephole,
        b=bias,
        cell_clip=-1,
    ).h
    return tf.gather_nd(states, places)
