"""Where candidates are scored."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.search.peptide_scoring import weigh_on_cpu

# Linux with NVIDIA's or AMD's driver, and WSL. Looking for these spares the import of TensorFlow.
_DRIVER_FILES = ("/dev/nvidiactl", "/dev/kfd", "/dev/dxg")


def has_gpu() -> bool:
    if not any(Path(name).exists() for name in _DRIVER_FILES):
        return False
    from xirtlike.runtime.tensor import tf

    return bool(tf.config.list_physical_devices("GPU"))


def check_device(device: str) -> None:
    if device == "gpu" and not has_gpu():
        raise InputError(
            "--device gpu: TensorFlow finds no GPU. Use --device cpu, or install the NVIDIA driver and, "
            "from the xirtlike folder: pip install '.[gpu]'"
        )


def evidence_function(device: str) -> Callable[..., np.ndarray]:
    check_device(device)
    if device == "cpu" or not has_gpu():
        return weigh_on_cpu
    from xirtlike.search.tensor_scoring import TensorEvidence

    log.info("Scoring candidates on the GPU.")
    return TensorEvidence("/GPU:0")
