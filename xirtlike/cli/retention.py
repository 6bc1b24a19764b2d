"""`train`, `predict` and `tune`."""

from pathlib import Path
from typing import Annotated

import typer

import xirtlike
from xirtlike.cli import options

TrainingFdr = Annotated[
    str | None,
    typer.Option(
        "--fdr",
        metavar="0.05|5%",
        help="Targets within this FDR count as right. Default: 1%.",
    ),
]


def train(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    pretrained: options.PretrainedWeights = None,
    fdr: TrainingFdr = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Learn retention in folds, and save the model."""
    options.run_job(xirtlike.train, locals())


def predict(
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Sequences and link sites.")
    ],
    model: Annotated[
        str,
        typer.Option(metavar="DIR|NAME", help="A model folder, or bundled weights."),
    ],
    output: options.OutputFile,
    calibrate: Annotated[
        bool,
        typer.Option(
            "--calibrate", help="Fit the model to the table's own times first."
        ),
    ] = False,
    fdr: TrainingFdr = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Add predicted retention, with a 90% interval, to every row of a table."""
    options.run_job(xirtlike.predict, locals())


def tune(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    pretrained: options.PretrainedWeights = None,
    scheduler: options.Scheduler = None,
    fdr: TrainingFdr = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Try a grid of retention settings, and draw learning curves."""
    options.run_job(xirtlike.tune, locals())
