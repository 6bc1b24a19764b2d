"""Recurrent layers over packed peptides (`encode.pack`), on TensorFlow's fused CPU and GPU cells."""

from collections.abc import Callable, Sequence

from xirtlike.runtime.tensor import tf


def _stack(steps: tf.Tensor) -> tf.TensorArray:
    return tf.TensorArray(
        tf.float32,
        size=steps,
        infer_shape=False,
        element_shape=tf.TensorShape([None, None]),
    )


def _loop_shapes(stacks: int) -> tuple:
    """The step, a state whose rows come and go, and the stacks."""
    return (
        tf.TensorShape([]),
        tf.TensorShape([None, None]),
        [tf.TensorShape(None)] * stacks,
    )


def _cell_weights(kernel: tf.Tensor, bias: tf.Tensor) -> dict[str, tf.Tensor]:
    gates = 2 * kernel.shape[1] // 3
    return {
        "w_ru": kernel[:, :gates],
        "w_c": kernel[:, gates:],
        "b_ru": bias[:gates],
        "b_c": bias[gates:],
    }


def _run_gru(
    inputs: tf.Tensor, sizes: tf.Tensor, weights: dict[str, tf.Tensor]
) -> list[tf.TensorArray]:
    """Per step: the new state, the old state, the reset gate, the update gate and the candidate."""
    steps, starts = tf.size(sizes), tf.cumsum(sizes, exclusive=True)

    def advance(
        step: tf.Tensor, state: tf.Tensor, kept: Sequence[tf.TensorArray]
    ) -> tuple:
        size, start = tf.gather(sizes, step), tf.gather(starts, step)
        previous = state[:size]
        *gates, state = tf.raw_ops.GRUBlockCell(
            x=inputs[start : start + size], h_prev=previous, **weights
        )
        values = (state, previous, *gates)
        return (
            step + 1,
            state,
            [
                stack.write(step, value)
                for stack, value in zip(kept, values, strict=True)
            ],
        )

    start = (
        0,
        tf.zeros([sizes[0], weights["b_c"].shape[0]]),
        [_stack(steps) for _ in range(5)],
    )
    return tf.while_loop(
        lambda step, *_: step < steps, advance, start, _loop_shapes(5)
    )[2]


def summed_gru(
    inputs: tf.Tensor, sizes: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
) -> tf.Tensor:
    """Each peptide's states summed, longest peptide first. For prediction: no state is kept or copied."""
    weights, units = _cell_weights(kernel, bias), kernel.shape[1] // 3
    steps, starts = tf.size(sizes), tf.cumsum(sizes, exclusive=True)

    def advance(step: tf.Tensor, state: tf.Tensor, total: tf.Tensor) -> tuple:
        size, start = tf.gather(sizes, step), tf.gather(starts, step)
        state = tf.raw_ops.GRUBlockCell(
            x=inputs[start : start + size], h_prev=state[:size], **weights
        ).h
        return step + 1, state, total + tf.pad(state, [[0, sizes[0] - size], [0, 0]])

    empty, shapes = (
        tf.zeros([sizes[0], units]),
        (tf.TensorShape([]), *[tf.TensorShape([None, None])] * 2),
    )
    total = tf.while_loop(
        lambda step, *_: step < steps, advance, (0, empty, empty), shapes
    )[2]
    return tf.reshape(total, [-1, units])


def gru(
    inputs: tf.Tensor, sizes: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
) -> tf.Tensor:
    """The state after each residue.

    The gradient is written out: TensorFlow has none for the fused cell, and this way the weights'
    gradient is one large product instead of one per step.
    """
    width, units = inputs.shape[1], kernel.shape[1] // 3

    @tf.custom_gradient
    def differentiable(
        inputs: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
    ) -> tuple[tf.Tensor, Callable]:
        weights = _cell_weights(kernel, bias)
        states, previous, reset, update, candidate = _run_gru(inputs, sizes, weights)

        def gradient(upstream: tf.Tensor) -> tuple[tf.Tensor, ...]:
            upstream = tf.convert_to_tensor(
                upstream
            )  # sparse when only the last states are used
            steps, starts = tf.size(sizes), tf.cumsum(sizes, exclusive=True)

            def retreat(
                step: tf.Tensor, carried: tf.Tensor, kept: Sequence[tf.TensorArray]
            ) -> tuple:
                size, start = tf.gather(sizes, step), tf.gather(starts, step)
                ended = tf.zeros([size - tf.shape(carried)[0], units])
                d_input, carried, d_candidate, d_gates = tf.raw_ops.GRUBlockCellGrad(
                    x=inputs[start : start + size],
                    h_prev=previous.read(step),
                    r=reset.read(step),
                    u=update.read(step),
                    c=candidate.read(step),
                    d_h=upstream[start : start + size] + tf.concat([carried, ended], 0),
                    **weights,
                )
                values = (d_input, d_gates, d_candidate)
                return (
                    step - 1,
                    carried,
                    [
                        s.write(step, value)
                        for s, value in zip(kept, values, strict=True)
                    ],
                )

            start = (steps - 1, tf.zeros([0, units]), [_stack(steps) for _ in range(3)])
            kept = tf.while_loop(
                lambda step, *_: step >= 0, retreat, start, _loop_shapes(3)
            )[2]
            d_inputs, d_gates, d_candidate = (stack.concat() for stack in kept)
            before = previous.concat()
            seen = ((before, d_gates), (before * reset.concat(), d_candidate))
            d_kernel = [
                tf.matmul(tf.concat([inputs, state], 1), d, transpose_a=True)
                for state, d in seen
            ]
            d_bias = [tf.reduce_sum(d, 0) for _, d in seen]
            return (
                tf.reshape(d_inputs, [-1, width]),
                tf.concat(d_kernel, 1),
                tf.concat(d_bias, 0),
            )

        return tf.reshape(states.concat(), [-1, units]), gradient

    return differentiable(inputs, kernel, bias)


def lstm(
    inputs: tf.Tensor, sizes: tf.Tensor, kernel: tf.Tensor, bias: tf.Tensor
) -> tf.Tensor:
    """The state after each residue. Padding follows a peptide's last residue, so no state depends on it."""
    units = kernel.shape[1] // 4
    places = tf.where(tf.sequence_mask(sizes))
    padded = tf.scatter_nd(
        places, inputs, tf.cast([tf.size(sizes), sizes[0], inputs.shape[1]], tf.int64)
    )
    empty, no_peephole = tf.zeros([sizes[0], units]), tf.zeros([units])
    states = tf.raw_ops.BlockLSTM(
        seq_len_max=tf.size(sizes, tf.int64),
        x=padded,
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
