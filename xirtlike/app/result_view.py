"""What the page shows of a result folder: headlines, cautions and files."""

from pathlib import Path
from typing import Any

from xirtlike.comparison.summary import ComparisonSummary
from xirtlike.runtime.console import recorded_warnings
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import MANIFEST, read_manifest
from xirtlike.runtime.writer_lock import check_whole
from xirtlike.stored.summary import RESULTS_FORMAT, Summary, read_summary

_DESCRIPTIONS = {
    "accepted.xlsx": "The accepted links of each level, for a supplementary table",
    "residue_pairs.csv": "Every residue pair, with its q-value",
    "ppis.csv": "Every protein pair, with its q-value",
    "peptide_pairs.csv": "Every peptide pair, with its q-value",
    "csms.csv": "Every match that was read",
    "mono_loop_links.csv": "Mono-links and loop-links",
    "changes.csv": "Each link's ratio between conditions, and its test",
    "links_by_sample.csv": "Each link's spectra and amount in each sample",
    "links.csv": "The study's links, and in how many replicates each is",
    "samples.csv": "A sample sheet to fill in",
    "predictions.csv": "The table, with out-of-fold predictions",
    "report.html": "The report, to keep or to send",
    "config.yaml": "The settings, which repeat this run",
    "summary.json": "The counts, cautions and versions, for programs",
}


def result_files(folder: Path) -> list[str]:
    """The files that the page may hand out: those that xirtlike wrote at its top."""
    if not (folder / MANIFEST).is_file() and not (folder / "summary.json").is_file():
        raise InputError(
            f"{folder} is no result folder of xirtlike. Choose one that holds a "
            "summary.json."
        )
    written = {*read_manifest(folder).files, *_DESCRIPTIONS}
    present = [
        name for name in written if "/" not in name and (folder / name).is_file()
    ]
    described = [name for name in _DESCRIPTIONS if name in present]
    others = sorted(set(present) - set(described))
    return [name for name in described + others if not (folder / name).is_symlink()]


def result_view(folder: Path) -> dict[str, Any]:
    names = result_files(folder)
    with recorded_warnings() as doubts:
        check_whole(folder, ["summary.json"])
    files = [
        {
            "name": name,
            "size": (folder / name).stat().st_size,
            "about": _DESCRIPTIONS.get(name, ""),
        }
        for name in names
    ]
    view = _headlines(folder) if "summary.json" in names else {}
    cautions = [*doubts, *view.get("cautions", [])]
    return view | {"folder": str(folder), "files": files, "cautions": cautions}


def _headlines(folder: Path) -> dict[str, Any]:
    # These load pandas and Matplotlib, which the page does without until now.
    from xirtlike.report.comparison.pages import headlines
    from xirtlike.report.console_summary import accuracy_lines, count_table

    stored = RESULTS_FORMAT.read(folder / "summary.json")
    if stored.get("command") == "compare":
        comparison = ComparisonSummary.of(stored)
        pooled = folder / "pooled"
        return {
            "kind": "comparison",
            "lines": headlines(comparison),
            "cautions": comparison.warnings,
            "pooled": str(pooled) if pooled.is_dir() else None,
        }
    summary = read_summary(folder)
    return {
        "kind": "run" if isinstance(summary, Summary) else "model",
        "lines": accuracy_lines(summary.retention),
        "cautions": summary.warnings,
        "counts": count_table(summary) if isinstance(summary, Summary) else None,
    }
