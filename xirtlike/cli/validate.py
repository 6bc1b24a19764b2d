"""`xirtlike validate`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options

EntrapmentMarker = Annotated[
    str | None,
    typer.Option(
        "--entrapment",
        metavar="TEXT",
        help="What marks entrapment proteins. Default: ENTRAP.",
    ),
]
EntrapmentRatio = Annotated[
    float | None,
    typer.Option(
        "--entrapment-ratio", metavar="X", help="Their size over the sample's database."
    ),
]
StructureFile = Annotated[
    Path | None,
    typer.Option(
        "--structure", metavar="FILE", help="PDB or mmCIF file to measure the links on."
    ),
]
MaxDistance = Annotated[
    float | None,
    typer.Option(
        "--max-distance", metavar="X", help="In angstroms. Default: by crosslinker."
    ),
]
InteractionFile = Annotated[
    Path | None,
    typer.Option(
        "--interactions", metavar="FILE", help="STRING or APID file of known pairs."
    ),
]
AliasFile = Annotated[
    Path | None,
    typer.Option("--aliases", metavar="FILE", help="STRING's protein.aliases file."),
]
SearchedDatabase = Annotated[
    Path | None,
    typer.Option(
        "--fasta",
        metavar="FILE",
        help="The searched database: sizes, sequences, genes.",
    ),
]


def validate(
    folder: options.RunFolder,
    entrapment: EntrapmentMarker = None,
    entrapment_ratio: EntrapmentRatio = None,
    structure: StructureFile = None,
    max_distance: MaxDistance = None,
    interactions: InteractionFile = None,
    aliases: AliasFile = None,
    fasta: SearchedDatabase = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Check a run by entrapment, on a structure, or against known interactions."""
    from xirtlike.jobs import validate as job
    from xirtlike.runtime.console import show_messages
    from xirtlike.runtime.paths import input_path

    show_messages(quiet)
    folder = input_path(folder)
    job.validate(
        folder,
        folder,
        config=config,
        structure=structure,
        interactions=interactions,
        aliases=aliases,
        fasta=fasta,
        entrapment=entrapment,
        entrapment_ratio=entrapment_ratio,
        max_distance=max_distance,
        fdr=fdr,
        preset=preset,
        seed=seed,
        threads=threads,
    )
