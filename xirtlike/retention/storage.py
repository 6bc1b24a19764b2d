"""A model on disk: `model.json` describes it and `weights.npz` holds plain arrays. Nothing is pickled.

Format 2 has each fold's regressions and the widths of the intervals. A model of format 1 has neither.
"""

import json
import zipfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike import __version__
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.intervals import IntervalWidth
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.regression import BLOCKS, Basis, Regression
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.errors import InputError

MODEL_FORMAT = 2

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Fold:
    """One member of a model.

    Attributes:
        weights: The network's.
        seen: Hashes of the pairs that it, or any weights that it descends from, trained on.
        drift: Per run, the shift in minutes at the dimension's center, and the stretch.
        regressions: Per dimension, what stands in for the network's head or is blended with it.
    """

    weights: Weights
    seen: np.ndarray
    drift: dict[str, tuple[float, float]]
    regressions: dict[str, Regression] = field(default_factory=dict)

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        """For each of these `pair_hashes`, whether the fold trained on the pair."""
        return pd.Index(hashes).isin(self.seen)


def write_model(
    network: Network,
    folds: tuple[Fold, ...],
    intervals: Mapping[str, IntervalWidth],
    folder: Path,
) -> None:
    """Write the parts of a `RetentionModel` into a folder, which is made if need be."""
    # Folds share most of their pairs, so each hash is stored once.
    pairs = np.unique(np.concatenate([fold.seen for fold in folds]))
    arrays = {"pairs": pairs}
    fold_entries = []
    for number, fold in enumerate(folds):
        arrays |= {f"{number}/{name}": array for name, array in fold.weights.items()}
        arrays[f"{number}/seen"] = fold.has_seen(pairs)
        regressions = {}
        for name, regression in fold.regressions.items():
            regressions[name], own_arrays = _split_regression(
                regression, f"{number}/regression/{name}"
            )
            arrays |= own_arrays
        fold_entries.append({"drift": fold.drift, "regressions": regressions})

    description = {
        "format": MODEL_FORMAT,
        "written_by": __version__,
        "network": network.settings.model_dump(mode="json"),
        "dimensions": [asdict(dimension) for dimension in network.dimensions],
        "own_tokens": network.own_tokens,
        "folds": fold_entries,
        "intervals": {name: asdict(width) for name, width in intervals.items()},
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.json").write_text(
        json.dumps(description, indent=1) + "\n", "utf-8"
    )
    np.savez_compressed(folder / "weights.npz", allow_pickle=False, **arrays)


def _split_regression(
    regression: Regression, prefix: str
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return what goes into the description, and the arrays under names that start with `prefix`."""
    arrays = {f"{prefix}/thresholds": regression.thresholds}
    for block, coefficients in regression.coefficients.items():
        arrays[f"{prefix}/coefficients/{block}"] = coefficients
    basis = {}
    for name, value in asdict(regression.basis).items():
        if isinstance(value, np.ndarray):
            arrays[f"{prefix}/basis/{name}"] = value
        else:
            basis[name] = value
    entry = {
        "blocks": list(regression.coefficients),
        "basis": basis,
        "intercept": regression.intercept,
        "spread": regression.spread,
        "share": regression.share,
    }
    if regression.parent:
        entry["parent"], parent_arrays = _split_regression(
            regression.parent, f"{prefix}/parent"
        )
        arrays |= parent_arrays
    return entry, arrays


def read_model(
    folder: Path,
) -> tuple[Network, tuple[Fold, ...], dict[str, IntervalWidth]]:
    """Read a model of this or any earlier format.

    Args:
        folder: A model folder, or the result folder that holds one.

    Returns:
        The parts of a `RetentionModel`.

    Raises:
        InputError: There is no model, it is damaged, or a newer release wrote it.
    """
    if (folder / "model" / "model.json").is_file():
        folder /= "model"
    if not (folder / "model.json").is_file():
        raise InputError(
            f"{folder} holds no model.json. Name the model folder that `train` or `rescore` wrote."
        )
    try:
        description = json.loads((folder / "model.json").read_text("utf-8-sig"))
        if description["format"] > MODEL_FORMAT:
            raise InputError(
                f"{folder} has model format {description['format']}. Upgrade xirtlike to read it."
            )
        network = _read_network(description)
        with (
            (folder / "weights.npz").open("rb") as file,
            np.load(file, allow_pickle=False) as arrays,
        ):
            folds = tuple(
                _read_fold(network, entry, arrays, number)
                for number, entry in enumerate(description["folds"])
            )
        intervals = {
            name: IntervalWidth(**width)
            for name, width in description.get("intervals", {}).items()
        }
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"The model in {folder} is damaged ({type(error).__name__}). Copy it again, or retrain."
        ) from error
    return network, folds, intervals


def _read_network(description: dict[str, Any]) -> Network:
    dimensions = []
    for entry in description["dimensions"]:
        fractions = tuple(map(float, entry["fractions"]))
        dimensions.append(Dimension(**entry | {"fractions": fractions}))
    settings = NetworkSettings(**description["network"])
    return Network(settings, tuple(dimensions), tuple(description["own_tokens"]))


def _read_fold(
    network: Network, entry: dict[str, Any], arrays: Arrays, number: int
) -> Fold:
    weights = {}
    for name, shape in network.shapes.items():
        weights[name] = arrays[f"{number}/{name}"].astype(np.float32).reshape(shape)
    regressions = {}
    for name, regression in entry.get("regressions", {}).items():
        regressions[name] = _read_regression(
            regression, arrays, f"{number}/regression/{name}"
        )
    return Fold(
        weights=weights,
        seen=arrays["pairs"][arrays[f"{number}/seen"]],
        drift={
            run: (shift, stretch) for run, (shift, stretch) in entry["drift"].items()
        },
        regressions=regressions,
    )


def _read_regression(entry: dict[str, Any], arrays: Arrays, prefix: str) -> Regression:
    if not set(entry["blocks"]) <= set(BLOCKS):
        raise LookupError("unknown block of features")
    basis = entry["basis"] | {"tokens": tuple(entry["basis"]["tokens"])}
    for part in fields(Basis):
        if part.name not in basis:
            basis[part.name] = arrays[f"{prefix}/basis/{part.name}"]
    parent = entry.get("parent")
    return Regression(
        basis=Basis(**basis),
        coefficients={
            block: arrays[f"{prefix}/coefficients/{block}"] for block in entry["blocks"]
        },
        intercept=float(entry["intercept"]),
        spread=float(entry["spread"]),
        thresholds=arrays[f"{prefix}/thresholds"],
        share=float(entry["share"]),
        parent=_read_regression(parent, arrays, f"{prefix}/parent") if parent else None,
    )
