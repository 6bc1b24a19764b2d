"""SHAP explanations of a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.config import Config, ConfigSource
from xirtlike.explain.choice import example_matches, named_matches
from xirtlike.explain.svm_shap import features_by_row
from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs.finished import run_config, run_config_text, write_tables
from xirtlike.report.explanation import explanation_sections
from xirtlike.report.page import write_model_report, write_report
from xirtlike.rescoring.svm import load_svms
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.stored.result_folder import Results, read_results
from xirtlike.stored.summary import RunSummary, Summary, read_summary


@dataclass(frozen=True)
class _FinishedRun:
    """A folder of `rescore`, or one of `train`, which has no features and no FDR."""

    summary: RunSummary
    matches: pd.DataFrame
    features: pd.DataFrame  # a row for each match; empty unless SVMs scored them
    results: Results | None = None
    cut: float | None = None


def explain_results(
    folder: str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    psms: Sequence[str | int] | str | int = (),
) -> dict[str, pd.DataFrame]:
    """Explain the SVM and the retention network of a finished run.

    Args:
        folder: What `rescore`, `run` or `train` wrote.
        output: Usually the same folder. The tables go to explanation/ there, and the
            report gains their sections. Without it nothing is written.
        config: A `Config`, a YAML file or a dictionary; by default the run's own.
        psms: The `PSMID` of up to 20 matches to draw one by one. By default, a gained
            and a lost one.

    Returns:
        Tables named as their CSV files: `feature_shap`, `feature_importance` and
        `feature_map` if the run has an SVM; `residue_shap`, `residue_types` and
        `embedding_map` if it has a network.

    Raises:
        InputError: The folder holds no model or was changed, or a match is unknown.
    """
    folder = Path(folder)
    target = claim_folder(output, "explain")
    run = _read_run(folder)
    resolved = run_config(config, folder)
    if isinstance(psms, str | int):
        psms = [psms]
    if len(psms):
        examples = named_matches(run.matches, [str(psm) for psm in psms], str(folder))
    else:
        examples = example_matches(run.matches, run.cut)

    with threadpool_limits(resolved.threads):
        tables = _explain(run, examples, folder / "model", resolved)
    if target is None:
        return tables

    sections = explanation_sections(tables, examples, run.features, run.summary)
    extras = {"explain": sections}
    with target.staged() as staged:
        write_tables(tables, staged / "explanation")
        if run.results is None:
            write_model_report(run.summary, staged, folder, extras)
        else:
            config_yaml = run_config_text(folder, resolved)
            write_report(run.results, config_yaml, staged, folder, extras)
    log.info("Added to %s.", target.path / "report.html")
    return tables


def _read_run(folder: Path) -> _FinishedRun:
    summary = read_summary(folder)
    was_rescored = isinstance(summary, Summary) and summary.was_rescored
    if not was_rescored and summary.retention is None:
        raise InputError(
            f"{folder} has no model to explain: its matches were ranked by the search "
            "score alone. Give a folder in which `xirtlike rescore` or `train` "
            "learned something."
        )
    if not isinstance(summary, Summary):
        predictions = _read_predictions(folder, summary)
        return _FinishedRun(summary, predictions, pd.DataFrame())

    results = read_results(folder)
    features: pd.DataFrame | None = pd.DataFrame()
    if was_rescored:
        features = features_by_row(results.features, results.csms)
    if features is None:
        raise InputError(
            f"{folder / 'features.csv'} does not have one row per match. Run "
            "`xirtlike rescore` again."
        )
    return _FinishedRun(summary, results.csms, features, results, summary.fdr_cut)


def _read_predictions(folder: Path, summary: RunSummary) -> pd.DataFrame:
    """The table that `train` wrote."""
    dimensions = summary.retention.dimensions if summary.retention else {}
    kinds = {name: dimension.kind for name, dimension in dimensions.items()}
    matches = read_matches(
        folder / "predictions.csv", dimensions=kinds, purpose="predict"
    )
    matches["fold"] = pd.to_numeric(matches["fold"])
    matches["confident"] = matches["confident"].str.lower() == "true"
    return matches


def _explain(
    run: _FinishedRun, examples: pd.DataFrame, model_folder: Path, config: Config
) -> dict[str, pd.DataFrame]:
    # shap and TensorFlow take seconds to import, which a mistyped argument should not
    # wait for.
    from xirtlike.explain.explanation import explain_network, explain_svm

    tables: dict[str, pd.DataFrame] = {}
    if run.cut is not None and not run.features.empty:
        svms = load_svms(model_folder)
        tables |= explain_svm(
            run.matches, run.features, svms, run.cut, config.explain, config.seed
        )
    if run.summary.retention is not None:
        from xirtlike.retention.model import RetentionModel

        model = RetentionModel.load(model_folder)
        tables |= explain_network(
            model, run.matches, examples, run.cut, config.explain, config.seed
        )
    return tables
