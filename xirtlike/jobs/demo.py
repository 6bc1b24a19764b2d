"""The whole chain on a simulated experiment, checked against its truth."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from xirtlike.config import Config, ConfigSource, load_config
from xirtlike.formats.reference.fasta import write_fasta
from xirtlike.formats.spectra import write_mgf
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.explain import explain_results
from xirtlike.jobs.search import run
from xirtlike.runtime.console import log
from xirtlike.runtime.output import claim_folder
from xirtlike.simulate.check import true_errors
from xirtlike.simulate.spectra import simulate_spectra
from xirtlike.stored.result_folder import Results

# As in a lysate, the second peptide fragments poorly and is often not in the database.
EXPERIMENT: dict[str, Any] = {
    "pairs": 3200,
    "proteins": 160,
    "repeats": 1.25,
    "quality": (0.6, 0.22),
    "foreign_share": 0.35,
}
_LINKER = "DSS"
_BRIEF_EXPLANATION = {
    "pairs": 120,
    "map_points": 600,
}  # the usual size would take half of the demo's time


def demo(output: str | Path | None = None, *, config: ConfigSource = None) -> Results:
    """Simulate spectra, then search, rescore, explain and report, and log the true error.

    `output` becomes a result folder; the spectra, database and truth are in its subfolder `simulated`.
    """
    if output is not None:
        return _demonstrate(Path(output), load_config(config))
    with TemporaryDirectory(prefix="xirtlike-") as scratch:
        return _demonstrate(Path(scratch), load_config(config))


def _demonstrate(folder: Path, config: Config) -> Results:
    simulated = claim_folder(folder / "simulated", "demo")
    log.info(
        "Simulating a %s experiment in SCX, hSAX and reversed phase. Nothing here was measured.",
        _LINKER,
    )
    acquisition = simulate_spectra(seed=config.seed, crosslinker=_LINKER, **EXPERIMENT)
    inputs = simulated.path
    with simulated.staged() as staged:
        write_mgf(acquisition.spectra, staged / "simulated.mgf")
        write_fasta(acquisition.proteins, staged / "simulated.fasta")
        write_table(
            acquisition.truth.drop(columns=["PSMID", "Score"]), staged / "truth.csv"
        )
    results = run(
        inputs / "simulated.mgf",
        folder,
        fasta=inputs / "simulated.fasta",
        crosslinker=_LINKER,
        config=config,
    )
    if results.summary.retention:
        brief = _BRIEF_EXPLANATION | config.explain.model_dump(exclude_unset=True)
        explain_results(folder, folder, config=load_config(config, explain=brief))
    _tell(true_errors(results.csms, acquisition.truth, config.fdr.cut), config.fdr.cut)
    log.info("\nOpen %s", folder / "report.html")
    return results


def _tell(errors: pd.DataFrame, cut: float) -> None:
    log.info(
        "\nThe simulation's truth, which no step above has seen, at a claimed FDR of %g%%:",
        100 * cut,
    )
    log.info("%-40s%10s%16s", "Matches", "accepted", "truly wrong")
    for row in errors.sort_values(
        "fdrGroup", ascending=False, kind="stable"
    ).itertuples():
        wrong = f"{row.wrong:,} ({row.wrong / max(row.accepted, 1):.1%})"
        log.info(
            "%-40s%10s%16s", f"{row.fdrGroup}, {row.score}", f"{row.accepted:,}", wrong
        )
