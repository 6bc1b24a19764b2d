"""`xirtlike explain`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options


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
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Add SHAP explanations of the SVM and the retention network to a run's report."""
    from xirtlike.jobs.explain import explain_results
    from xirtlike.jobs.finished import saved_config

    resolved = options.configure(
        config or saved_config(folder), preset, quiet, seed=seed, threads=threads
    )
    explain_results(folder, folder, config=resolved, psms=psm or ())
