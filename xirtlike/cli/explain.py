"""`xirtlike explain`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli.options import ConfigFile, Preset, Quiet, Seed, Threads, configure


def explain(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A folder written by rescore, run or train."
        ),
    ],
    psm: Annotated[
        list[str] | None,
        typer.Option(
            "--psm", metavar="ID", help="PSMID of a match to draw; can be repeated."
        ),
    ] = None,
    config: ConfigFile = None,
    preset: Preset = None,
    seed: Seed = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Add SHAP explanations of the SVM and of the retention network to a run's report."""
    from xirtlike.jobs.explain import explain_results
    from xirtlike.jobs.finished import saved_config

    resolved = configure(
        config or saved_config(folder), preset, quiet, seed=seed, threads=threads
    )
    explain_results(folder, folder, config=resolved, psms=psm or ())
