"""Predictions from a saved model."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.config import Config, ConfigSource, config_inputs
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.models import ModelSource, open_model, pretrained_setting
from xirtlike.jobs.results import Results, result_sources
from xirtlike.jobs.training_table import reasons_to_pass_over, training_config
from xirtlike.matches import content_order, take_rows
from xirtlike.retention.dimensions import MIN_PAIRS
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.paths import given_path

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

_MODEL_FILES = ("model.json", "weights.npz", "svm.json")
_ENDS = ("lower", "upper")
_CALIBRATE = "Add --calibrate to fit it to this gradient."
_RETRAIN = "Check that each value belongs to its match, or use `xirtlike train`."


def predict(
    table: Sources | Results,
    output: str | Path | None = None,
    *,
    model: ModelSource,
    config: ConfigSource = None,
    calibrate: bool = False,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict the retention of peptide pairs or single peptides.

    Where the table has observed values, the error and the coverage are logged, with a
    warning if the model does not fit them.

    Args:
        table: One or more files, a DataFrame or `Results`. Sequences and link sites are
            enough.
        output: A file to write the result to.
        model: A model folder, the name of bundled weights, or what `train` or `rescore`
            returned.
        config: A configuration, a mapping or a YAML file.
        calibrate: Fit the model to the table's observed values first. A row that has
            one is then predicted out of fold.
        fdr: Targets within this FDR check and calibrate the model, such as "5%".
        preset: "paper" follows the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None for all cores.

    Returns:
        Every row, in order, with `<dimension>_predicted`. A continuous dimension also
        has `<dimension>_lower` and `<dimension>_upper`, between which 90% of right
        matches elute.

    Raises:
        InputError: The table, the model or the configuration cannot be used, or
            `output` cannot be written.
    """
    from xirtlike.retention.verdicts import warn_of_bad_verdicts

    config = training_config(config, preset, fdr=fdr, seed=seed, threads=threads)
    sources = result_sources(table)
    output = given_path(output)
    model_files = []
    if isinstance(model, str | Path):
        folders = (given_path(model), given_path(model) / "model")
        model_files = [folder / name for folder in folders for name in _MODEL_FILES]
    check_output_file(output, [*sources, *model_files, config_inputs(config)])
    loaded = open_model(model)
    kinds = {dimension.name: dimension.kind for dimension in loaded.dimensions}
    matches = read_matches(sources, config.input, dimensions=kinds, purpose="predict")

    observed = [name for name in matches.filter(kinds) if matches[name].notna().any()]
    if calibrate and not observed:
        raise InputError(
            f"--calibrate needs observed values ({', '.join(kinds)}), and the table has "
            "none. Add matches from your own gradient, or name your column under "
            "input.columns."
        )

    order = content_order(matches) if observed else np.arange(len(matches))
    matches = take_rows(matches, order)
    predicted = loaded.predict(matches, config.threads)
    model_of = dict.fromkeys(kinds, loaded)
    if calibrate:
        confident = reasons_to_pass_over(matches, config) == ""
        declared = {name: config.measured.get(name, kinds[name]) for name in observed}
        fitted = _calibrated(model, matches, confident, declared, config)
        model_of |= dict.fromkeys(fitted.network.heads, fitted)
        bounds = [f"{name}_{end}" for name in fitted.network.heads for end in _ENDS]
        predicted = predicted.drop(columns=bounds, errors="ignore")
        predicted = predicted.assign(**fitted.predict(matches, config.threads))
    else:
        confident = _checkable(matches, config, observed)
        warn_of_bad_verdicts(loaded)

    compared = matches[["PepSeq1", "PepSeq2", *observed]].join(predicted)[confident]
    unchecked = _check(model_of, compared, _RETRAIN if calibrate else _CALIBRATE)
    if unchecked:
        is_bundled = isinstance(model, str) and not given_path(model).is_dir()
        _say_whose(loaded, unchecked, as_warning=is_bundled and unchecked == [*kinds])
    predictions = take_rows(matches.assign(**predicted), np.argsort(order))
    if output is not None:
        with atomic_file(output) as path:
            write_table(predictions, path)
        log.info("Wrote %s with predicted %s.", output, ", ".join(kinds))
    return predictions


def _checkable(
    matches: pd.DataFrame, config: Config, observed: list[str]
) -> np.ndarray:
    """The confident matches. A table whose FDR cannot be estimated is still predicted."""
    if observed:
        try:
            return reasons_to_pass_over(matches, config, quick=True) == ""
        except InputError as error:
            log.warning("The predictions cannot be checked. %s", error)
    return np.zeros(len(matches), bool)


def _calibrated(
    source: ModelSource,
    matches: pd.DataFrame,
    confident: np.ndarray,
    dimensions: dict[str, str],
    config: Config,
) -> "RetentionModel":
    """Keep the network, and fit its Gaussian process to the confident matches."""
    from xirtlike.retention.crossfit import cross_fit
    from xirtlike.retention.verdicts import warn_of_bad_verdicts

    start = {
        "pretrained": pretrained_setting(source),
        "fine_tune": "none",
        "network": open_model(source).network.settings,
    }
    settings = config.retention.model_copy(update=start)
    fit = cross_fit(
        matches, confident, dimensions, settings, config.seed, config.threads
    )
    warn_of_bad_verdicts(fit.model, "The calibrated model")
    return fit.model


def _check(
    model_of: dict[str, "RetentionModel"], confident: pd.DataFrame, remedy: str
) -> list[str]:
    """Check each dimension against its observed values. Return those that have none."""
    from xirtlike.retention.checks import check_dimension

    unchecked = []
    for name, model in model_of.items():
        dimension = model.network.heads[name].dimension
        if not dimension.is_fraction and name not in model.intervals:
            log.info("%s has no interval: the model holds no errors for it.", name)
        columns = [name, f"{name}_predicted"]
        if name in confident and len(rows := confident.dropna(subset=columns)):
            check_dimension(dimension, rows, remedy)
        else:
            unchecked.append(name)
    return unchecked


def _say_whose(model: "RetentionModel", names: list[str], as_warning: bool) -> None:
    say = log.warning if as_warning else log.info
    say(
        "The values of %s belong to the gradient and fractions of %s. No confident match "
        "in the table has an observed value to check them by. For your own, add %d or "
        "more such pairs and use --calibrate.",
        ", ".join(f"{name}_predicted" for name in names),
        model.origin or "the experiment that the model was trained on",
        MIN_PAIRS,
    )
