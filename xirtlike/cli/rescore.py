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
    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs import rescore as job

    job.rescore(
        results,
        output,
        config=resolved,
        spectra=spectra or (),
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        pretrained=pretrained,
        fasta=fasta,
        fdr=fdr,
    )


def fdr(
    results: options.ResultFiles,
    output: options.OutputDirectory,
    spectra: options.SpectrumFiles = None,
    crosslinker: options.SearchedLinker = None,
    fragment_tolerance: options.SearchedTolerance = None,
    fasta: options.SearchedFasta = None,
    fdr: options.FdrCut = None,
    config: options.ConfigFile = None,
    preset: options.Preset = None,
    seed: options.Seed = None,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """The same tables as rescore, from the search score alone."""
    resolved = options.configure(config, preset, quiet, seed=seed, threads=threads)
    from xirtlike.jobs.rescore import control_fdr

    control_fdr(
        results,
        output,
        config=resolved,
        spectra=spectra or (),
        crosslinker=crosslinker,
        fragment_tolerance=fragment_tolerance,
        fasta=fasta,
        fdr=fdr,
    )
