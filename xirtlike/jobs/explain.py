"""SHAP explanations of a finished run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.config import Config, ConfigSource
from xirtlike.explain.choice import example_matches, named_matches
from xirtlike.explain.explanation import (
    Tables,
    explain_network,
    explain_svm,
    with_examples,
)
from xirtlike.explain.svm_shap import features_by_row, is_of_one_run
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.text.tables import read_table
from xirtlike.jobs.finished import saved_config, write_tables
from xirtlike.jobs.options import with_options
from xirtlike.jobs.provenance import stored_config
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import changed_files, read_manifest
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path, input_path
from xirtlike.runtime.writer_lock import check_whole, writes_folder
from xirtlike.stored.result_folder import RunTables, read_results
from xirtlike.stored.summary import RunSummary, Summary, read_summary

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

_TABLE_FOLDER = "explanation"


@dataclass(frozen=True)
class _FinishedRun:
    """A run of `rescore`, or one of `train`, which has no features and no FDR."""

    summary: RunSummary
    folder: Path | None
    matches: pd.DataFrame
    features: pd.DataFrame  # a row for each match; empty unless SVMs scored them
    model: "RetentionModel | None"
    results: RunTables | None = None
    cut: float | None = None


@writes_folder
def explain_results(
    folder: str | Path | RunTables,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    psms: Sequence[str | int] | str | int = (),
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Explain the SVM and the retention network of a finished run.

    Args:
        folder: What `rescore`, `run` or `train` wrote, or the `Results` of a run.
        output: Usually the same folder. The tables go to explanation/ there, and the
            report gains their sections. Without it nothing is written.
        config: A `Config`, a YAML file or a dictionary; by default the run's own.
        psms: The `PSMID` of up to 20 matches to draw one by one. By default, a gained
            and a lost one. Where `output` is explained already, they are only added,
            unless `config`, `preset` or `seed` is given too.
        preset: As `--preset`.
        seed: Fixes the samples and the maps.
        threads: None for all cores.

    Returns:
        Tables named as their CSV files: `feature_shap`, `feature_importance` and
        `feature_map` if the run has an SVM; `residue_shap`, `residue_types` and
        `embedding_map` if it has a network.

    Raises:
        InputError: The run has no model or was changed, or a match is unknown.
    """
    target = claim_folder(given_path(output), "explain")
    run = _read_run(folder)
    keeps_settings = config is None and preset is None and seed is None
    if config is None:
        config = stored_config(run.results) if run.results else saved_config(run.folder)
    resolved = with_options(config, preset, seed=seed, threads=threads)
    if isinstance(psms, str | int):
        psms = [psms]
    if len(psms):
        place = str(run.folder or "The run")
        examples = named_matches(run.matches, [str(psm) for psm in psms], place)
    else:
        examples = example_matches(run.matches, run.cut)

    with threadpool_limits(resolved.threads):
        if target is None:
            return _explain(run, examples, resolved, {})
        from xirtlike.report import explanation, one_section, page

        run_id = run.summary.get("run_id", "")
        earlier = page.stored_sections(target.path, "explain", run_id)
        only_adds = earlier and len(psms) and keeps_settings
        kept = _stored_tables(target.path, run) if only_adds else {}
        tables = _explain(run, examples, resolved, kept)

    sections = [section for section in earlier if section.key != "matches"]
    if not kept:
        sections = explanation.model_sections(tables, run.features, run.summary)
    blocks = explanation.match_blocks(
        tables, examples, run.features, run.summary, run.results
    )
    sections.append(explanation.matches_section(blocks, earlier))
    extras = {"explain": sections}
    new = {name: table for name, table in tables.items() if table is not kept.get(name)}
    source = run.folder or target.path
    with target.staged() as staged:
        write_tables(new, staged / _TABLE_FOLDER)
        if kept and one_section.has_current_page(target.path):
            one_section.replace_last_section(
                "explain", run_id, sections, staged, target.path
            )
        elif run.results is None:
            page.write_model_report(run.summary, staged, source, extras, run.matches)
        else:
            config_yaml = run.results.config_yaml
            page.write_report(run.results, config_yaml, staged, source, extras)
    log.info("Added to %s.", target.path / "report.html")
    return tables


def _read_run(source: str | Path | RunTables) -> _FinishedRun:
    if not isinstance(source, RunTables):
        folder = input_path(source)
        summary = read_summary(folder)
        if not isinstance(summary, Summary):
            return _read_training(folder, summary)
        source = read_results(folder)

    summary = source.summary
    if not summary.was_rescored and summary.retention is None:
        raise InputError(
            f"{source.folder or 'The run'} has no model to explain: its matches were "
            "ranked by the search score alone. Give a run in which `xirtlike rescore` "
            "or `train` learned something."
        )
    features = _own_features(source) if summary.was_rescored else pd.DataFrame()
    return _FinishedRun(
        summary=summary,
        folder=source.folder,
        matches=source.csms,
        features=features,
        model=source.model,
        results=source,
        cut=summary.fdr_cut,
    )


def _own_features(results: RunTables) -> pd.DataFrame:
    features = features_by_row(results.features, results.csms)
    if features is None:
        raise InputError(
            "features.csv does not have one row per match. Run `xirtlike rescore` "
            "again."
        )
    if not is_of_one_run(results.csms, features, results.svms):
        raise InputError(
            "csms.csv, features.csv and model/svm.json are not of one run. Run "
            "`xirtlike rescore` again."
        )
    return features


def _read_training(folder: Path, summary: RunSummary) -> _FinishedRun:
    from xirtlike.retention.model import RetentionModel

    check_whole(folder, ["predictions.csv"])
    dimensions = summary.retention.dimensions if summary.retention else {}
    kinds = {name: dimension.kind for name, dimension in dimensions.items()}
    matches = read_matches(
        folder / "predictions.csv", dimensions=kinds, purpose="predict"
    )
    # The reader of matches leaves the predictions of an earlier run out.
    cells = read_table(folder / "predictions.csv")
    for column in cells.filter(regex="^fold$|_predicted$"):
        matches[column] = pd.to_numeric(cells[column], errors="coerce").to_numpy()
    matches["confident"] = matches["confident"].str.lower() == "true"
    model = RetentionModel.load(folder / "model")
    return _FinishedRun(summary, folder, matches, pd.DataFrame(), model)


def _stored_tables(folder: Path, run: _FinishedRun) -> Tables:
    """The tables of an earlier explanation; none if they or the matches were changed."""
    written = read_manifest(folder).files
    names = [name for name in written if name.startswith(f"{_TABLE_FOLDER}/")]
    if any(name.endswith(".csv") for name in changed_files(folder)):
        return {}
    as_text = dict.fromkeys(("PSMID", "PepSeq1", "PepSeq2", "dimension"), str)
    tables = {
        Path(name).stem: pd.read_csv(folder / name, converters=as_text)
        for name in names
    }
    if "feature_shap" in tables:
        is_scored = run.matches["svm_model"] >= 0
        psmids = tables["feature_shap"]["PSMID"].tolist()
        if psmids != run.matches["PSMID"][is_scored].tolist():
            return {}
        tables["feature_shap"].index = run.matches.index[is_scored]
    return tables


def _explain(
    run: _FinishedRun, examples: pd.DataFrame, config: Config, kept: Tables
) -> Tables:
    """Compute all tables, or only what the examples add to those that are `kept`."""
    # Some engines list spectra that matched nothing.
    examples = examples[examples["PepSeq1"] != ""]
    if kept and run.model and len(examples):
        return with_examples(kept, run.model, examples, config.seed)
    if kept:
        return kept
    tables: Tables = {}
    if run.results and not run.features.empty:
        cut = run.results.summary.fdr_cut
        tables |= explain_svm(
            run.matches,
            run.features,
            run.results.svms,
            cut,
            config.explain,
            config.seed,
        )
    if run.model:
        tables |= explain_network(
            run.model, run.matches, examples, run.cut, config.explain, config.seed
        )
    return tables
