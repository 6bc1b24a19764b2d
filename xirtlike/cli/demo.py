"""`xirtlike demo`."""

from xirtlike.cli.options import (
    ConfigFile,
    OutputFolder,
    Preset,
    Quiet,
    Seed,
    Threads,
    configure,
)


def demo(
    output: OutputFolder,
    config: ConfigFile = None,
    preset: Preset = None,
    seed: Seed = None,
    threads: Threads = None,
    quiet: Quiet = False,
) -> None:
    """Simulate a small experiment; search, rescore and explain it; show the true error."""
    from xirtlike.jobs import demo as job

    job.demo(
        output, config=configure(config, preset, quiet, seed=seed, threads=threads)
    )
