"""A model on disk: `model.json` describes it and `weights.npz` holds plain arrays. Nothing is pickled."""

import json
import zipfile
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike import __version__
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.errors import InputError

MODEL_FORMAT = 1


@dataclass(frozen=True)
class Fold:
    weights: Weights
    seen: (
        np.ndarray
    )  # hashes of the pairs that it, or any weights that it descends from, trained on
    drift: dict[
        str, tuple[float, float]
    ]  # per run: shift in minutes at the dimension's center, and stretch

    def has_seen(self, hashes: np.ndarray) -> np.ndarray:
        return pd.Index(hashes).isin(self.seen)


def write_model(network: Network, folds: tuple[Fold, ...], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    description = {
        "format": MODEL_FORMAT,
        "written_by": __version__,
        "network": network.settings.model_dump(mode="json"),
        "dimensions": [asdict(dimension) for dimension in network.dimensions],
        "own_tokens": network.own_tokens,
        "folds": [{"drift": fold.drift} for fold in folds],
    }
    (folder / "model.json").write_text(
        json.dumps(description, indent=1) + "\n", "utf-8"
    )
    # Folds share most of their pairs, so each hash is stored once.
    pairs = np.sort(pd.unique(np.concatenate([fold.seen for fold in folds])))
    arrays = {"pairs": pairs}
    for number, fold in enumerate(folds):
        arrays |= {f"{number}/{name}": array for name, array in fold.weights.items()}
        arrays[f"{number}/seen"] = fold.has_seen(pairs)
    np.savez(folder / "weights.npz", allow_pickle=False, **arrays)


def read_model(folder: Path) -> tuple[Network, tuple[Fold, ...]]:
    """Reads a model folder, or the result folder that holds one."""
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
        dimensions = tuple(
            Dimension(**entry | {"fractions": tuple(map(float, entry["fractions"]))})
            for entry in description["dimensions"]
        )
        network = Network(
            NetworkSettings(**description["network"]),
            dimensions,
            tuple(description["own_tokens"]),
        )
        with (
            (folder / "weights.npz").open("rb") as file,
            np.load(file, allow_pickle=False) as arrays,
        ):
            folds = tuple(
                Fold(
                    {
                        name: arrays[f"{number}/{name}"].reshape(shape)
                        for name, shape in network.shapes.items()
                    },
                    arrays["pairs"][arrays[f"{number}/seen"]],
                    {
                        run: (shift, stretch)
                        for run, (shift, stretch) in fold["drift"].items()
                    },
                )
                for number, fold in enumerate(description["folds"])
            )
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"The model in {folder} is damaged ({type(error).__name__}). Copy it again, or retrain."
        ) from error
    return network, folds
