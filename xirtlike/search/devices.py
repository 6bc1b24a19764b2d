"""Where peptides are shortlisted and scored: on the CPU, or on a GPU."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.search.candidates.shortlist import every_peptide, likely_peptides
from xirtlike.search.records import (
    FragmentIndex,
    Peptides,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peptide_scoring import score_shortlist


class Device(Protocol):
    """The steps that work on many peptides at once. It holds the indexed database."""

    @property
    def spectra_at_once(self) -> int:
        """The largest batch that it takes."""

    def shortlist(self, batch: SpectrumBatch, model: ScoringModel) -> Shortlist:
        """The peptides that are worth scoring; all of them if there is no index."""

    def score(
        self, batch: SpectrumBatch, shortlist: Shortlist, model: ScoringModel
    ) -> np.ndarray:
        """Score peptides, each against its spectrum.

        Returns:
            The four kinds of evidence, less the peptide's cost, of shape (items, 4).
        """


@dataclass(frozen=True)
class CpuDevice:
    """The compiled kernels as a `Device`."""

    peptides: Peptides
    index: FragmentIndex | None
    spectra_at_once: int = 1024

    def shortlist(self, batch: SpectrumBatch, model: ScoringModel) -> Shortlist:
        if self.index is None:
            return every_peptide(batch, self.peptides, model)
        return likely_peptides(batch, self.peptides, model, self.index)

    def score(
        self, batch: SpectrumBatch, shortlist: Shortlist, model: ScoringModel
    ) -> np.ndarray:
        return score_shortlist(batch, shortlist, self.peptides, model)


def _has_gpu() -> bool:
    """Whether TensorFlow finds a GPU."""
    from xirtlike.runtime.tensor import tf

    return bool(tf.config.list_physical_devices("GPU"))


def check_device(name: str) -> None:
    """Refuse a device that is not there.

    Raises:
        InputError: A GPU is asked for and there is none.
    """
    if name == "gpu" and not _has_gpu():
        raise InputError(
            "--device gpu: TensorFlow finds no GPU. Use --device cpu, or install the "
            "NVIDIA driver and, from the xirtlike folder: pip install '.[gpu]'"
        )


def open_device(name: str, peptides: Peptides, index: FragmentIndex | None) -> Device:
    """Put a database on a device."""
    check_device(name)
    if name != "gpu":  # `auto` too: the other path has never run on a GPU
        return CpuDevice(peptides, index)
    from xirtlike.search.gpu.tensor_shortlist import TensorDevice

    log.warning(
        "The search on a GPU is experimental. Compare its matches with those of "
        "--device cpu."
    )
    return TensorDevice("/GPU:0", peptides, index)
