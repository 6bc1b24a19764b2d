"""SHAP explanations of a finished run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.config import Config, ConfigSource
from xirtlike.explain.choice import named_matches, telling_matches
from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs.finished import run_config, run_config_text, write_tables
from xirtlike.report.decoy_counts import was_rescored
from xirtlike.report.explanation import explanation_sections
from xirtlike.report.page import write_model_report, write_report
from xirtlike.rescoring.svm import load_svms
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.stored.result_folder import Results, read_results
from xirtlike.stored.summary import Summary, read_summary


def explain_results(
    folder: str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    psms: Sequence[str | int] | str | int = (),
) -> dict[str, pd.DataFrame]:
    """Explain the SVM and the retention network in the folder of a run, and the matches named in `psms`.

    Returns tables named as their CSV files: `feature_shap`, `feature_importance` and `feature_map` if the
    run has an SVM; `residue_shap`, `residue_types` and `embedding_map` if it has a network. With `output`,
    usually the same folder, they are written to explanation/ there, and the report gains their sections.
    """
    folder = Path(folder)
    target = claim_folder(output, "explain")
    stored = read_summary(folder)
    summary = None if isinstance(stored, Summary) else stored
    run = _predictions(folder, summary) if summary else read_results(folder)
    if not (was_rescored(run.summary) or run.summary.get("retention")):
        raise InputError(
            f"{folder} has no model to explain: its matches were ranked by the search score alone. "
            "Give a folder in which `xirtlike rescore` or `train` learned something."
        )
    resolved = run_config(config, folder)
    named = [str(psm) for psm in ([psms] if isinstance(psms, str | int) else psms)]
    cut = run.summary.get("fdr_cut")
    examples = named_matches(run.csms, named, str(folder)) if named else telling_matches(run.csms, cut)
    features = _features_by_row(run, folder) if was_rescored(run.summary) else pd.DataFrame()
    with threadpool_limits(resolved.threads):
        tables = _explained(run, features, examples, folder / "model", resolved)
    if target is not None:
        extras = {"explain": explanation_sections(tables, examples, features, run.summary)}
        with target.staged() as staged:
            write_tables(tables, staged / "explanation")
            if summary:
                write_model_report(summary, staged, folder, extras)
            else:
                write_report(run, run_config_text(folder, resolved), staged, folder, extras)
        log.info("Added to %s.", target.path / "report.html")
    return tables


def _explained(
    run: Results, features: pd.DataFrame, examples: pd.DataFrame, model: Path, config: Config
) -> dict[str, pd.DataFrame]:
    # shap and TensorFlow take seconds to import, which a mistyped argument should not wait for.
    from xirtlike.explain.explanation import explain_network, explain_svm

    tables: dict[str, pd.DataFrame] = {}
    cut = run.summary.get("fdr_cut")
    if was_rescored(run.summary):
        tables |= explain_svm(
            run.csms, features, load_svms(model), run.summary["fdr_cut"], config.explain, config.seed
        )
    if run.summary.get("retention"):
        from xirtlike.retention.model import RetentionModel

        tables |= explain_network(
            RetentionModel.load(model), run.csms, examples, cut, config.explain, config.seed
        )
    return tables


def _features_by_row(run: Results, folder: Path) -> pd.DataFrame:
    """By PSMID, since a user may have sorted either table in a spreadsheet."""
    known = run.features.get("PSMID", pd.Series(dtype="str"))
    if not (known.is_unique and run.csms["PSMID"].isin(known).all()):
        raise InputError(
            f"{folder / 'features.csv'} does not have one row per match. Run `xirtlike rescore` again."
        )
    return run.features.set_index("PSMID").loc[run.csms["PSMID"]].reset_index()


def _predictions(folder: Path, summary: dict[str, Any]) -> Results:
    """What `train` wrote, as a run whose only table is the matches."""
    kinds = {name: about["kind"] for name, about in summary["retention"]["dimensions"].items()}
    matches = read_matches(folder / "predictions.csv", dimensions=kinds, purpose="predict")
    matches["fold"] = pd.to_numeric(matches["fold"])
    matches["confident"] = matches["confident"].str.lower() == "true"
    empty = pd.DataFrame()
    return Results(matches, empty, empty, empty, empty, Summary.of(summary))
