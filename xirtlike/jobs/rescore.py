"""The main job: read, learn retention, rescore, control the FDR, report."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
    warn_of_new_estimate,
)
from xirtlike.fdr.competition import TargetDecoyCompetition, set_up_competition
from xirtlike.fdr.estimate import estimate_fdr
from xirtlike.formats.results.reading import Sources, read_with_engines
from xirtlike.jobs.delivery import deliver, run_id
from xirtlike.jobs.link_details import with_link_details
from xirtlike.jobs.models import ModelSource
from xirtlike.jobs.options import configured, warn_of_unused
from xirtlike.jobs.provenance import (
    EarlierRun,
    earlier_runs,
    engine_names,
    search_calibration,
    search_warnings,
    with_earlier_search,
)
from xirtlike.jobs.results import Results, result_sources
from xirtlike.matches import content_order, is_crosslink, move_rows, take_rows
from xirtlike.runtime.console import log
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path, input_paths
from xirtlike.runtime.record import RunRecord, recording
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.result_folder import Attachments
from xirtlike.stored.summary import Summary

if TYPE_CHECKING:
    from xirtlike.rescoring.result import Rescoring


@writes_folder
def rescore(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    crosslinker: str | None = None,
    fragment_tolerance: str | None = None,
    pretrained: "ModelSource | None" = None,
    fasta: str | Path | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Results:
    """Rescore search results by all fair evidence, and control the FDR.

    Args:
        results: An engine's unfiltered result with its decoys: files, patterns, folders
            or DataFrames. A finished run stands for its matches.
        output: The folder for the tables, the model and the report. None writes
            nothing.
        config: A `Config`, a mapping of its keys, or a YAML file. None for the
            defaults. The keywords below go before it.
        spectra: The peak lists or their folders, for retention times and the evidence
            of the fragments.
        crosslinker: Its name, for that evidence. None takes it from the results or the
            precursors.
        fragment_tolerance: For that evidence, such as "20ppm" or "0.4Da".
        pretrained: The retention weights to start from: a name, a folder, a finished
            run, a model or "none".
        fasta: The searched proteins, for genes and positions.
        fdr: The FDR to accept, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The tables and the summary. Where rescoring would gain nothing, they keep the
        search score.

    Raises:
        InputError: The input or the configuration cannot be used, or `output` cannot be
            written.
    """
    config = configured(locals())
    return _analysed_into(
        output, "rescore", results, config, spectra, fragment_tolerance, pretrained
    )


@writes_folder
def control_fdr(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    crosslinker: str | None = None,
    fragment_tolerance: str | None = None,
    fasta: str | Path | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Results:
    """Control the FDR at four levels by the search score alone.

    Args:
        results: An engine's unfiltered result with its decoys: files, patterns, folders
            or DataFrames. A finished run stands for its matches.
        output: The folder for the tables and the report. None writes nothing.
        config: A `Config`, a mapping of its keys, or a YAML file. None for the
            defaults. The keywords below go before it.
        spectra: The peak lists or their folders, for the probabilities of the link
            sites and for the report's viewer.
        crosslinker: Its name. None takes it from the results or the precursors.
        fragment_tolerance: For the spectra, such as "20ppm" or "0.4Da".
        fasta: The searched proteins, for genes and positions.
        fdr: The FDR to accept, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The same tables as `rescore` gives, with `rescored` equal to `Score`.

    Raises:
        InputError: The input or the configuration cannot be used, or `output` cannot be
            written.
    """
    config = configured(locals())
    return _analysed_into(output, "fdr", results, config, spectra, fragment_tolerance)


def _analysed_into(
    output: str | Path | None,
    command: str,
    results: Sources | Results,
    config: Config,
    spectra: Paths,
    fragment_tolerance: str | None,
    pretrained: "ModelSource | None" = None,
) -> Results:
    learns = command == "rescore"
    spectra = input_paths(spectra)
    sources = result_sources(results)
    inputs = [sources, spectra, config_inputs(config)]
    writes = ["csms.csv", "model"] if learns else ["csms.csv"]
    folder = claim_folder(output, command, inputs, writes)
    with recording(command, sources) as record:
        if not spectra:
            warn_of_unused("without --spectra", fragment_tolerance=fragment_tolerance)
        finished = analyse(results, config, record, learns, spectra, given_path(output))
        if finished.model is None:
            warn_of_unused("as no retention was learned", pretrained=pretrained)
        return deliver(finished, folder, record.warnings)


def analyse(
    sources: Sources | Results,
    config: Config,
    record: RunRecord,
    learns: bool = True,
    spectra: Paths = (),
    output: Path | None = None,
) -> Results:
    """Read, learn and estimate. The stages' working copies are freed on return.

    What xirtlike wrote in the folder `output` is no input.
    """
    warn_of_new_estimate(config)
    earlier = earlier_runs(sources)
    _tell_of_cutting_again(earlier, learns)
    for warning in search_warnings(earlier):
        if warning not in record.warnings:
            log.warning("%s", warning)
    config = with_earlier_search(config, earlier)
    with record.stage("read"):
        matches, engines = read_with_engines(
            result_sources(sources),
            config.input,
            dimensions=config.measured,
            spectra=() if record.command == "run" else spectra,  # it has their times
            crosslinker=config.search.linker_if_named(),
            fixed_modifications=config.search.fixed_modifications,
            purpose="fdr",
            output=output,
        )
        # No result may depend on the order of the rows.
        order = content_order(matches)
        matches = take_rows(matches, order)
        input_order = np.argsort(order)
    evidence = None
    if spectra:
        from xirtlike.evidence.examine import examine_spectra
        from xirtlike.studies.observations import observe

        with_features = learns and config.rescoring.evidence
        with_intensities = with_features and config.rescoring.predicted_intensities
        with record.stage("spectra"):
            crosslinks = matches[is_crosslink(matches)].reset_index(drop=True)
            joined = observe(crosslinks, spectra, config.search)
            matches, evidence = examine_spectra(
                matches,
                spectra,
                config.search,
                with_features=with_features,
                with_intensities=with_intensities,
                threads=config.threads,
                join=joined.join,
            )
    competition = set_up_competition(matches, config.fdr)
    rescoring = None
    if learns:
        with record.stage("learn"):
            rescoring = _learn(matches, competition, config, evidence)
    with record.stage("fdr"):
        new_scores = rescoring.new_scores if rescoring else None
        fdr = estimate_fdr(matches, competition, new_scores)

    if rescoring:
        csms = matches.assign(**rescoring.columns, **fdr.csms)
        features = move_rows(rescoring.features, input_order)
        attachments = Attachments(rescoring.svms, rescoring.retention)
    else:
        csms = matches.assign(svm=0.0, rescored=matches["Score"], **fdr.csms)
        features = take_rows(matches[["PSMID"]], input_order)
        attachments = Attachments()
    del matches  # a lysate's table is too large to hold three times
    csms = take_rows(csms, input_order)
    summary = Summary(
        **record.summary(),
        engines=engine_names(engines, earlier),
        run_id=run_id(csms, config),
        preset=config.preset,
        seed=config.seed,
        rows=len(csms),
        fdr_cut=config.fdr.cut,
        counts=fdr.counts,
        fdr=fdr.summary,
        retention=rescoring.retention_summary if rescoring else None,
        rescoring=rescoring.summary if rescoring else None,
    )
    levels = (csms, fdr.peptide_pairs, fdr.residue_pairs, fdr.ppis)
    results = Results(
        *levels,
        features,
        summary,
        config_yaml=dump_config(config),
        calibration=search_calibration(earlier),
    )
    results = with_link_details(results, config, competition.ratios)
    if spectra:
        from xirtlike.report.links.viewer_spectra import annotate_best_matches

        shown = annotate_best_matches(results, spectra, config.search, joined)
        attachments = replace(attachments, spectra=shown)
    return replace(results, attachments=attachments)


def _learn(
    matches: pd.DataFrame,
    competition: TargetDecoyCompetition,
    config: Config,
    evidence: pd.DataFrame | None,
) -> "Rescoring":
    from xirtlike.rescoring.blocks.block import BlockInput
    from xirtlike.rescoring.result import finish_rescoring
    from xirtlike.rescoring.rounds import learn_scores

    given = BlockInput(
        matches,
        competition,
        config.rescoring,
        config.measured,
        config.seed,
        spectrum_features=evidence,
    )
    return finish_rescoring(learn_scores(given, config.retention, config.threads))


def _tell_of_cutting_again(earlier: list[EarlierRun], learns: bool) -> None:
    """Someone who gives a rescored run may only want another FDR."""
    summary = earlier[0].summary if len(earlier) == 1 else None
    if summary is None or not summary.was_rescored:
        return
    advice = "`xirtlike cut` keeps its scores and changes only the FDR."
    if learns:
        log.info("The input is a rescored run, and is learned again. %s", advice)
    else:
        log.warning("The input is a rescored run, but fdr uses `Score`. %s", advice)
