"""Arguments of the commands that compare matches with their spectra."""

from typing import Annotated

import typer

Linker = Annotated[
    str | None,
    typer.Option(
        "--crosslinker",
        metavar="NAME",
        help="Default: as the result file or the precursors say.",
    ),
]
FragmentTolerance = Annotated[
    str | None,
    typer.Option(
        "--fragment-tolerance", metavar="20ppm|0.2Da", help="Default: by analyser."
    ),
]
