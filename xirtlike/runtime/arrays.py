"""A network is written once, for NumPy's arrays and for TensorFlow's tensors.

Training runs it on tensors. Prediction on arrays is spared the start of TensorFlow.
"""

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


def segment_sum(values: Array, segment: Array) -> Array:
    """Sum values by their `segment`, which ascends from 0."""
    if isinstance(values, np.ndarray):
        return np.bincount(segment, values).astype(values.dtype)
    return operations(values).segment_sum(values, segment, sorted=True)
