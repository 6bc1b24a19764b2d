"""The network is written once, for NumPy's arrays and for TensorFlow's tensors."""

from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any  # an array in prediction, a tensor in training


def operations(values: Array) -> ModuleType:
    """NumPy, or for a tensor `keras.ops`, which has the same functions."""
    if isinstance(values, np.ndarray):
        return np
    from xirtlike.runtime.tensor import keras

    return keras.ops


def sigmoid(values: Array) -> Array:
    """The logistic function, written so that it cannot overflow."""
    return 0.5 + 0.5 * operations(values).tanh(0.5 * values)
