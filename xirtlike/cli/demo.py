"""`xirtlike demo`."""

from xirtlike.cli import options


def demo(
    output: options.OutputDirectory,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Simulate an experiment; search, rescore and explain it; show the true error."""
    from xirtlike.jobs import demo as job

    resolved = options.configure(
        config, preset, quiet, seed=seed, threads=threads, fdr=fdr
    )
    job.demo(output, config=resolved)
