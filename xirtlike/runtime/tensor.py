"""TensorFlow, for code that runs it. The command line imports it quietly."""

import gc

from xirtlike.runtime.process import (
    default_variable,
    hidden_module,
    lean_imports,
    owns_process,
    silenced_standard_error,
)

__all__ = ["tf"]

with (
    # The results of oneDNN vary with the threads. The switch is read only at import.
    default_variable("TF_ENABLE_ONEDNN_OPTS", "0"),
    silenced_standard_error(),  # the C++ side greets before any log level applies
    hidden_module("keras"),
    lean_imports(),
):
    import tensorflow as tf

    if owns_process():
        tf.config.list_physical_devices()  # the first look for a GPU prints too
        tf.get_logger().setLevel("ERROR")
        # The import leaves a cycle that holds its callers' frames. Frozen, it would
        # keep all their tables to the end.
        gc.collect()
