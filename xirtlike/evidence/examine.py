"""One pass over the peak lists: columns for the table of matches, and features."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.chemistry.link_sites import site_columns
from xirtlike.evidence.backbone import Backbone, crosslink_backbone
from xirtlike.evidence.batches import (
    REMEDIES,
    MatchBatch,
    match_batches,
    what_is_missing,
)
from xirtlike.evidence.intensity.features import intensity_features
from xirtlike.evidence.link_placement import consecutive_delta, probable_sites
from xirtlike.evidence.peptide_support import SURE_EVIDENCE, Support, measure_support
from xirtlike.fdr.protein_positions import locate_peptides
from xirtlike.formats.spectra.join import SpectrumJoin, join_spectra
from xirtlike.formats.text.cells import as_text
from xirtlike.matches import is_crosslink, numbers_of
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.resources import Paths, thread_count
from xirtlike.search.settings import SearchSettings

# Even a wrong match usually has one peptide that fits. If hardly any has, the spectra
# are being misread.
_USUAL_SURE_SHARE = 0.05
_FEWEST_TO_JUDGE = 20
_FEWEST_PRECURSORS = 5
_SMALLEST_PRECURSOR_SPREAD_PPM = 0.3
_STARTS_PROTEIN = r"(?:^|;)\s*[12]\s*(?:;|$)"  # it may have lost its methionine


class Examined(NamedTuple):
    """What the spectra show. Both tables have the index of the matches.

    Attributes:
        matches: With the columns on sites, fragments and consecutive peptides. Cells
            that the table had already stay.
        features: As docs/evidence.md describes them; NaN where a row is no crosslink
            or no spectrum fits it. They know nothing of decoys, proteins or scores.
    """

    matches: pd.DataFrame
    features: pd.DataFrame | None


def examine_spectra(
    matches: pd.DataFrame,
    spectra: Paths,
    settings: SearchSettings | None = None,
    *,
    with_features: bool = True,
    with_intensities: bool = False,
    threads: int | None = None,
    join: SpectrumJoin | None = None,
) -> Examined:
    """Compare every crosslink, target and decoy alike, with its spectrum.

    Neither the order of the rows nor that of two peptides matters. `with_intensities`
    adds the features from predicted intensities. `join` is that of the crosslinks, if
    the caller has made it.
    """
    settings = settings or SearchSettings()
    threads = thread_count(threads)
    linked_rows = np.flatnonzero(is_crosslink(matches))
    crosslinks = matches.iloc[linked_rows].reset_index(drop=True)
    linker = settings.linker_if_named()
    join = join or join_spectra(
        crosslinks, spectra, linker, settings.fixed_modifications
    )
    join.report("get no evidence from them", required=False)
    missing = what_is_missing(join)
    for reason, count in Counter(missing[join.found & (missing != "")]).items():
        message = "%d matches get no evidence from their spectra: %s. %s"
        log.warning(message, count, reason, REMEDIES[reason])
    is_scored = missing == ""
    if not is_scored.any():
        return Examined(matches, None)

    places = _Places.of(crosslinks)
    column_parts = []
    feature_parts = []
    with progress("Scoring matches against their spectra", is_scored.sum()) as advance:
        for batch, _ in match_batches(join, is_scored, settings):
            backbone = crosslink_backbone(batch)
            support = measure_support(batch, backbone)
            column_parts.append(_columns(batch, backbone, support, join, places))
            named = support.features
            if with_features and with_intensities:
                named = named | intensity_features(batch, support, threads)
            feature_parts.append(pd.DataFrame(named, batch.rows, dtype=float))
            advance(len(batch.rows))
    features = pd.concat(feature_parts).dropna(axis=1, how="all")
    features = _with_precursors(features, join)
    _warn_if_nothing_fits(features["evidence_better"])

    def by_match(table: pd.DataFrame) -> pd.DataFrame:
        by_row = table.set_axis(linked_rows[table.index])
        return by_row.reindex(range(len(matches))).set_axis(matches.index)

    filled = _filled(matches, by_match(pd.concat(column_parts)))
    return Examined(filled, by_match(features) if with_features else None)


class _Places(NamedTuple):
    """What the peptides' places in their proteins mean for the link."""

    may_start_protein: np.ndarray  # (matches, 2)
    is_consecutive: np.ndarray  # (matches,)
    starts: np.ndarray  # `PepPos1` and `PepPos2`

    @classmethod
    def of(cls, crosslinks: pd.DataFrame) -> "_Places":
        starts = crosslinks[["PepPos1", "PepPos2"]]
        at_start = [starts[name].str.contains(_STARTS_PROTEIN) for name in starts]
        # Without a position, only a link to the first residue suggests it.
        sites = crosslinks[["LinkPos1", "LinkPos2"]].to_numpy(int, na_value=0)
        is_suggested = (starts == "").to_numpy() & (sites == 1)
        return cls(
            may_start_protein=np.column_stack(at_start) | is_suggested,
            is_consecutive=locate_peptides(crosslinks).consecutive,
            starts=starts.to_numpy(object),
        )

    def first_leads(self, row: int, first_length: int) -> bool:
        first, second = (
            {int(start) for start in listed.split(";") if start.strip().isdecimal()}
            for listed in self.starts[row]
        )
        return any(start + first_length in second for start in first)


def _columns(
    batch: MatchBatch,
    backbone: Backbone,
    support: Support,
    join: SpectrumJoin,
    places: _Places,
) -> pd.DataFrame:
    """For the table of matches, indexed by the batch's rows."""
    peptides = batch.pairs.peptides
    linkers = join.table["linker"].to_numpy()[batch.rows].tolist()
    at_start = places.may_start_protein[batch.rows].ravel()
    probabilities = probable_sites(batch, backbone, linkers, at_start)
    columns = site_columns(probabilities, peptides.site.reshape(-1, 2))
    columns["PepFragments1"] = support.fragments[0::2]
    columns["PepFragments2"] = support.fragments[1::2]
    columns["ConsecutiveDelta"] = np.full(len(batch.rows), np.nan)
    is_consecutive = places.is_consecutive[batch.rows]
    if is_consecutive.any():
        consecutive = batch[is_consecutive]
        lengths = consecutive.pairs.peptides.length[0::2]
        first_leads = list(map(places.first_leads, consecutive.rows, lengths))
        delta = consecutive_delta(consecutive, np.array(first_leads))
        columns["ConsecutiveDelta"][is_consecutive] = delta.round(2)

    return pd.DataFrame(columns, batch.rows)


def _filled(matches: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    """A column that the input has may be text or numbers, whatever ours is."""
    filled = {}
    for name, cells in columns.items():
        if cells.dtype.kind == "f":
            given = numbers_of(matches, name)
            filled[name] = cells.where(np.isnan(given), given)
        else:
            text = as_text(matches.get(name, cells))
            filled[name] = text.mask(text == "", as_text(cells))
    return matches.assign(**filled)


def _with_precursors(features: pd.DataFrame, join: SpectrumJoin) -> pd.DataFrame:
    """Add the distance from the run's error at that time, in units of the usual one."""
    table = join.table.loc[features.index]
    distance = table["error_ppm"].astype(float).abs()
    of_sure = distance[features["evidence_worse"] >= SURE_EVIDENCE]
    usual = of_sure if of_sure.count() >= _FEWEST_PRECURSORS else distance
    usual_distance = np.fmax(usual.median(), _SMALLEST_PRECURSOR_SPREAD_PPM)
    return features.assign(
        precursor_error=distance / usual_distance, isotope_error=table["isotope"].abs()
    )


def _warn_if_nothing_fits(evidence: pd.Series) -> None:
    is_sure = evidence >= SURE_EVIDENCE
    if len(evidence) >= _FEWEST_TO_JUDGE and is_sure.mean() < _USUAL_SURE_SHARE:
        log.warning(
            "The fragments support only %d of %d matches. If the spectra are from an "
            "ion trap or from ETD and their file does not say so, give "
            "--fragment-tolerance 0.4Da or set search.activation.",
            is_sure.sum(),
            len(evidence),
        )
