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
            "--psm", metavar="ID", help="PSMID of a match to add; can be repeated."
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
    from xirtlike.runtime.console import show_messages
    from xirtlike.runtime.paths import input_path

    show_messages(quiet)
    folder = input_path(folder)
    explain_results(
        folder,
        folder,
        config=config,
        psms=psm or (),
        preset=preset,
        seed=seed,
        threads=threads,
    )
