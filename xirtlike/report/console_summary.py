"""The closing summary on the terminal."""

from pathlib import Path

from xirtlike.report.labels import LEVEL_NAMES, cut_name, groups_of
from xirtlike.retention.summary import Accuracy, RetentionSummary
from xirtlike.runtime.console import log
from xirtlike.stored.summary import Summary

_LEVELS = ("csms", "residue_pairs", "ppis")


def log_accuracy(retention: RetentionSummary | None) -> None:
    """Log a line on each dimension that was predicted.

    Args:
        retention: None if no retention was learned, which logs nothing.
    """
    if retention is None:
        return
    for name, accuracy in retention.accuracy.items():
        unit = retention.dimensions[name].unit
        text = _accuracy_text(accuracy, unit)
        if text:
            log.info("%s out of fold: %s (%s pairs)", name, text, f"{accuracy.pairs:,}")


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
    """Log the accepted targets as a table.

    Args:
        summary: That of the run.
        folder: Where its report is, if one was written.
    """
    has_both = summary.rescoring is not None
    titles = ["search score", "rescored"] if has_both else ["search score"]
    heading = f"Accepted at {cut_name(summary.fdr_cut)} FDR"
    log.info("\n%s", _line(heading, titles))
    unformed = summary.fdr.unformed_levels if summary.fdr else []
    for level in _LEVELS:
        if level in unformed:
            continue
        counts = summary.counts[level]
        sides = [counts.before, counts.after] if has_both else [counts.before]
        for group in groups_of(level):
            name = f"{LEVEL_NAMES[level]}, {group}"
            cells = [f"{side[group].TT:,}" for side in sides]
            log.info("%s", _line(name, cells))
    if folder is not None:
        log.info("\nOpen %s", Path(folder) / "report.html")


def _line(name: str, cells: list[str]) -> str:
    return name.ljust(30) + "".join(cell.rjust(14) for cell in cells)
