"""Adding entrapment proteins to a database, so that `validate` can check the FDR."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs
from xirtlike.formats.reference.fasta import Protein, read_fasta, write_fasta
from xirtlike.jobs.options import with_options
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.paths import input_path
from xirtlike.studies.validation.entrapment_database import (
    marked,
    match_proteins,
    traits,
    without_homologues,
)


def build_entrapment(
    fasta: str | Path,
    foreign: str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Match each protein of a sample with an unrelated one of a foreign species.

    Args:
        fasta: The sample's proteins, without decoys.
        foreign: The other species' proteins; best several times as many.
        output: A FASTA file to write and then search: the sample, then the marked
            entrapment proteins.
        config: A `Config`, a mapping or a YAML file. It gives the marker and the seed.
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        A row for each `protein` and its `entrapment`, with the length and the K and R
        counts of both.

    Raises:
        InputError: A file cannot be read, the sample already has entrapment proteins,
            or every foreign protein is related to it.
    """
    config = with_options(config, preset, seed=seed, threads=threads)
    fasta = input_path(fasta)
    foreign = input_path(foreign)
    marker = config.validation.entrapment_marker
    check_output_file(output, [fasta, foreign, config_inputs(config)])
    sample = read_fasta(fasta)
    offered = read_fasta(foreign)
    for protein in sample:
        if marker.upper() in protein.header.upper():
            raise InputError(
                f"{fasta} already has entrapment proteins, such as "
                f"{protein.accession}. Give one without."
            )
    unrelated = without_homologues(offered, sample)
    if not unrelated:
        raise InputError(
            f"Every protein of {foreign} shares peptides with {fasta}. Choose a "
            "distant species."
        )
    log.info(
        "Left out %d of %d foreign proteins as related.",
        len(offered) - len(unrelated),
        len(offered),
    )

    pairs = match_proteins(sample, unrelated, config.seed)
    matched, chosen = zip(*pairs, strict=True)
    _tell_size(chosen, sample)
    entrapment = [marked(protein, marker) for protein in chosen]
    if output is not None:
        with atomic_file(output) as path:
            write_fasta([*sample, *entrapment], path)
    names = pd.DataFrame(
        {
            "protein": [protein.accession for protein in matched],
            "entrapment": [protein.accession for protein in entrapment],
        }
    )
    entrapment_traits = traits(chosen).add_prefix("entrapment_")
    return names.join(traits(matched)).join(entrapment_traits)


def _tell_size(chosen: Sequence[Protein], sample: Sequence[Protein]) -> None:
    foreign_sites = traits(chosen)[["K", "R"]].sum(axis=None)
    sample_sites = traits(sample)[["K", "R"]].sum(axis=None)
    ratio = foreign_sites / max(sample_sites, 1)
    log.info("The %d chosen have %.2f times the sample's K and R.", len(chosen), ratio)
    if not 0.9 < ratio < 1.1:
        log.warning(
            "The entrapment is %.2f times the sample's size. Give validate this FASTA "
            "with --fasta.",
            ratio,
        )
