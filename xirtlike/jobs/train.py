"""Cross-validated training alone."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from xirtlike.config import ConfigSource, config_inputs, dump_config
from xirtlike.formats.results.reading import Sources
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.models import ModelSource
from xirtlike.jobs.results import Results, result_sources
from xirtlike.jobs.training_table import (
    ABOVE_FDR,
    NOT_MEASURED,
    read_training_table,
    training_config,
)
from xirtlike.matches import take_rows
from xirtlike.report.console_summary import log_accuracy
from xirtlike.runtime.console import log
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path, input_paths
from xirtlike.runtime.record import recording
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.summary import RunSummary, write_summary

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit
    from xirtlike.retention.model import RetentionModel


@dataclass(frozen=True)
class Trained:
    """What `train` returns.

    Attributes:
        predictions: Every match, with its out-of-fold `<dimension>_predicted`, its
            `fold`, whether it was `confident` and is `out_of_fold`, and in `not_used`
            why it was not learned from.
        summary: The content of summary.json.
        model: The trained model, for `predict`.
    """

    predictions: pd.DataFrame
    summary: RunSummary
    model: "RetentionModel"

    def __post_init__(self) -> None:
        # A caller may give a plain dictionary.
        object.__setattr__(self, "summary", RunSummary.of(self.summary))


@writes_folder
def train(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    fdr: float | str | None = None,
    pretrained: "ModelSource | None" = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Trained:
    """Learn retention from the confident matches, in folds.

    Args:
        results: One or more result files, a DataFrame of matches, or `Results`.
        output: A folder for `model/`, `predictions.csv`, `report.html`, `summary.json`
            and `config.yaml`.
        config: A configuration, a mapping or a YAML file.
        spectra: Peak lists to look retention times up in.
        fdr: Targets within this FDR are learned from, such as 0.05 or "5%".
        pretrained: The weights to start from: a name, a folder, "none", or what `train`
            or `rescore` returned.
        preset: "paper" follows the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None for all cores.

    Returns:
        The predictions, their accuracy and the model.

    Raises:
        InputError: The input or the configuration cannot be used, or there is too
            little to learn from.
    """
    from xirtlike.retention.verdicts import warn_of_bad_verdicts

    config = training_config(
        config, preset, fdr=fdr, pretrained=pretrained, seed=seed, threads=threads
    )
    results = result_sources(results)
    spectra = input_paths(spectra)
    output = given_path(output)
    inputs = [results, spectra, config_inputs(config)]
    folder = claim_folder(output, "train", inputs, ["predictions.csv", "model"])
    with recording("train", results) as record:
        with record.stage("read"):
            matches, not_used, input_order = read_training_table(
                results, config, spectra, output
            )
            confident = not_used == ""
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
        retention = fit.summary()
        measured = matches[list(fit.model.network.heads)].notna().any(axis=1)
        not_used = np.where(confident & ~measured, NOT_MEASURED, not_used)
        retention.update(_account_for_pairs(fit, not_used))
        log_accuracy(retention)
        warn_of_bad_verdicts(fit.model)
    predictions = matches.assign(
        **fit.predicted,
        fold=fit.fold,
        confident=confident,
        out_of_fold=fit.out_of_fold,
        not_used=not_used,
    )
    predictions = take_rows(predictions, input_order)
    summary = RunSummary.of(record.summary())
    summary.update(
        preset=config.preset,
        seed=config.seed,
        rows=len(matches),
        retention=retention,
    )
    if folder is not None:
        from xirtlike.report.page import write_model_report

        with folder.staged() as staged:
            fit.model.save(staged / "model")
            write_table(predictions, staged / "predictions.csv")
            write_summary(summary, staged)
            (staged / "config.yaml").write_text(dump_config(config), "utf-8")
            write_model_report(summary, staged, staged, {}, predictions)
        log.info("Open %s", folder.path / "report.html")
    return Trained(predictions, summary, fit.model)


def _account_for_pairs(fit: "CrossFit", not_used: np.ndarray) -> dict[str, Any]:
    """Count the target pairs by what became of them, for the log and the summary.

    A pair that was not learned from has the reason of its best match.
    """
    rows = pd.DataFrame(
        {"pair": fit.pair, "reason": not_used, "score": fit.table["Score"]}
    )
    rows = rows[fit.table["isTT"] & fit.plan.is_main_kind & fit.plan.pairs.has_peptide]
    is_used = rows["pair"].isin(rows["pair"][rows["reason"] == ""])
    used = rows["pair"][is_used].nunique()
    best = rows[~is_used].sort_values("score", ascending=False, kind="stable")
    unused = best.drop_duplicates("pair")["reason"].value_counts().to_dict()
    if unused:
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in unused.items())
        fdr = f"{100 * fit.plan.settings.training_fdr:g}%"
        log.info(
            "Learned from %s of %s target pairs. The others: %s.%s",
            f"{used:,}",
            f"{used + sum(unused.values()):,}",
            reasons,
            f" That FDR is {fdr}; --fdr changes it." if ABOVE_FDR in unused else "",
        )
    return {"training_pairs": used, "unused_pairs": unused}
