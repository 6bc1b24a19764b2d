"""Handing a finished run over: its folder, its cautions and the closing counts."""

import hashlib
from dataclasses import replace
from pathlib import Path

import pandas as pd

from xirtlike.config import Config
from xirtlike.jobs.results import Results
from xirtlike.report.console_summary import log_accuracy, log_counts
from xirtlike.report.trust_checks import run_checks
from xirtlike.runtime.console import log, progress, worker_pool
from xirtlike.runtime.output import OutputFolder
from xirtlike.stored.result_folder import write_attachments, write_results
from xirtlike.stored.summary import Summary


def deliver(
    results: Results, folder: OutputFolder | None, warnings: list[str]
) -> Results:
    """Complete the cautions, write the folder if there is one, and log the counts.

    `warnings` is the list into which those of the job are being recorded.
    """
    # The report finds cautions of its own, which the terminal and the summary need too.
    for doubt in doubts(results.summary):
        if not any(doubt.endswith(warning) for warning in warnings):
            log.warning("%s", doubt)
    summary = Summary.of(results.summary | {"warnings": list(warnings)})
    results = replace(results, summary=summary)
    if folder is not None:
        with progress("Writing the results", None), folder.staged() as staged:
            write_run(results, staged)
        results = replace(results, folder=folder.path.absolute())
    log_accuracy(summary.retention)
    log_counts(summary, folder.path if folder else None)
    return results


def doubts(summary: Summary) -> list[str]:
    """What the report's first screen cautions against, apart from the warnings."""
    checks = run_checks(Summary.of(summary | {"warnings": []}))
    return [check.text for check in checks if check.outcome in ("failed", "caution")]


def write_run(results: Results, staged: Path) -> None:
    """Write every file of a result folder into one that the caller has staged."""
    from xirtlike.jobs.accepted_workbook import write_accepted_workbook
    from xirtlike.report.page import write_report

    staged.mkdir(exist_ok=True)
    with worker_pool(1) as writer:
        # Arrow writes the tables on another core while the report is drawn.
        tables = writer.submit(write_results, results, staged)
        write_attachments(results, staged)
        write_report(results, results.config_yaml, staged, staged)
        write_accepted_workbook(results, staged / "accepted.xlsx")
        tables.result()


def run_id(csms: pd.DataFrame, config: Config) -> str:
    """A hash of the scores, which ties what `explain` and `validate` add to a run."""
    scores = pd.util.hash_pandas_object(
        csms[["PSMID", "rescored", "q_value"]], index=False, categorize=False
    )
    digest = hashlib.sha256(scores.to_numpy().tobytes() + repr(config.fdr).encode())
    return digest.hexdigest()[:16]
