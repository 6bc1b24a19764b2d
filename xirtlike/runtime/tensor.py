"""TensorFlow, for code that runs it. The command line imports it quietly."""

from xirtlike.runtime.process import (
    default_variable,
    owns_process,
    silenced_standard_error,
)

__all__ = ["tf"]

with (
    # The results of oneDNN vary with the threads. The switch is read only at import.
    default_variable("TF_ENABLE_ONEDNN_OPTS", "0"),
    silenced_standard_error(),  # the C++ side greets before any log level applies
):
    import tensorflow as tf

    if owns_process():
        tf.config.list_physical_devices()  # the first look for a GPU prints too
        tf.get_logger().setLevel("ERROR")
