"""summary.json as a typed model, composed of the stages' parts."""

import json
import math
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any

import numpy as np

from xirtlike.fdr.summary import FdrSummary, LevelCounts
from xirtlike.rescoring.summary import RescoringSummary
from xirtlike.retention.summary import RetentionSummary
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.summary_part import SummaryPart
from xirtlike.stored.versions import StoredFormat

RESULTS_FORMAT = StoredFormat()


class RunSummary(SummaryPart):
    """What every run records. It is the whole summary of `train`."""

    command: str
    versions: dict[str, str]
    inputs: list[str]
    warnings: list[str]
    timings: dict[str, float]  # seconds by stage
    preset: str
    seed: int
    rows: int
    retention: RetentionSummary | None = None


class Summary(RunSummary):
    """The summary of `rescore`, `run` and `fdr`."""

    run_id: str  # a hash of the scores, which ties later additions to this run
    fdr_cut: float
    counts: dict[str, LevelCounts]  # by FDR level
    engines: list[str] = field(default_factory=list)  # whose matches were read
    validation_warnings: dict[str, list[str]] = field(default_factory=dict)  # by check
    fdr: FdrSummary | None = None
    rescoring: RescoringSummary | None = None

    @property
    def was_rescored(self) -> bool:
        """Whether the scores differ from the search engine's."""
        return self.rescoring is not None and self.rescoring.applied


def write_summary(summary: Mapping[str, Any], folder: Path) -> None:
    stored = _as_json({"format": RESULTS_FORMAT.version, **summary})
    text = json.dumps(stored, indent=2, allow_nan=False)
    (folder / "summary.json").write_text(text + "\n", "utf-8")


def read_summary(folder: Path) -> RunSummary:
    """Of this release or an earlier one: a `Summary`, unless `train` wrote it."""
    path = folder / "summary.json"
    try:
        stored = RESULTS_FORMAT.read(path)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name a folder that "
            "`xirtlike rescore` or `fdr` wrote."
        ) from error
    model = RunSummary if stored.get("command") == "train" else Summary
    summary = model.of(stored)
    if fault := next(summary.faults(), None):
        raise InputError(
            f"{path} is damaged ('{fault}' is missing or was changed). "
            "Run the analysis again."
        )
    return summary


def _as_json(value: Any) -> Any:
    """JSON has no NaN and knows no numpy."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value
