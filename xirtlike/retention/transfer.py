"""Choosing pretrained weights, and fitting them to other fractions, gradients and modifications."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xirtlike.retention.encode import LINKED, TRAITS
from xirtlike.retention.examples import Examples
from xirtlike.retention.inference import run_network
from xirtlike.retention.model import RetentionModel
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.retention.storage import Fold
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import packaged

SMALL_INPUT = 500  # confident pairs; below this, weights that know crosslinks are the better start
_ENCODER = {"cell", "embedding", "units", "pooling", "batch_norm"}
_CALIBRATION_SAMPLE = 512


@dataclass(frozen=True)
class Pretrained:
    name: str
    model: RetentionModel

    def member(self, fold: int) -> Fold:
        """The weights that this fold starts from."""
        return self.model.members[fold % self.model.folds]

    def shape(self, wanted: NetworkSettings) -> NetworkSettings:
        """The wanted network, with the encoder that these weights are for."""
        return wanted.model_copy(
            update=self.model.network.settings.model_dump(include=_ENCODER)
        )


def load_model(name_or_folder: str | Path) -> RetentionModel:
    """Bundled weights by name, or a model folder."""
    bundled = {
        path.parent.name: path.parent
        for path in sorted(packaged("models").glob("*/model.json"))
    }
    if isinstance(name_or_folder, str) and name_or_folder.lower() in bundled:
        return RetentionModel.load(bundled[name_or_folder.lower()])
    if not Path(name_or_folder).is_dir():
        raise InputError(
            f"'{name_or_folder}' is neither a model folder nor one of: {', '.join(bundled)}."
        )
    return RetentionModel.load(name_or_folder)


def choose_pretrained(
    settings: RetentionSettings, confident: np.ndarray, crosslinked: bool
) -> Pretrained | None:
    """`confident` holds the hashes of the distinct pairs to learn from."""
    if settings.pretrained.lower() == "none":
        return None
    if settings.pretrained.lower() != "auto":
        chosen = Pretrained(settings.pretrained, load_model(settings.pretrained))
        if chosen.shape(settings.network) != settings.network:
            log.info(
                "The encoder takes its shape from the pretrained weights, not from the configuration."
            )
        log.info("Starting from the weights '%s'.", chosen.name)
        return chosen
    for name in ["ecoli-dsso"] * (crosslinked and len(confident) < SMALL_INPUT) + [
        "linear"
    ]:
        chosen = Pretrained(name, load_model(name))
        seen = chosen.model.has_seen(confident)
        # A pair that one fold left out can still be held out, unless too many crowd into that fold.
        unusable = seen.any(axis=1).mean() > 0.25
        if chosen.shape(settings.network) == settings.network and not unusable:
            log.info(
                "Starting from the bundled weights '%s', chosen for %d pairs.",
                name,
                len(confident),
            )
            return chosen
    log.info(
        "Training from scratch: the bundled weights have another shape or have seen these peptides."
    )
    return None


def inherit(
    weights: Weights, network: Network, source: Network, inherited: Weights
) -> Weights:
    """Fresh `weights` with all that fits taken over: the encoder, and the head of each shared dimension."""
    weights = weights | {
        name: array
        for name, array in inherited.items()
        if not name.startswith("heads.")
    }
    embedding = np.zeros(network.shapes["embedding"], np.float32)
    embedding[: len(inherited["embedding"])] = inherited["embedding"]
    if (linked := f"K{LINKED}") in set(network.own_tokens) - set(source.own_tokens):
        # A linked lysine has lost its charge: start it halfway between glutamine and methionine.
        k, q, m = (embedding[TRAITS.index(residue)] for residue in "KQM")
        embedding[len(TRAITS) + network.own_tokens.index(linked)] = (q + m) / 2 - k
    weights["embedding"] = embedding
    for dimension, head in network.heads.items():
        prefix = f"heads.{dimension}."
        names = [
            name
            for name in weights
            if name.startswith(prefix) and name[len(prefix) :] not in head.shapes(0)
        ]
        shared = [
            name for name in names if not name.endswith(".charge") or name in inherited
        ]
        if all(
            name in inherited and inherited[name].shape == weights[name].shape
            for name in shared
        ):
            weights |= {name: inherited[name] for name in shared}
    return weights


def calibrate(
    weights: Weights, network: Network, examples: Examples, rows: np.ndarray
) -> Weights:
    """Standardise each latent scale on the new pairs, and cut it where the new fractions lie."""
    rows = rows[:: max(len(rows) // _CALIBRATION_SAMPLE, 1)]
    raw = run_network(network, weights, examples.pairs.take(rows), "raw")
    weights = dict(weights)
    for name, head in network.heads.items():
        if not head.has_latent_scale:
            continue
        measured = examples.weights[name][rows] > 0
        latent = raw[name][measured if measured.any() else ~measured, 0]
        center, spread = np.median(latent), latent.std()
        if spread > 0.2:  # otherwise the head is new, and its scale means nothing yet
            for part in ("output.kernel", "output.bias", "shortcut"):
                if (key := f"heads.{name}.{part}") in weights:
                    shift = center if part == "output.bias" else 0
                    weights[key] = (weights[key] - shift) * np.array(
                        [1 / spread, 0], np.float32
                    )
        standardised = (latent - center) / (spread + 1e-6)
        own = head.calibrate(standardised, examples.targets[name][rows][measured])
        weights |= {f"heads.{name}.{part}": array for part, array in own.items()}
    return weights
