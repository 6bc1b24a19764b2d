"""Predictions from a saved model."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs, load_config
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.text.tables import write_table
from xirtlike.runtime.console import log
from xirtlike.runtime.output import atomic_file, check_output_file

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

_MODEL_FILES = ("model.json", "weights.npz", "svm.json")


def predict(
    table: Sources,
    output: str | Path | None = None,
    *,
    model: "str | Path | RetentionModel",
    config: ConfigSource = None,
) -> pd.DataFrame:
    """Predict the retention of peptide pairs or single peptides.

    Args:
        table: One or more files, or a DataFrame. Sequences and link sites are enough.
        output: A file to write the result to.
        model: A model folder, the name of bundled weights, or `Trained.model`.
        config: A configuration, a mapping or a YAML file. Its `input` and `threads`
            apply.

    Returns:
        Every row, in order, with `<dimension>_predicted`. A continuous dimension also
        has `<dimension>_lower` and `<dimension>_upper`, between which 90% of right
        matches elute.

    Raises:
        InputError: The table, the model or the configuration cannot be used, or
            `output` cannot be written.
    """
    from xirtlike.retention.adaptation.transfer import load_model

    config = load_config(config)
    model_files = []
    if isinstance(model, str | Path):
        model_files = [Path(model, name) for name in _MODEL_FILES]
    check_output_file(output, [table, model_files, config_inputs(config)])
    loaded = load_model(model) if isinstance(model, str | Path) else model
    dimensions = {dimension.name: dimension.kind for dimension in loaded.dimensions}
    matches = read_matches(
        table, config.input, dimensions=dimensions, purpose="predict"
    )
    predictions = matches.assign(**loaded.predict(matches, config.threads))
    if not loaded.intervals and "continuous" in dimensions.values():
        log.info(
            "This model holds no out-of-fold errors, so it gives no intervals. "
            "Retrain it for those."
        )
    if output is not None:
        with atomic_file(output) as path:
            write_table(predictions, path)
        log.info("Wrote %s with predicted %s.", output, ", ".join(dimensions))
    return predictions
