"""xiRT's two YAML files, of its versions 1 and 2, as our configuration."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xirtlike.config import Config, load_config, merged, nested, xirt_file_kind
from xirtlike.formats.text.yamlfiles import read_yaml
from xirtlike.matches import STANDARD_DIMENSIONS
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import input_path

# xiRT's keys whose values mean the same here. Of two with one counterpart, the first
# counts. Those of `dense` have a value for each layer.
_SAME = {
    "LSTM.units": "retention.network.units",
    "LSTM.lstm_bn": "retention.network.batch_norm",
    "LSTM.kernelregularizer_value": "retention.recurrent_l2",
    "LSTM.activityregularizer_value": "retention.recurrent_l2",
    "dense.dense_bn": "retention.network.batch_norm",
    "dense.dropout": "retention.dropout",
    "dense.regularizer_value": "retention.l2",
    "embedding.length": "retention.network.embedding",
    "learning.batch_size": "retention.batch_size",
    "learning.epochs": "retention.epochs",
    "learning.learningrate": "retention.learning_rate",
    "learning.clip_norm": "retention.clip_norm",
    "learning.weight_decay": "retention.weight_decay",
    "learning.seed": "seed",
    "siamese.merge_type": "retention.network.merge",
    "callbacks.reduce_lr_factor": "retention.plateau_factor",
    "callbacks.reduce_lr_patience": "retention.plateau_patience",
    "train.fdr": "retention.training_fdr",
    "train.sample_state": "seed",
}
# Those whose values have other names here.
_RENAMED: dict[str, tuple[str, dict[str, Any]]] = {
    "LSTM.type": (
        "retention.network.cell",
        {"gru": "gru", "cudnngru": "gru", "lstm": "lstm", "cudnnlstm": "lstm"},
    ),
    "dense.activation": (
        "retention.network.activation",
        {"relu": "relu", "swish": "silu", "silu": "silu"},
    ),
    "train.sequence_type": (
        "retention.network.input",
        {"crosslink": "siamese", "linear": "siamese", "pseudolinear": "pseudolinear"},
    ),
}
_FRACTION_HEADS = {
    "sigmoid": "binary_ordinal",
    "softmax": "softmax",
    "linear": "regression",
    "relu": "regression",
}
_LOSSES = {"mse": "squared", "mae": "absolute", "huber": "robust"}
# Those that cannot be chosen here, with the values that describe what we do.
_FIXED = {
    "LSTM.activation": ("tanh",),
    "LSTM.bidirectional": ("true",),
    "LSTM.nlayers": ("1",),
    "LSTM.kernel_regularization": ("l2",),
    "LSTM.activity_regularization": ("l2",),
    "dense.kernel_regularizer": ("l2",),
    "dense.regularization": ("true",),
    "learning.optimizer": ("adam", "adamw"),
    "learning.deterministic": ("true",),
    "siamese.use": ("true",),
    "siamese.single_predictions": ("true",),
    "callbacks.early_stopping": ("true",),
    "callbacks.early_stopping_patience": ("15",),
    "callbacks.reduce_lr": ("true",),
    "preprocessing.le": ("none",),
    "preprocessing.max_length": ("-1",),
    "preprocessing.cl_residue": ("true",),
    "preprocessing.filter": ("",),
    "train.mode": ("crossvalidation",),
    "train.refit": ("false",),
    "train.augment": ("false",),
    "train.test_frac": ("0.1",),
    "train.sample_frac": ("1", "1.0"),
    "train.pretrained_weights": ("none",),
    "train.pretrained_model": ("none",),
}
_COLUMNS = {
    "column_names.peptide1_sequence": "PepSeq1",
    "column_names.peptide2_sequence": "PepSeq2",
    "column_names.score": "Score",
}
# What to know of a key without a counterpart, by a pattern of its name.
_ADVICE = {
    r"train\.(mode|ncv|refit)": (
        "`train` always cross-validates, and keeps every fold's model; "
        "`predict` applies them."
    ),
    r"train\.pretrained_|fine_tuning|adapter|preprocessing\.le": (
        "xiRT's weights cannot be read. Use --pretrained with a model of ours."
    ),
    r"train\.sample_frac": "`tune` draws learning curves.",
    r"preprocessing\.filter": "Filter the table beforehand.",
    r"siamese\.use": "A single peptide is read as a pair without a partner.",
    r"output\..*-dimension": "The fractions are counted in the table.",
    r"learning\.device": "TensorFlow uses a GPU if it finds one.",
    r"train\.sample_state": "One seed serves everything.",
    r"output\..*-metrics": "Every measure of accuracy is reported.",
    r"callbacks\.(check_point|log_csv|tensor_board|progressbar)|learning\.verbose": (
        "It changes no result."
    ),
}


@dataclass(frozen=True)
class Translation:
    """A configuration, and a note on each of xiRT's keys that has no counterpart."""

    config: Config
    notes: list[str]


def config_from_xirt(params: str | Path, learning: str | Path) -> Config:
    """Make the configuration that trains the network which xiRT's two files describe.

    A key that has no counterpart is named in a message.

    Args:
        params: The file of the network, often `xirt_params.yaml`.
        learning: That of the training, often `learning_params.yaml`.

    Returns:
        Every setting. Those outside `retention` that xiRT lacks have our defaults.

    Raises:
        InputError: A file cannot be read, or is not the one of xiRT that it should be.
    """
    translation = translate_xirt(params, learning)
    for note in translation.notes:
        log.info("%s", note)
    return translation.config


def translate_xirt(*given: str | Path) -> Translation:
    """Translate xiRT's two files, given in either order."""
    files = tuple(map(input_path, given))
    keys = _XirtKeys(_read_both(files))
    for theirs, ours in _SAME.items():
        keys.carry(theirs, ours)
    for theirs, (ours, names) in _RENAMED.items():
        keys.carry(theirs, ours, names)
    for theirs, values in _FIXED.items():
        if str(_of_all_layers(keys.left.get(theirs))).lower() in values:
            keys.left.pop(theirs, None)
    for theirs, ours in _COLUMNS.items():
        keys.carry(theirs, f"input.columns.{ours}")
    keys.carry("train.ncv", "retention.folds")
    _carry_dense_layers(keys)
    _carry_dimensions(keys, files)
    notes = [_note(key, value) for key, value in keys.left.items()]
    return Translation(load_config(keys.settings), notes)


class _XirtKeys:
    """xiRT's keys on their way to ours.

    Attributes:
        left: Those that have found no counterpart yet, by dotted name.
        settings: Ours. They start as the thesis's network, which is xiRT's.
    """

    def __init__(self, given: dict[str, Any]) -> None:
        self.left = given
        thesis = load_config(preset="paper").retention
        self.settings = {"retention": thesis.model_dump(exclude_unset=True)}
        self._taken: dict[str, Any] = {}

    def carry(
        self, theirs: str, ours: str, names: Mapping[str, Any] | None = None
    ) -> None:
        """Carry a key over, if it is there and we can do what it says."""
        if theirs not in self.left:
            return
        value = _of_all_layers(self.left[theirs])
        if names:
            value = names.get(str(value).lower())
        if value is not None and self.set(ours, value):
            del self.left[theirs]

    def set(self, ours: str, value: Any) -> bool:
        """Set a key of ours, unless it has another value already or cannot take this."""
        if self._taken.get(ours, value) != value:
            return False
        settings = merged(self.settings, nested(ours, value))
        try:
            load_config(settings)
        except InputError:
            return False
        self.settings = settings
        self._taken[ours] = value
        return True


def _read_both(files: tuple[Path, ...]) -> dict[str, Any]:
    contents = [read_yaml(file) for file in files]
    kinds = [xirt_file_kind(content) for content in contents]
    for file, kind in zip(files, kinds, strict=True):
        if kind == "grid":
            raise InputError(
                f"{file} is a grid of xiRT. Translate one set of parameters, and list "
                "the values to try under tuning.grid for `xirtlike tune`."
            )
    for kind, section in (("network", "LSTM"), ("learning", "train")):
        if kind not in kinds:
            raise InputError(
                f"Neither {files[0]} nor {files[1]} is xiRT's file of {kind} "
                f"parameters, which has the section '{section}'. Name both files."
            )
    return dict(_flattened(contents[0] | contents[1]))


def _flattened(
    content: Mapping[str, Any], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    for key, value in content.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _of_all_layers(value: Any) -> Any:
    """A list that gives every layer the same value stands for that value."""
    if isinstance(value, list) and value and value.count(value[0]) == len(value):
        return value[0]
    return value


def _carry_dense_layers(keys: _XirtKeys) -> None:
    widths = keys.left.get("dense.neurons")
    layers = keys.left.get("dense.nlayers")
    if not isinstance(widths, list) or not isinstance(layers, int):
        return
    if keys.set("retention.network.dense", widths[:layers]):
        del keys.left["dense.neurons"], keys.left["dense.nlayers"]


def _carry_dimensions(keys: _XirtKeys, files: tuple[Path, ...]) -> None:
    """xiRT calls them tasks, and predicts no other."""
    fractions = _tasks(keys, "predictions.fractions")
    continuous = _tasks(keys, "predictions.continues")
    if not fractions and not continuous:
        raise InputError(
            f"Neither {files[0]} nor {files[1]} names anything to predict. List the "
            "columns under predictions.continues or predictions.fractions."
        )
    for name in STANDARD_DIMENSIONS.keys() - {*map(str.lower, fractions + continuous)}:
        keys.set(f"dimensions.{name}", "ignore")

    for task in fractions:
        output = _carry_task(keys, task, "fraction")
        keys.carry(
            f"{output}-activation", "retention.network.fraction_head", _FRACTION_HEADS
        )
        keys.carry(f"{output}-weight", "retention.fraction_weight")
        if str(keys.left.get(f"{output}-loss")).endswith("crossentropy"):
            del keys.left[f"{output}-loss"]  # it follows from the head
    for task in continuous:
        output = _carry_task(keys, task, "continuous")
        keys.carry(f"{output}-loss", "retention.loss", _LOSSES)
        for key, as_ours in (("activation", "linear"), ("dimension", 1), ("weight", 1)):
            if keys.left.get(f"{output}-{key}") == as_ours:
                del keys.left[f"{output}-{key}"]


def _tasks(keys: _XirtKeys, key: str) -> list[str]:
    tasks = keys.left.pop(key, None) or []
    return [str(task) for task in (tasks if isinstance(tasks, list) else [tasks])]


def _carry_task(keys: _XirtKeys, task: str, kind: str) -> str:
    """Declare a task's dimension. Returns how its keys begin."""
    name = re.sub(r"[^a-z0-9]+", "_", task.lower())
    output = f"output.{task}"
    if f"{output}-column" not in keys.left:
        output = output.lower()
    if not keys.set(f"dimensions.{name}", kind):
        raise InputError(
            f"xiRT's task '{task}' cannot name a dimension here. Rename it, and its "
            "column, to a plain word such as rp."
        )
    stated = str(keys.left.pop(f"{output}-column", task))
    # xiRT derives these columns from the table's own.
    column = re.sub(r"_(ordinal|1hot|0based|1based)$", "", stated)
    if column.lower() != name:
        keys.set(f"input.columns.{name}", column)
    return output


def _note(key: str, value: Any) -> str:
    note = f"xiRT's {key}: {value!r} has no counterpart."
    for pattern, advice in _ADVICE.items():
        if re.match(pattern, key):
            note += f" {advice}"
    return " ".join(note.split())  # one line, whatever the file holds
