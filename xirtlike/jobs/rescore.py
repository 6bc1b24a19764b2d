"""The main job: read, learn retention, rescore, control the FDR, report."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from xirtlike.config import Config, ConfigSource, config_inputs, dump_config, load_config
from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.report.console_summary import log_accuracy, log_counts
from xirtlike.runtime.output import OutputFolder, claim_folder
from xirtlike.runtime.record import Record, recording
from xirtlike.runtime.resources import Paths
from xirtlike.stored.result_folder import Results, write_results
from xirtlike.stored.summary import Summary

if TYPE_CHECKING:
    from xirtlike.rescoring.rounds import Rescoring


def rescore(
    results: Sources,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
) -> Results:
    """Rescore search results by their retention. With `output`, also write the result folder."""
    from xirtlike.rescoring.rounds import Rescoring

    config = load_config(config)
    folder = claim_folder(output, "rescore", [results, spectra, config_inputs(config)], ["csms.csv", "model"])
    with recording("rescore", results) as record:
        with record.stage("read"):
            matches = _read(results, output, config, spectra)
            competition = TargetDecoyCompetition(matches, config.fdr)
        with record.stage("learn"):
            rescoring = Rescoring(
                matches, competition, config.fdr.cut, config.retention, config.rescoring, config.seed
            )
            rescoring.run(config.measured, config.threads)
        features = pd.concat([matches["PSMID"], rescoring.features], axis=1)
        finished = _estimate(
            matches.assign(**rescoring.columns), competition, features, rescoring.summary, config, record
        )
    return _deliver(finished, folder, config, rescoring)


def control_fdr(
    results: Sources, output: str | Path | None = None, *, config: ConfigSource = None
) -> Results:
    """The same tables as `rescore`, from the search score alone."""
    config = load_config(config)
    folder = claim_folder(output, "fdr", [results, config_inputs(config)], ["csms.csv"])
    with recording("fdr", results) as record:
        with record.stage("read"):
            matches = _read(results, output, config, ())
            competition = TargetDecoyCompetition(matches, config.fdr)
        scored = matches.assign(svm=0.0, rescored=matches["Score"])
        finished = _estimate(
            scored, competition, matches[["PSMID"]], {"retention": None, "rescoring": None}, config, record
        )
    return _deliver(finished, folder, config, None)


def _read(results: Sources, output: str | Path | None, config: Config, spectra: Paths) -> pd.DataFrame:
    return read_matches(
        results, config.input, dimensions=config.measured, spectra=spectra, purpose="fdr", output=output
    )


def _estimate(
    csms: pd.DataFrame,
    competition: TargetDecoyCompetition,
    features: pd.DataFrame,
    learned: dict[str, Any],
    config: Config,
    record: Record,
) -> Results:
    with record.stage("fdr"):
        levels = competition.levels(csms["Score"], csms["rescored"] if csms["svm"].any() else None)
    csms = csms.assign(**levels.csms)
    scores = pd.util.hash_pandas_object(csms[["PSMID", "rescored", "q_value"]], index=False, categorize=False)
    summary = record.summary() | {
        "run_id": hashlib.sha256(scores.to_numpy().tobytes() + repr(config.fdr).encode()).hexdigest()[:16],
        "preset": config.preset,
        "seed": config.seed,
        "rows": len(csms),
        "fdr_cut": config.fdr.cut,
        "counts": levels.counts,
        **learned,
    }
    return Results(
        csms, levels.peptide_pairs, levels.residue_pairs, levels.ppis, features, Summary.of(summary)
    )


def _deliver(
    results: Results, folder: OutputFolder | None, config: Config, rescoring: "Rescoring | None"
) -> Results:
    if folder is not None:
        from xirtlike.report.page import write_report

        config_yaml = dump_config(config)
        with folder.staged() as staged:
            write_results(results, staged)
            (staged / "config.yaml").write_text(config_yaml, "utf-8")
            if rescoring:
                rescoring.save(staged / "model")
            write_report(results, config_yaml, staged, folder.path)
    log_accuracy(results.summary["retention"])
    log_counts(results.summary, folder.path if folder else None)
    return results
