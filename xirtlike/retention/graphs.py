"""Tracing a function once for all shapes, and running it with the least overhead."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from xirtlike.runtime.tensor import tf

_HAS_GPU = bool(tf.config.list_physical_devices("GPU"))

# Our operations are too small to share out. Folds run side by side instead, one thread each, which also
# makes the result independent of the number of threads. A program that started TensorFlow keeps its choice.
with suppress(RuntimeError):
    tf.config.threading.set_intra_op_parallelism_threads(1)

_tracing = threading.Lock()


def _executor() -> AbstractContextManager:
    return (
        nullcontext()
        if _HAS_GPU
        else tf.experimental.function_executor_type("SINGLE_THREADED_EXECUTOR")
    )


def _any_length(tensor: tf.Tensor) -> tf.TensorSpec:
    return tf.TensorSpec(
        [None, *tensor.shape[1:]] if tensor.shape.rank else [], tensor.dtype
    )


def traced(function: Callable[..., Any]) -> Callable[..., Any]:
    """A graph of `function` for nested arrays whose first axes may have any length. Safe across threads."""
    graphs: list[Callable[..., Any]] = []

    def call(*arguments: Any) -> Any:
        tensors = [tf.convert_to_tensor(array) for array in tf.nest.flatten(arguments)]
        with _executor():
            with _tracing:
                if not graphs:
                    layout = tf.nest.map_structure(lambda _: None, arguments)
                    flat = tf.function(
                        lambda *given: function(
                            *tf.nest.pack_sequence_as(layout, given)
                        ),
                        autograph=False,
                    )
                    graphs.append(
                        flat.get_concrete_function(*map(_any_length, tensors))
                    )
            return graphs[0](*tensors)

    return call
