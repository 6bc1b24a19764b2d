"""Choosing pretrained weights, and fitting them to other fractions and gradients."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xirtlike.retention.encode import LINKED, TRAITS
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.model import RetentionModel
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.prediction.inference import run_network
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.retention.storage import Fold
from xirtlike.retention.verdicts import warn_of_bad_verdicts
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import packaged

# The bundled weights that `auto` tries, in order.
_FOR_CROSSLINKS = ("crosslinks", "peptides")
_FOR_SINGLE_PEPTIDES = ("peptides",)

# Of the confident pairs. With more, the weights come from the same experiment.
_MOST_SEEN = 0.25
_ENCODER = {"cell", "embedding", "units", "pooling", "batch_norm"}
_CALIBRATION_SAMPLE = 512
_LEAST_LATENT_SPREAD = 0.2  # below this a head is new, and its scale means nothing yet


@dataclass(frozen=True)
class StartingModel:
    """A model to start from, and the name or folder that it was asked for by."""

    name: str
    model: RetentionModel

    def member(self, fold: int) -> Fold:
        """The weights for a new fold. With more new folds than old ones, they repeat."""
        return self.model.members[fold % self.model.folds]

    def shape(self, wanted: NetworkSettings) -> NetworkSettings:
        """Give a network the encoder that these weights are for."""
        encoder = self.model.network.settings.model_dump(include=_ENCODER)
        return wanted.model_copy(update=encoder)


def load_model(name_or_folder: str | Path) -> RetentionModel:
    """Load bundled weights by name, or a model folder. A `Path` is always a folder."""
    bundled = {}
    for description in sorted(packaged("models").glob("*/model.json")):
        folder = description.parent
        bundled[folder.name] = folder
    if isinstance(name_or_folder, str) and name_or_folder.lower() in bundled:
        return RetentionModel.load(bundled[name_or_folder.lower()])
    if not Path(name_or_folder).is_dir():
        names = ", ".join(bundled)
        raise InputError(
            f"'{name_or_folder}' is neither a model folder nor one of: {names}."
        )
    return RetentionModel.load(name_or_folder)


def choose_pretrained(
    settings: RetentionSettings, confident: np.ndarray, crosslinked: bool
) -> StartingModel | None:
    """Load the weights that the settings ask for, and say which; None for none.

    `confident` has the distinct `pair_hashes`: only of crosslinks, if `crosslinked`.
    """
    wanted = settings.pretrained
    if wanted.lower() == "none":
        return None
    if wanted.lower() != "auto":
        chosen = StartingModel(wanted, load_model(wanted))
        if chosen.shape(settings.network) != settings.network:
            log.info(
                "The encoder takes its shape from the pretrained weights, "
                "not from the configuration."
            )
        log.info("Starting from the weights '%s'.", chosen.name)
        warn_of_bad_verdicts(chosen.model, f"The pretrained model '{wanted}'")
        return chosen

    for name in _FOR_CROSSLINKS if crosslinked else _FOR_SINGLE_PEPTIDES:
        chosen = StartingModel(name, load_model(name))
        has_shape = chosen.shape(settings.network) == settings.network
        is_seen = chosen.model.has_seen(confident).any(axis=1)
        if has_shape and is_seen.mean() <= _MOST_SEEN:
            log.info(
                "Starting from the bundled weights '%s', chosen for %d pairs.",
                name,
                len(confident),
            )
            return chosen
    log.info(
        "Training from scratch: the bundled weights have another shape "
        "or have seen these peptides."
    )
    return None


def inherit(
    weights: Weights, network: Network, source: Network, inherited: Weights
) -> Weights:
    """Give fresh `weights` the encoder of `source`, and each head of the same shape.

    The own tokens of `network` begin with those of `source`.
    """
    names = [name for name in inherited if not name.startswith("heads.")]
    for dimension in network.heads:
        names += _inheritable_head(network, source, dimension)
    weights = dict(weights)
    for name in names:
        weights[name] = inherited[name]
    weights["embedding"] = _extended_embedding(network, source, inherited["embedding"])
    return weights


def _inheritable_head(network: Network, source: Network, dimension: str) -> list[str]:
    """Name the weights of one head that `source` can pass on: all layers, or none."""
    prefix = f"heads.{dimension}."
    own_parts = network.heads[dimension].shapes(0)
    names = []
    for name, shape in network.shapes.items():
        part = name.removeprefix(prefix)
        if not name.startswith(prefix) or part in own_parts:
            continue
        if source.shapes.get(name) == shape:
            names.append(name)
        elif part != "charge":  # that can be added to a head that had none
            return []
    return names


def _extended_embedding(
    network: Network, source: Network, inherited: np.ndarray
) -> np.ndarray:
    """The inherited embedding, with rows for the tokens that are new."""
    embedding = np.zeros(network.shapes["embedding"], np.float32)
    embedding[: len(inherited)] = inherited
    linked_lysine = f"K{LINKED}"
    if linked_lysine in network.own_tokens and linked_lysine not in source.own_tokens:
        # It has lost its charge: start it halfway between glutamine and methionine.
        lysine = embedding[TRAITS.index("K")]
        glutamine = embedding[TRAITS.index("Q")]
        methionine = embedding[TRAITS.index("M")]
        row = len(TRAITS) + network.own_tokens.index(linked_lysine)
        embedding[row] = (glutamine + methionine) / 2 - lysine
    return embedding


def calibrate(
    weights: Weights, network: Network, examples: TrainingExamples, rows: np.ndarray
) -> Weights:
    """Standardise each latent scale on the new pairs, and cut it into their fractions."""
    stride = max(len(rows) // _CALIBRATION_SAMPLE, 1)
    rows = rows[::stride]
    pairs = examples.pairs.take(rows)
    raw = run_network(network, weights, pairs).raw
    weights = dict(weights)
    for name, head in network.heads.items():
        if not head.has_latent_scale:
            continue
        measured = examples.weights[name][rows] > 0
        latent = raw[name][:, 0]
        if measured.any():
            latent = latent[measured]
        center = np.median(latent)
        spread = latent.std()
        if spread > _LEAST_LATENT_SPREAD:
            weights |= _standardised_output(weights, f"heads.{name}", center, spread)
        standardised = (latent - center) / (spread + 1e-6)
        target = examples.targets[name][rows[measured]]
        for part, array in head.calibrate(standardised, target).items():
            weights[f"heads.{name}.{part}"] = array
    return weights


def _standardised_output(
    weights: Weights, prefix: str, center: float, spread: float
) -> Weights:
    """An output layer whose position is standardised and whose spread starts afresh."""
    factors = np.array([1 / spread, 0], np.float32)
    kernel = f"{prefix}.output.kernel"
    bias = f"{prefix}.output.bias"
    shortcut = f"{prefix}.shortcut"
    layer: Weights = {
        kernel: weights[kernel] * factors,
        bias: (weights[bias] - center) * factors,
    }
    if shortcut in weights:
        layer[shortcut] = weights[shortcut] * factors
    return layer
