"""`xirtlike fragmentation`."""

from typing import Annotated

import typer

from xirtlike.cli.options import (
    ConfigFile,
    OutputFolder,
    Preset,
    Quiet,
    ResultFiles,
    Seed,
    SpectrumFiles,
    Threads,
    configure,
)
from xirtlike.cli.study_options import FragmentTolerance, Linker
from xirtlike.runtime.errors import InputError


def fragmentation(
    results: ResultFiles,
    output: OutputFolder,
    spectra: SpectrumFiles = None,
    annotate: Annotated[
        list[str] | None,
        typer.Option(
            "--annotate",
            metavar="PSMID",
            help="Draw this match; with -o FILE.svg, do only that.",
        ),
    ] = None,
    crosslinker: Linker = None,
    fragment_tolerance: FragmentTolerance = None,
    config: ConfigFile = None,
    preset: Preset = None,
    seed: Seed = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Measure coverage, compare activation methods and draw spectra. Needs --spectra."""
    from xirtlike.jobs.fragmentation import annotate_spectrum, study_fragmentation

    search = {
        "search__crosslinker": crosslinker,
        "search__fragment_tolerance": fragment_tolerance,
    }
    resolved = configure(config, preset, quiet, seed=seed, threads=threads, **search)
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
            f"{output} can hold one spectrum. Give --annotate PSMID once, or a folder with -o."
        )
