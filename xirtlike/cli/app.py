"""`xirtlike app`."""

from pathlib import Path
from typing import Annotated

import typer

Port = Annotated[
    int,
    typer.Option("--port", metavar="N", min=0, max=65535, help="Default: a free one."),
]
NoBrowser = Annotated[
    bool, typer.Option("--no-browser", help="Only print the page's address.")
]
Home = Annotated[
    Path | None,
    typer.Option(
        "--home",
        metavar="DIR",
        help="Holds the history and the results. Default: xirtlike-results in your home.",
    ),
]


def app(port: Port = 0, no_browser: NoBrowser = False, home: Home = None) -> None:
    """Open a page in the browser, from which every job can be run."""
    from xirtlike.app.server import serve
    from xirtlike.runtime.console import show_messages

    show_messages()
    serve(port, home, opens_browser=not no_browser)
