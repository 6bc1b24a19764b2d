"""The closing summary on the terminal."""

from pathlib import Path
from typing import Any

from xirtlike.report.labels import GROUPS, LEVEL_NAMES, cut_name
from xirtlike.runtime.console import log

_LEVELS = ("csms", "residue_pairs", "ppis")


def log_accuracy(retention: dict[str, Any] | None) -> None:
    for name, figures in retention["accuracy"].items() if retention else ():
        if "exact" in figures:
            text = f"{figures['exact']:.0%} in the exact fraction, {figures['within_one']:.0%} within one"
        elif "mae" in figures:
            unit = " min" if name == "rp" else ""
            text = f"mean error {figures['mae']:.2f}{unit}, R² {figures['r2']:.3f}"
        else:
            continue
        log.info("%s out of fold: %s (%s pairs)", name, text, f"{figures['pairs']:,}")


def log_counts(summary: dict[str, Any], folder: str | Path | None) -> None:
    sides = {"before": "search score"} | ({"after": "rescored"} if summary["rescoring"] else {})
    heading = f"Accepted at {cut_name(summary['fdr_cut'])} FDR"
    log.info("\n%-30s%s", heading, "".join(f"{title:>14}" for title in sides.values()))
    for level in _LEVELS:
        for group in GROUPS:
            counts = (summary["counts"][level][side][group]["TT"] for side in sides)
            log.info(
                "%-30s%s", f"{LEVEL_NAMES[level]}, {group}", "".join(f"{count:>14,}" for count in counts)
            )
    if folder is not None:
        log.info("\nOpen %s", Path(folder) / "report.html")
