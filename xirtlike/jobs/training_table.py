"""The matches that `train`, `tune` and `predict` go by, and why they pass others over."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.config import Config, ConfigSource
from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK
from xirtlike.formats.results.reading import Sources, read_matches
from xirtlike.formats.text.numbers import fdr_fraction
from xirtlike.jobs.models import pretrained_setting
from xirtlike.jobs.options import with_options
from xirtlike.matches import content_order, take_rows
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths

DECOY = "decoy"
NO_PEPTIDE = "no peptide"
ABOVE_FDR = "above the training FDR"
NOT_MEASURED = "no measured retention"


def training_config(
    config: ConfigSource, preset: str | None, fdr: float | str | None, **options: Any
) -> Config:
    """`with_options`, for the jobs whose only cut is that of the training rows."""
    training_fdr = None if fdr is None else fdr_fraction(fdr)
    if options.get("pretrained"):
        options["pretrained"] = pretrained_setting(options["pretrained"])
    return with_options(config, preset, retention__training_fdr=training_fdr, **options)


def read_training_table(
    results: Sources, config: Config, spectra: Paths, output: str | Path | None = None
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Read the matches, and choose those to learn from.

    Returns:
        The matches sorted by content, their `reasons_to_pass_over`, and the row numbers
        that undo the sort.
    """
    matches = read_matches(
        results,
        config.input,
        dimensions=config.measured,
        spectra=spectra,
        crosslinker=config.search.linker_if_named(),
        fixed_modifications=config.search.fixed_modifications,
        purpose="train",
        output=output,
    )
    measured = matches.filter(list(config.measured))
    if not measured.notna().any(axis=None):
        names = ", ".join(config.measured)
        raise InputError(
            f"The matches have no retention to learn (columns {names}). Give the peak "
            "lists with --spectra, or name your column under dimensions and "
            "input.columns."
        )
    order = content_order(matches)
    matches = take_rows(matches, order)
    evidence = None
    if spectra and config.rescoring.evidence and not matches["isTT"].all():
        from xirtlike.evidence.examine import examine_spectra

        matches, evidence = examine_spectra(
            matches,
            spectra,
            config.search,
            with_intensities=config.rescoring.predicted_intensities,
            threads=config.threads,
        )
    return matches, reasons_to_pass_over(matches, config, evidence), np.argsort(order)


def reasons_to_pass_over(
    matches: pd.DataFrame,
    config: Config,
    evidence: pd.DataFrame | None = None,
    quick: bool = False,
) -> np.ndarray:
    """Why each match is not confident; "" for those that `rescore` first learns from.

    `evidence` has the features from the spectra. With `quick`, the search score alone decides.
    """
    from xirtlike.rescoring import confident as choose
    from xirtlike.rescoring.blocks.block import BlockInput
    from xirtlike.rescoring.rounds import score_by_fixed_evidence

    fdr = config.retention.training_fdr
    excluded = np.full(len(matches), "")
    if matches["isTT"].all() or matches["Score"].isna().all():
        confident = choose.confident_without_decoys(matches, fdr)
    else:
        competition = set_up_competition(matches, config.fdr)
        score = matches["Score"].to_numpy(float)
        if not quick:
            given = BlockInput(
                matches,
                competition,
                config.rescoring,
                config.measured,
                config.seed,
                spectrum_features=evidence,
            )
            score = score_by_fixed_evidence(given, config.retention).rescored
        confident = choose.confident_crosslinks(competition, score, fdr)
        confident |= choose.confident_single_peptides(matches, competition, fdr)
        # Single peptides are judged too, by decoys of their own.
        excluded = competition.excluded.replace(NOT_A_CROSSLINK, "").to_numpy(str)
    return np.select(
        [confident, ~matches["isTT"], matches["PepSeq1"] == "", excluded != ""],
        ["", DECOY, NO_PEPTIDE, excluded],
        default=ABOVE_FDR,
    )
