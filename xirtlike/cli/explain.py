"""`xirtlike explain`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options
from xirtlike.runtime.paths import input_path


def explain(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A folder written by rescore, run or train."
        ),
    ],
    psms: Annotated[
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
    folder = input_path(folder)
    options.run_job(xirtlike.explain_results, locals() | {"output": folder})
