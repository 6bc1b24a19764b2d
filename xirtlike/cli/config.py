"""`xirtlike config`."""

import typer

from xirtlike.cli import options


def config(
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Print the configuration as commented YAML."""
    from xirtlike.config import dump_config

    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    typer.echo(dump_config(resolved), nl=False)
