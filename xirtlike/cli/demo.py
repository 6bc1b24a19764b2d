"""`xirtlike demo`."""

import xirtlike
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
    options.run_job(xirtlike.demo, locals())
