"""`rescore`, `fdr` and `cut`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options
from xirtlike.runtime.paths import input_path


def rescore(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    pretrained: options.PretrainedWeights = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Learn retention, rescore, control the FDR and report."""
    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs import rescore as job

    job.rescore(
        results,
        output,
        config=resolved,
        spectra=spectra or (),
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        pretrained=pretrained,
        fasta=fasta,
        fdr=fdr,
    )


def fdr(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """The same tables as rescore, from the search score alone."""
    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs.rescore import control_fdr

    control_fdr(
        results,
        output,
        config=resolved,
        spectra=spectra or (),
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        fasta=fasta,
        fdr=fdr,
    )


def cut(
    folder: options.RunFolder,
    fdr: options.FdrCut = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Default: the same folder."),
    ] = None,
    spectra: options.SpectrumFiles = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Accept a finished run at another --fdr, without learning again."""
    resolved = options.configure(config, None, quiet, fdr=fdr, threads=threads)
    from xirtlike.jobs.cut import cut_results

    folder = input_path(folder)
    cut_results(
        folder,
        output or folder,
        spectra=spectra or (),
        config=resolved,
        preset=preset,
        seed=seed,
    )
