"""`xirtlike fragmentation`."""

from typing import Annotated

import typer

from xirtlike.cli import options
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import given_path


def fragmentation(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    annotate: Annotated[
        list[str] | None,
        typer.Option(
            "--annotate",
            metavar="PSMID",
            help="Draw this match; with -o FILE.svg, do only that.",
        ),
    ] = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Measure coverage, compare activation methods, draw spectra. Needs --spectra."""
    from xirtlike.jobs.fragmentation import annotate_spectrum, study_fragmentation

    resolved = options.configure(
        config,
        preset,
        quiet,
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        fdr=fdr,
        seed=seed,
        threads=threads,
    )
    output = given_path(output)
    if output.suffix.lower() != ".svg":
        study_fragmentation(
            results,
            output,
            spectra=spectra or (),
            config=resolved,
            annotate=annotate or (),
        )
    elif annotate and len(annotate) == 1:
        annotate_spectrum(
            results, output, spectra=spectra or (), psmid=annotate[0], config=resolved
        )
    else:
        raise InputError(
            f"{output} can hold one spectrum. Give --annotate PSMID once, or a "
            "folder with -o."
        )
