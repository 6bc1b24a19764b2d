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

# The bundled weights that `auto` tries, in order.
_FOR_CROSSLINKS = ("crosslinks", "peptides")
_FOR_SINGLE_PEPTIDES = ("peptides",)

_MOST_SEEN = 0.25  # share of the confident pairs; with more, the weights come from the same experiment
_ENCODER = {"cell", "embedding", "units", "pooling", "batch_norm"}
_CALIBRATION_SAMPLE = 512
_LEAST_LATENT_SPREAD = 0.2  # below this a head is new, and its scale means nothing yet


@dataclass(frozen=True)
class Pretrained:
    """A model to start from, and the name or folder that it was asked for by."""

    name: str
    model: RetentionModel

    def member(self, fold: int) -> Fold:
        """The weights that this fold starts from."""
        return self.model.members[fold % self.model.folds]

    def shape(self, wanted: NetworkSettings) -> NetworkSettings:
        """The wanted network, with the encoder that these weights are for."""
        encoder = self.model.network.settings.model_dump(include=_ENCODER)
        return wanted.model_copy(update=encoder)


def load_model(name_or_folder: str | Path) -> RetentionModel:
    """Load a model.

    Args:
        name_or_folder: The name of bundled weights, or a model folder. A `Path` is always a folder.

    Raises:
        InputError: It is neither, or the model cannot be read.
    """
    descriptions = sorted(packaged("models").glob("*/model.json"))
    bundled = {path.parent.name: path.parent for path in descriptions}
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
    """Load the weights that the settings ask for, and say which.

    Args:
        settings: Give `pretrained` and the wanted network.
        confident: The hashes of the distinct confident pairs; only the crosslinks, if there are any.
        crosslinked: Whether there are.

    Returns:
        None to train from scratch.
    """
    wanted = settings.pretrained
    if wanted.lower() == "none":
        return None
    if wanted.lower() != "auto":
        chosen = Pretrained(wanted, load_model(wanted))
        if chosen.shape(settings.network) != settings.network:
            log.info(
                "The encoder takes its shape from the pretrained weights, not from the configuration."
            )
        log.info("Starting from the weights '%s'.", chosen.name)
        return chosen

    for name in _FOR_CROSSLINKS if crosslinked else _FOR_SINGLE_PEPTIDES:
        chosen = Pretrained(name, load_model(name))
        seen_share = chosen.model.has_seen(confident).any(axis=1).mean()
        if (
            chosen.shape(settings.network) == settings.network
            and seen_share <= _MOST_SEEN
        ):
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
    """Take over all that fits: the encoder, and the head of each dimension with the same name and shape.

    Args:
        weights: Fresh weights for `network`.
        network: The new network, whose own tokens begin with those of `source`.
        source: The pretrained network.
        inherited: Its weights.

    Returns:
        Weights for `network`.
    """
    encoder = {
        name: array
        for name, array in inherited.items()
        if not name.startswith("heads.")
    }
    weights = weights | encoder
    weights["embedding"] = _extended_embedding(network, source, inherited["embedding"])
    for dimension in network.heads:
        weights |= {
            name: inherited[name]
            for name in inheritable_head(network, source, dimension)
        }
    return weights


def inheritable_head(network: Network, source: Network, dimension: str) -> list[str]:
    """Name the weights of one head that `source` can pass on: all its layers, or nothing."""
    prefix = f"heads.{dimension}."
    own = {prefix + part for part in network.heads[dimension].shapes(0)}
    names = [
        name for name in network.shapes if name.startswith(prefix) and name not in own
    ]
    # The charge can be added to a head that had none.
    names = [
        name for name in names if name in source.shapes or not name.endswith(".charge")
    ]
    fits = all(source.shapes.get(name) == network.shapes[name] for name in names)
    return names if fits else []


def _extended_embedding(
    network: Network, source: Network, inherited: np.ndarray
) -> np.ndarray:
    """The inherited embedding, with rows for the tokens that are new."""
    embedding = np.zeros(network.shapes["embedding"], np.float32)
    embedding[: len(inherited)] = inherited
    linked_lysine = f"K{LINKED}"
    if linked_lysine in network.own_tokens and linked_lysine not in source.own_tokens:
        # It has lost its charge: start it halfway between glutamine and methionine.
        lysine, glutamine, methionine = (
            embedding[TRAITS.index(residue)] for residue in "KQM"
        )
        row = len(TRAITS) + network.own_tokens.index(linked_lysine)
        embedding[row] = (glutamine + methionine) / 2 - lysine
    return embedding


def calibrate(
    weights: Weights, network: Network, examples: Examples, rows: np.ndarray
) -> Weights:
    """Standardise each latent scale on the new pairs, and cut it where the new fractions lie.

    Args:
        weights: Random or inherited.
        network: The shape.
        examples: What will be learned.
        rows: The indices of the training examples.

    Returns:
        The weights to start training from.
    """
    rows = rows[:: max(len(rows) // _CALIBRATION_SAMPLE, 1)]
    raw = run_network(network, weights, examples.pairs.take(rows)).raw
    weights = dict(weights)
    for name, head in network.heads.items():
        if not head.has_latent_scale:
            continue
        measured = examples.weights[name][rows] > 0
        latent = raw[name][measured, 0] if measured.any() else raw[name][:, 0]
        center = np.median(latent)
        spread = latent.std()
        if spread > _LEAST_LATENT_SPREAD:
            weights |= _standardised_output(weights, f"heads.{name}", center, spread)
        standardised = (latent - center) / (spread + 1e-6)
        own = head.calibrate(standardised, examples.targets[name][rows][measured])
        weights |= {f"heads.{name}.{part}": array for part, array in own.items()}
    return weights


def _standardised_output(
    weights: Weights, prefix: str, center: float, spread: float
) -> Weights:
    """An output layer whose position is standardised, and whose spread starts afresh."""
    factors = np.array([1 / spread, 0], np.float32)
    layer = {
        f"{prefix}.output.kernel": weights[f"{prefix}.output.kernel"] * factors,
        f"{prefix}.output.bias": (weights[f"{prefix}.output.bias"] - center) * factors,
    }
    if f"{prefix}.shortcut" in weights:
        layer[f"{prefix}.shortcut"] = weights[f"{prefix}.shortcut"] * factors
    return layer
