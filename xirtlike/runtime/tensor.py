"""TensorFlow, for code that runs it. The command line imports it quietly."""

from contextlib import AbstractContextManager, nullcontext, suppress

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.process import (
    default_variable,
    owns_process,
    silenced_standard_error,
)

__all__ = ["keras", "on_this_thread", "tf"]

with (
    # The results of oneDNN vary with the threads. The switch is read only at import.
    default_variable("TF_ENABLE_ONEDNN_OPTS", "0"),
    default_variable("KERAS_BACKEND", "tensorflow"),
    silenced_standard_error(),  # the C++ side greets before any log level applies
):
    import keras
    import tensorflow as tf

    _HAS_GPU = bool(tf.config.list_physical_devices("GPU"))  # the first look prints
    if owns_process():
        tf.get_logger().setLevel("ERROR")

if keras.backend.backend() != "tensorflow":
    raise InputError(
        f"Keras is set to use {keras.backend.backend()}, but training needs TensorFlow. "
        "Set KERAS_BACKEND=tensorflow, and start Python again."
    )

# Our operations are too small to share out. Folds run side by side instead, one thread
# each, which also makes the result independent of the number of threads. A program that
# started TensorFlow keeps its choice.
with suppress(RuntimeError):
    tf.config.threading.set_intra_op_parallelism_threads(1)


def on_this_thread() -> AbstractContextManager:
    """Run graphs on the caller's thread, which saves a quarter of the time.

    A graph with a loop must also be traced in this block.
    """
    if _HAS_GPU:
        return nullcontext()
    return tf.experimental.function_executor_type("SINGLE_THREADED_EXECUTOR")
