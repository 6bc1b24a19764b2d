"""A linear SVM as plain numbers, and `svm.json` in the model folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.runtime.errors import InputError

SVM_FORMAT = 1


@dataclass(frozen=True)
class LinearSvm:
    """A weight for each named feature, with standardising and scaling in them."""

    features: tuple[str, ...]
    weights: np.ndarray
    intercept: float

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The output for `values` of shape (rows, features), in the SVM's order."""
        return values @ self.weights + self.intercept

    def apply(self, table: pd.DataFrame) -> np.ndarray:
        """The output for a table that has this SVM's features, in any order."""
        return self(table[list(self.features)].to_numpy(float))

    def scaled(self, factor: float, origin: float = 0.0) -> "LinearSvm":
        """The SVM whose output is `factor` × (this one's − `origin`)."""
        intercept = factor * (self.intercept - origin)
        return LinearSvm(self.features, factor * self.weights, intercept)


def save_svms(svms: Sequence[LinearSvm], folder: Path) -> None:
    """Write `svm.json`, in the order in which `svm_model` numbers the SVMs."""
    entries = []
    for svm in svms:
        weights = dict(zip(svm.features, svm.weights.tolist(), strict=True))
        entries.append({"intercept": svm.intercept, "weights": weights})
    folder.mkdir(parents=True, exist_ok=True)
    text = json.dumps({"format": SVM_FORMAT, "svms": entries}, indent=1)
    (folder / "svm.json").write_text(text + "\n", "utf-8")


def load_svms(folder: str | Path) -> list[LinearSvm]:
    """Read a model folder's SVMs, in the order in which `svm_model` numbers them.

    Raises:
        InputError: The file is missing, damaged, or from a newer release.
    """
    path = Path(folder) / "svm.json"
    try:
        stored = json.loads(path.read_text("utf-8-sig"))
        if stored["format"] <= SVM_FORMAT:
            return [_from_entry(entry) for entry in stored["svms"]]
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is missing or damaged. Run `xirtlike rescore` again."
        ) from error
    raise InputError(
        f"{path} has format {stored['format']}. Upgrade xirtlike to read it."
    )


def _from_entry(entry: dict) -> LinearSvm:
    weights = entry["weights"]
    return LinearSvm(
        tuple(weights),
        np.array(list(weights.values()), float),
        float(entry["intercept"]),
    )
