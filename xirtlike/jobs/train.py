"""Cross-validated training alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
    load_config,
)
from xirtlike.fdr.competition import set_up_competition
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import content_order, take_rows
from xirtlike.report.console_summary import log_accuracy
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.record import recording
from xirtlike.runtime.resources import Paths
from xirtlike.stored.summary import RunSummary, write_summary

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel


@dataclass(frozen=True)
class Trained:
    """What `train` returns.

    Attributes:
        predictions: Every match, with its out-of-fold `<dimension>_predicted`, its
            `fold`, and whether it was `confident` and is `out_of_fold`.
        summary: The content of summary.json.
        model: The trained model, for `predict`.
    """

    predictions: pd.DataFrame
    summary: RunSummary
    model: "RetentionModel"

    def __post_init__(self) -> None:
        # A caller may give a plain dictionary.
        object.__setattr__(self, "summary", RunSummary.of(self.summary))


def train(
    results: Sources,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
) -> Trained:
    """Learn retention from the confident matches, in folds.

    Args:
        results: One or more result files, or a DataFrame of matches.
        output: A folder for `model/`, `predictions.csv`, `summary.json` and
            `config.yaml`.
        config: A configuration, a mapping or a YAML file.
        spectra: Peak lists to look retention times up in.

    Returns:
        The predictions, their accuracy and the model.

    Raises:
        InputError: The input or the configuration cannot be used, or there is too
            little to learn from.
    """
    config = load_config(config)
    inputs = [results, spectra, config_inputs(config)]
    folder = claim_folder(output, "train", inputs, ["predictions.csv", "model"])
    with recording("train", results) as record:
        with record.stage("read"):
            matches, confident, input_order = read_training_table(
                results, config, spectra, output
            )
        with record.stage("learn"):
            from xirtlike.retention.crossfit import cross_fit

            fit = cross_fit(
                matches,
                confident,
                config.measured,
                config.retention,
                config.seed,
                config.threads,
            )
    predictions = matches.assign(
        **fit.predicted, fold=fit.fold, confident=confident, out_of_fold=fit.out_of_fold
    )
    predictions = take_rows(predictions, input_order)
    summary = RunSummary.of(record.summary())
    summary.update(
        preset=config.preset,
        seed=config.seed,
        rows=len(matches),
        retention=fit.summary(),
    )
    if folder is not None:
        with folder.staged() as staged:
            fit.model.save(staged / "model")
            write_table(predictions, staged / "predictions.csv")
            write_summary(summary, staged)
            (staged / "config.yaml").write_text(dump_config(config), "utf-8")
    log_accuracy(summary.retention)
    return Trained(predictions, summary, fit.model)


def read_training_table(
    results: Sources, config: Config, spectra: Paths, output: str | Path | None = None
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Read the matches, and choose those to learn from.

    Args:
        results: One or more result files, or a DataFrame of matches.
        config: The resolved configuration.
        spectra: Peak lists to look retention times up in.
        output: The result folder, which is no input.

    Returns:
        The matches sorted by content, whether each is confident, and the row numbers
        that undo the sort.

    Raises:
        InputError: The input cannot be read, or has no retention.
    """
    matches = read_matches(
        results,
        config.input,
        dimensions=config.measured,
        spectra=spectra,
        crosslinker=config.search.linker_if_named(),
        fixed_modifications=config.search.fixed_modifications,
        purpose="train",
        output=output,
    )
    measured = matches.filter(list(config.measured))
    if not measured.notna().any(axis=None):
        names = ", ".join(config.measured)
        raise InputError(
            f"The matches have no retention to learn (columns {names}). Give the peak "
            "lists with --spectra, or name your column under dimensions and "
            "input.columns."
        )
    order = content_order(matches)
    matches = take_rows(matches, order)
    confident = _confident(matches, config, spectra)
    return matches, confident, np.argsort(order)


def _confident(matches: pd.DataFrame, config: Config, spectra: Paths) -> np.ndarray:
    """The matches that the first round of `rescore` learns from."""
    if matches["isTT"].all() or matches["Score"].isna().all():
        log.info(
            "There are no scored decoys, so the table is taken as already filtered."
        )
        has_peptide = matches["PepSeq1"] != ""
        return (matches["isTT"] & has_peptide).to_numpy()
    from xirtlike.rescoring.blocks.block import BlockInput
    from xirtlike.rescoring.rounds import confident_matches, score_by_fixed_evidence

    competition = set_up_competition(matches, config.fdr)
    given = BlockInput(
        matches,
        competition,
        config.rescoring,
        config.measured,
        config.seed,
        spectra=spectra,
        search=config.search,
    )
    scores = score_by_fixed_evidence(given, config.retention)
    return confident_matches(scores)
