"""A model on disk: `model.json` describes it, and `weights.npz` holds plain arrays.

Format 2 added each fold's regressions and the widths of the intervals; format 3 the
regressors "linked_amine", "charged_residues" and `Basis.peptide_axis`; format 4 the
verdicts, the origin, the intervals' limits and the weights' checksum. Nothing is pickled.
"""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.intervals import IntervalWidth
from xirtlike.retention.prediction.regression import Regression
from xirtlike.retention.prediction.regressors import BLOCKS, Basis
from xirtlike.retention.settings import NetworkSettings
from xirtlike.retention.summary import Verdict
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import changed_files, checksum
from xirtlike.runtime.version import __version__
from xirtlike.runtime.writer_lock import check_whole

MODEL_FORMAT = 4

StoredArrays = Mapping[str, np.ndarray]

# What reading raises when a file is cut short or is not what it should be.
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass(frozen=True)
class Fold:
    """One member of a model.

    Attributes:
        weights: The network's.
        seen: Hashes of the pairs that it, or any weights before it, trained on.
        drift: Per run, the shift in minutes at the dimension's center, and the stretch.
        regressions: Per dimension, what replaces the network's head or joins it.
    """

    weights: Weights
    seen: np.ndarray = field(default_factory=lambda: np.zeros(0, np.uint64))
    drift: dict[str, tuple[float, float]] = field(default_factory=dict)
    regressions: dict[str, Regression] = field(default_factory=dict)

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        """Per row, whether the fold trained on its pair."""
        return pd.Index(hashes).isin(self.seen)


@dataclass(frozen=True)
class StoredModel:
    """Everything that a prediction needs, and what is known of its worth.

    Attributes:
        network: The shape that all folds share.
        members: One per fold.
        intervals: For each continuous dimension whose out-of-fold errors were measured.
        verdicts: For each dimension that was judged out of fold.
        origin: Whose gradient and fractions the predictions belong to, in words.
    """

    network: Network
    members: tuple[Fold, ...]
    intervals: dict[str, IntervalWidth] = field(default_factory=dict)
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    origin: str = ""


def write_model(model: StoredModel, folder: Path) -> None:
    network = model.network
    folds = model.members
    # Folds share most of their pairs, so each hash is stored once.
    pairs = np.unique(np.concatenate([fold.seen for fold in folds]))
    arrays = {"pairs": pairs, "format": np.array(MODEL_FORMAT)}
    fold_entries = []
    for number, fold in enumerate(folds):
        for name, array in fold.weights.items():
            arrays[f"{number}/{name}"] = array
        arrays[f"{number}/seen"] = fold.has_seen(pairs)
        regressions = {}
        for name, regression in fold.regressions.items():
            prefix = f"{number}/regression/{name}"
            regressions[name], own_arrays = _split_regression(regression, prefix)
            arrays |= own_arrays
        fold_entries.append({"drift": fold.drift, "regressions": regressions})

    folder.mkdir(parents=True, exist_ok=True)
    np.savez_compressed(folder / "weights.npz", allow_pickle=False, **arrays)
    intervals = {name: asdict(width) for name, width in model.intervals.items()}
    description = {
        "format": MODEL_FORMAT,
        "written_by": __version__,
        "weights_sha256": checksum(folder / "weights.npz"),
        "origin": model.origin,
        "verdicts": model.verdicts,
        "network": network.settings.model_dump(mode="json"),
        "dimensions": [asdict(dimension) for dimension in network.dimensions],
        "own_tokens": network.own_tokens,
        "folds": fold_entries,
        "intervals": intervals,
    }
    text = json.dumps(description, indent=1)
    (folder / "model.json").write_text(text + "\n", "utf-8")


def _split_regression(
    regression: Regression, prefix: str
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Return what goes into the description, and the arrays, named after `prefix`."""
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
        "curve": regression.curve.tolist(),
    }
    if regression.parent:
        entry["parent"], parent_arrays = _split_regression(
            regression.parent, f"{prefix}/parent"
        )
        arrays |= parent_arrays
    return entry, arrays


def read_model(folder: Path) -> StoredModel:
    """Read a model of any format so far, from its folder or the result folder above."""
    if (folder / "model" / "model.json").is_file():
        folder /= "model"
    if not (folder / "model.json").is_file():
        raise InputError(
            f"{folder} holds no model.json. "
            "Name the model folder that `train` or `rescore` wrote."
        )
    check_whole(folder.parent, ())
    try:
        return _read_files(folder)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"The model in {folder} is damaged ({type(error).__name__}). "
            "Copy it again, or retrain."
        ) from error


def _read_files(folder: Path) -> StoredModel:
    text = (folder / "model.json").read_text("utf-8-sig")
    description = json.loads(text)
    version = description["format"]
    if version > MODEL_FORMAT:
        raise InputError(
            f"{folder} has model format {version}. Upgrade xirtlike to read it."
        )
    network = _read_network(description)
    folds = []
    with (
        (folder / "weights.npz").open("rb") as file,
        np.load(file, allow_pickle=False) as arrays,
    ):
        _check_weights(folder, description, arrays)
        for number, entry in enumerate(description["folds"]):
            folds.append(_read_fold(network, entry, arrays, number))
    if not folds:
        raise LookupError("no fold")
    intervals = {}
    for name, width in description.get("intervals", {}).items():
        limits = width.get("limits") and tuple(width["limits"])
        intervals[name] = IntervalWidth(**width | {"limits": limits})
    verdicts = {}
    for name, verdict in description.get("verdicts", {}).items():
        verdicts[name] = Verdict.of(verdict)
        if any(verdicts[name].faults()):
            raise LookupError("incomplete verdict")
    origin = str(description.get("origin", ""))
    return StoredModel(network, tuple(folds), intervals, verdicts, origin)


def _check_weights(
    folder: Path, description: dict[str, Any], arrays: StoredArrays
) -> None:
    """Refuse the weights of another training, which fit every shape and predict wrongly."""
    if "weights_sha256" in description:
        is_foreign = checksum(folder / "weights.npz") != description["weights_sha256"]
    else:
        # Before format 4, only the result folder's manifest has the checksum.
        name = f"{folder.name}/weights.npz"
        is_foreign = "format" in arrays or bool(changed_files(folder.parent, [name]))
    if is_foreign:
        raise InputError(
            f"In {folder}, weights.npz is not the file that was written with model.json: "
            "it is damaged, or from another training. Copy the whole folder again, or "
            "retrain."
        )


def _read_network(description: dict[str, Any]) -> Network:
    dimensions = []
    for entry in description["dimensions"]:
        fractions = tuple(map(float, entry["fractions"]))
        dimensions.append(Dimension(**entry | {"fractions": fractions}))
    settings = NetworkSettings(**description["network"])
    return Network(settings, tuple(dimensions), tuple(description["own_tokens"]))


def _read_fold(
    network: Network, entry: dict[str, Any], arrays: StoredArrays, number: int
) -> Fold:
    weights = {}
    for name, shape in network.shapes.items():
        array = arrays[f"{number}/{name}"]
        weights[name] = array.astype(np.float32).reshape(shape)
    regressions = {}
    for name, regression in entry.get("regressions", {}).items():
        prefix = f"{number}/regression/{name}"
        regressions[name] = _read_regression(regression, arrays, prefix)
    drift = {run: (shift, stretch) for run, (shift, stretch) in entry["drift"].items()}
    seen = arrays["pairs"][arrays[f"{number}/seen"]]
    return Fold(weights, seen, drift, regressions)


def _read_regression(
    entry: dict[str, Any], arrays: StoredArrays, prefix: str
) -> Regression:
    coefficients = {}
    for block in entry["blocks"]:
        if block not in BLOCKS:
            raise LookupError("unknown block of regressors")
        coefficients[block] = arrays[f"{prefix}/coefficients/{block}"]
    basis = dict(entry["basis"])
    basis["tokens"] = tuple(basis["tokens"])
    for part in fields(Basis):
        key = f"{prefix}/basis/{part.name}"
        is_optional = part.name == "peptide_axis"  # format 2 has none
        if part.name not in basis and (key in arrays or not is_optional):
            basis[part.name] = arrays[key]
    parent = None
    if "parent" in entry:
        parent = _read_regression(entry["parent"], arrays, f"{prefix}/parent")
    return Regression(
        basis=Basis(**basis),
        coefficients=coefficients,
        intercept=float(entry["intercept"]),
        spread=float(entry["spread"]),
        thresholds=arrays[f"{prefix}/thresholds"],
        share=float(entry["share"]),
        curve=np.array(entry.get("curve", []), float),
        parent=parent,
    )
