"""The main job: read, learn retention, rescore, control the FDR, report."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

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
from xirtlike.fdr.estimate import FdrResult, estimate_fdr
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.jobs.link_details import with_link_details
from xirtlike.jobs.provenance import with_earlier_search
from xirtlike.matches import content_order, move_rows, take_rows
from xirtlike.report.console_summary import log_accuracy, log_counts
from xirtlike.rescoring.svm import LinearSvm, save_svms
from xirtlike.runtime.memory import return_freed_memory
from xirtlike.runtime.output import OutputFolder, claim_folder
from xirtlike.runtime.record import RunRecord, recording
from xirtlike.runtime.resources import Paths
from xirtlike.stored.annotated_spectra import write_annotated_spectra
from xirtlike.stored.result_folder import Results, write_results
from xirtlike.stored.summary import Summary

if TYPE_CHECKING:
    from xirtlike.rescoring.result import Rescoring
    from xirtlike.retention.model import RetentionModel


class _Models(NamedTuple):
    """What a result folder stores under `model`."""

    svms: Sequence[LinearSvm]
    retention: "RetentionModel | None"


def rescore(
    results: Sources,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    crosslinker: str | None = None,
) -> Results:
    """Rescore search results by all fair evidence, and control the FDR.

    Args:
        results: An engine's unfiltered result with its decoys: files, folders or
            DataFrames.
        output: The folder for the tables, the model and the report. None writes
            nothing.
        config: A `Config`, a mapping of its keys, or a YAML file. None for the
            defaults.
        spectra: The peak lists or their folders, for retention times and the evidence
            of the fragments.
        crosslinker: Its name, for that evidence. None takes it from the results or the
            precursors.

    Returns:
        The tables and the summary. Where rescoring would gain nothing, they keep the
        search score.

    Raises:
        InputError: The input or the configuration cannot be used, or `output` cannot be
            written.
    """
    config = (
        load_config(config, search={"crosslinker": crosslinker})
        if crosslinker
        else load_config(config)
    )
    return rescore_and_show(results, output, config, spectra, shown_spectra=spectra)


def rescore_and_show(
    results: Sources,
    output: str | Path | None,
    config: Config,
    spectra: Paths,
    shown_spectra: Paths,
) -> Results:
    """Do the work of `rescore`.

    Args:
        results: As for `rescore`.
        output: As for `rescore`.
        config: Already loaded.
        spectra: The peak lists to take times and evidence from.
        shown_spectra: Those for the report's viewer. `run` gives only these, since
            its search has put the times and the evidence into the results.
    """
    config = with_earlier_search(config, results)
    folder = claim_folder(
        output,
        "rescore",
        [results, spectra, config_inputs(config)],
        ["csms.csv", "model"],
    )
    finished, models = _run_stages(results, output, config, spectra)
    return_freed_memory()
    _deliver(finished, folder, config, models, shown_spectra)
    return finished


def _run_stages(
    results: Sources, output: str | Path | None, config: Config, spectra: Paths
) -> tuple[Results, _Models]:
    """Read, learn and estimate. The stages' working copies are freed on return."""
    from xirtlike.rescoring.blocks.block import BlockInput
    from xirtlike.rescoring.result import finish_rescoring
    from xirtlike.rescoring.rounds import learn_scores

    with recording("rescore", results) as record:
        with record.stage("read"):
            matches, input_order = _read_sorted(results, output, config, spectra)
            competition = set_up_competition(matches, config.fdr)
        with record.stage("learn"):
            given = BlockInput(
                matches,
                competition,
                config.rescoring,
                config.measured,
                config.seed,
                spectra=spectra,
                search=config.search,
            )
            rescoring = finish_rescoring(
                learn_scores(given, config.retention, config.threads)
            )
        with record.stage("fdr"):
            fdr = estimate_fdr(matches, competition, rescoring.new_scores)
        finished = _collect(matches, input_order, fdr, rescoring, config, record)
    finished = with_link_details(finished, config, competition.ratios)
    return finished, _Models(rescoring.svms, rescoring.retention)


def control_fdr(
    results: Sources, output: str | Path | None = None, *, config: ConfigSource = None
) -> Results:
    """Control the FDR at four levels by the search score alone, as xiFDR does.

    Args:
        results: An engine's unfiltered result with its decoys: files, folders or
            DataFrames.
        output: The folder for the tables and the report. None writes nothing.
        config: A `Config`, a mapping of its keys, or a YAML file. None for the
            defaults.

    Returns:
        The same tables as `rescore` gives, with `rescored` equal to `Score`.

    Raises:
        InputError: The input or the configuration cannot be used, or `output` cannot be
            written.
    """
    config = with_earlier_search(load_config(config), results)
    folder = claim_folder(output, "fdr", [results, config_inputs(config)], ["csms.csv"])
    with recording("fdr", results) as record:
        with record.stage("read"):
            matches, input_order = _read_sorted(results, output, config, ())
            competition = set_up_competition(matches, config.fdr)
        with record.stage("fdr"):
            fdr = estimate_fdr(matches, competition)
        finished = _collect(matches, input_order, fdr, None, config, record)
    finished = with_link_details(finished, config, competition.ratios)
    _deliver(finished, folder, config, None, ())
    return finished


def _read_sorted(
    results: Sources, output: str | Path | None, config: Config, spectra: Paths
) -> tuple[pd.DataFrame, np.ndarray]:
    """The matches sorted by content, and the row numbers that undo the sort."""
    matches = read_matches(
        results,
        config.input,
        dimensions=config.measured,
        spectra=spectra,
        crosslinker=config.search.linker_if_named(),
        fixed_modifications=config.search.fixed_modifications,
        purpose="fdr",
        output=output,
    )
    order = content_order(matches)
    return take_rows(matches, order), np.argsort(order)


def _collect(
    matches: pd.DataFrame,
    input_order: np.ndarray,
    fdr: FdrResult,
    rescoring: "Rescoring | None",
    config: Config,
    record: RunRecord,
) -> Results:
    """Put the stages' results together, with the matches in the input's order.

    The features are moved, which leaves those of `rescoring` empty.
    """
    if rescoring:
        csms = matches.assign(**rescoring.columns, **fdr.csms)
        features = rescoring.features
    else:
        csms = matches.assign(svm=0.0, rescored=matches["Score"], **fdr.csms)
        features = matches[["PSMID"]]
    csms = take_rows(csms, input_order)
    summary = Summary(
        **record.summary(),
        run_id=_run_id(csms, config),
        preset=config.preset,
        seed=config.seed,
        rows=len(csms),
        fdr_cut=config.fdr.cut,
        counts=fdr.counts,
        fdr=fdr.summary,
        retention=rescoring.retention_summary if rescoring else None,
        rescoring=rescoring.summary if rescoring else None,
    )
    features = move_rows(features, input_order)
    return Results(
        csms, fdr.peptide_pairs, fdr.residue_pairs, fdr.ppis, features, summary
    )


def _run_id(csms: pd.DataFrame, config: Config) -> str:
    """A hash of the scores, which ties what `explain` and `validate` add to a run."""
    scores = pd.util.hash_pandas_object(
        csms[["PSMID", "rescored", "q_value"]], index=False, categorize=False
    )
    digest = hashlib.sha256(scores.to_numpy().tobytes() + repr(config.fdr).encode())
    return digest.hexdigest()[:16]


def _deliver(
    results: Results,
    folder: OutputFolder | None,
    config: Config,
    models: _Models | None,
    spectra: Paths,
) -> None:
    """Write the result folder, if there is one, and close with the counts."""
    if folder is not None:
        from xirtlike.report.links.viewer_spectra import annotate_best_matches
        from xirtlike.report.page import write_report

        config_yaml = dump_config(config)
        with folder.staged() as staged, ThreadPoolExecutor(1) as writer:
            # Arrow writes the tables on another core while the report is drawn.
            tables = writer.submit(write_results, results, staged)
            (staged / "config.yaml").write_text(config_yaml, "utf-8")
            if models:
                save_svms(models.svms, staged / "model")
            if models and models.retention:
                models.retention.save(staged / "model")
            if spectra:
                annotated = annotate_best_matches(results, spectra, config.search)
                write_annotated_spectra(annotated, results.summary.run_id, staged)
            write_report(results, config_yaml, staged, staged)
            tables.result()
    log_accuracy(results.summary.retention)
    log_counts(results.summary, folder.path if folder else None)
