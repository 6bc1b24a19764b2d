"""`xirtlike config`."""

from pathlib import Path
from typing import Annotated

import typer

from xirtlike.cli import options
from xirtlike.runtime.console import show_messages
from xirtlike.runtime.errors import InputError

XirtFiles = Annotated[
    tuple[Path, Path] | None,
    typer.Option(
        "--from-xirt",
        metavar="PARAMS LEARNING",
        help="Print the one that matches xiRT's two YAML files.",
    ),
]

_FROM_XIRT = """\
Translated from xiRT's files: its network, trained from scratch. Our own defaults start
from pretrained weights and predict better; for them, delete the section `retention`."""


def config(
    from_xirt: XirtFiles = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Print the configuration as commented YAML."""
    from xirtlike.config import dump_config, load_config
    from xirtlike.jobs.from_xirt import translate_xirt
    from xirtlike.jobs.options import with_options

    show_messages(quiet)
    resolved = with_options(config, preset, seed=seed, threads=threads)
    if from_xirt:
        if config or preset:
            raise InputError("Give --from-xirt without --config and --preset.")
        translation = translate_xirt(*from_xirt)
        flags = resolved.model_dump(include={"seed", "threads"}, exclude_unset=True)
        resolved = load_config(translation.config, **flags)
        for line in (*_FROM_XIRT.splitlines(), "", *translation.notes):
            typer.echo(f"# {line}".rstrip())
        typer.echo()
    typer.echo(dump_config(resolved), nl=False)
