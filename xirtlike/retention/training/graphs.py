"""Tracing a function once for all shapes, and running it with the least overhead."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from typing import Any

from xirtlike.runtime.tensor import tf

_HAS_GPU = bool(tf.config.list_physical_devices("GPU"))

# Our operations are too small to share out. Folds run side by side instead, one thread
# each, which also makes the result independent of the number of threads. A program that
# started TensorFlow keeps its choice.
with suppress(RuntimeError):
    tf.config.threading.set_intra_op_parallelism_threads(1)

_tracing = threading.Lock()


def traced(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function run as a graph, which is traced at its first call.

    Args:
        function: Takes arrays, which may be nested in tuples and dictionaries.

    Returns:
        The same function. The first axis of each array may have any length, and
        threads may share it.
    """
    graph = None

    def call(*arguments: Any) -> Any:
        nonlocal graph
        arrays = tf.nest.flatten(arguments)
        tensors = [tf.convert_to_tensor(array) for array in arrays]
        with _executor():
            with _tracing:
                if graph is None:
                    graph = _trace(function, arguments, tensors)
            return graph(*tensors)

    return call


def _trace(
    function: Callable[..., Any], arguments: tuple, tensors: list[tf.Tensor]
) -> Callable[..., Any]:
    """Return a graph that takes flattened arguments, which is the cheapest call."""
    layout = tf.nest.map_structure(lambda _: None, arguments)

    def with_flat_arguments(*given: tf.Tensor) -> Any:
        return function(*tf.nest.pack_sequence_as(layout, given))

    graph = tf.function(with_flat_arguments, autograph=False)
    return graph.get_concrete_function(*map(_of_any_length, tensors))


def _executor() -> AbstractContextManager:
    if _HAS_GPU:
        return nullcontext()
    return tf.experimental.function_executor_type("SINGLE_THREADED_EXECUTOR")


def _of_any_length(tensor: tf.Tensor) -> tf.TensorSpec:
    shape = [None, *tensor.shape[1:]] if tensor.shape.rank else []
    return tf.TensorSpec(shape, tensor.dtype)
