"""The whole chain on a simulated experiment, checked against its truth."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from xirtlike.config import Config, ConfigSource, load_config
from xirtlike.formats.reference.fasta import write_fasta
from xirtlike.formats.spectra import write_mgf
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.explain import explain_results
from xirtlike.jobs.options import with_options
from xirtlike.jobs.results import Results
from xirtlike.jobs.run import run
from xirtlike.runtime.console import log
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.simulate.check import true_errors
from xirtlike.simulate.spectra import simulate_spectra

# As in a lysate, the second peptide fragments poorly and is often not in the database.
EXPERIMENT: dict[str, Any] = {
    "pairs": 3200,
    "proteins": 160,
    "repeats": 1.25,
    "quality": (0.6, 0.22),
    "foreign_share": 0.35,
}
_LINKER = "DSS"
# The usual size would take half of the demo's time.
_BRIEF_EXPLANATION = {"pairs": 120, "map_points": 600}


@writes_folder
def demo(
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Results:
    """Simulate spectra, then search, rescore and explain them, and log the true error.

    Args:
        output: Becomes a result folder, with the spectra, the database and the truth in
            its subfolder `simulated`. None keeps no files.
        config: A `Config`, a mapping or a YAML file. Its seed fixes the simulation too.
        fdr: The FDR to accept, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The tables and the summary of the run.

    Raises:
        InputError: The configuration cannot be used, or `output` cannot be written.
    """
    config = with_options(config, preset, fdr=fdr, seed=seed, threads=threads)
    if output is not None:
        return _demonstrate(given_path(output), config)
    with TemporaryDirectory(prefix="xirtlike-") as scratch:
        return replace(_demonstrate(Path(scratch), config), folder=None)


def _demonstrate(folder: Path, config: Config) -> Results:
    simulated = claim_folder(folder / "simulated", "demo")
    log.info(
        "Simulating a %s experiment in SCX, hSAX and reversed phase. Nothing here was "
        "measured.",
        _LINKER,
    )
    acquisition = simulate_spectra(seed=config.seed, crosslinker=_LINKER, **EXPERIMENT)
    inputs = simulated.path
    with simulated.staged() as staged:
        write_mgf(acquisition.spectra, staged / "simulated.mgf")
        write_fasta(acquisition.proteins, staged / "simulated.fasta")
        truth = acquisition.truth.drop(columns=["PSMID", "Score"])
        write_table(truth, staged / "truth.csv")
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
    errors = true_errors(results.csms, acquisition.truth, config.fdr.cut)
    _tell(errors, config.fdr.cut)
    log.info("\nOpen %s", folder / "report.html")
    return results


def _tell(errors: pd.DataFrame, cut: float) -> None:
    log.info(
        "\nThe simulation's truth, which no step above has seen, at a claimed FDR of "
        "%g%%:",
        100 * cut,
    )
    log.info("%-40s%10s%16s", "Matches", "accepted", "truly wrong")
    self_first = errors.sort_values("fdrGroup", ascending=False, kind="stable")
    for row in self_first.itertuples():
        name = f"{row.fdrGroup}, {row.score}"
        share = row.wrong / max(row.accepted, 1)
        wrong = f"{row.wrong:,} ({share:.1%})"
        log.info("%-40s%10s%16s", name, f"{row.accepted:,}", wrong)
