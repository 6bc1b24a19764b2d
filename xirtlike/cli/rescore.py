"""`rescore` and `fdr`."""

from xirtlike.cli import options


def rescore(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    pretrained: options.PretrainedWeights = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Learn retention, rescore, control the FDR and report."""
    from xirtlike.jobs import rescore as job

    resolved = options.configure(
        config,
        preset,
        quiet,
        seed=seed,
        threads=threads,
        fdr=fdr,
        input__fasta=fasta,
        retention__pretrained=pretrained,
        search__fragment_tolerance=fragment_tolerance,
    )
    job.rescore(
        results, output, config=resolved, spectra=spectra or (), crosslinker=crosslinker
    )


def fdr(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """The same tables as rescore, from the search score alone."""
    from xirtlike.jobs.rescore import control_fdr

    resolved = options.configure(
        config, preset, quiet, seed=seed, threads=threads, fdr=fdr, input__fasta=fasta
    )
    control_fdr(results, output, config=resolved)
