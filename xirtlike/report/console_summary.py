"""The closing summary on the terminal."""

from pathlib import Path

from xirtlike.report.labels import LEVEL_NAMES, cut_name, groups_of
from xirtlike.report.overview import formed_levels
from xirtlike.retention.summary import Accuracy, RetentionSummary
from xirtlike.runtime.console import log
from xirtlike.stored.summary import Summary

_LEVELS = ("csms", "residue_pairs", "ppis")


def log_accuracy(retention: RetentionSummary | None) -> None:
    for line in accuracy_lines(retention):
        log.info("%s", line)


def accuracy_lines(retention: RetentionSummary | None) -> list[str]:
    """A line on each dimension that was predicted."""
    if retention is None:
        return []
    lines = []
    for name, accuracy in retention.accuracy.items():
        text = _accuracy_text(accuracy, retention.dimensions[name].unit)
        if text:
            lines.append(f"{name} out of fold: {text} ({accuracy.pairs:,} pairs)")
    return lines


def _accuracy_text(accuracy: Accuracy, unit: str) -> str:
    if accuracy.exact is not None:
        return (
            f"{accuracy.exact:.0%} in the exact fraction, {accuracy.within_one:.0%} "
            "within one"
        )
    if accuracy.mae is not None:
        error = f"{accuracy.mae:.2f} {unit}".strip()
        return f"mean error {error}, R² {accuracy.r2:.3f}"
    return ""


def log_counts(summary: Summary, folder: str | Path | None) -> None:
    """Log the accepted targets, and where the report is if one was written."""
    log.info("")
    for name, *cells in count_table(summary):
        log.info("%s", name.ljust(30) + "".join(cell.rjust(14) for cell in cells))
    if folder is not None:
        log.info("\nOpen %s", Path(folder) / "report.html")


def count_table(summary: Summary) -> list[list[str]]:
    """The accepted targets as rows of cells, the first of which holds the titles."""
    has_both = summary.rescoring is not None
    titles = ["search score", "rescored"] if has_both else ["search score"]
    rows = [[f"Accepted at {cut_name(summary.fdr_cut)} FDR", *titles]]
    for level in filter(formed_levels(summary).get, _LEVELS):
        counts = summary.counts[level]
        sides = [counts.before, counts.after] if has_both else [counts.before]
        for group in groups_of(level):
            cells = [f"{side[group].TT:,}" for side in sides]
            rows.append([f"{LEVEL_NAMES[level]}, {group}", *cells])
    return rows
