"""The share of wrong links, by the hits to proteins that cannot be in the sample.

A wrong peptide falls into the entrapment with probability p = ratio / (1 + ratio). Of
heteromeric links, E1 touch it with one peptide and E2 with both. With n1 half-wrong and
n2 wholly wrong links, E1 = p n1 + 2 p (1 − p) n2 and E2 = p² n2, so n1 + n2 = E1 / p +
E2 (2 p − 1) / p². A wrong self link lies wholly in one protein, so it counts 1 / p.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from xirtlike.fdr.items import LEVELS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import pair_keys
from xirtlike.stored.result_folder import RunTables
from xirtlike.studies.validation.checked_links import (
    SIDES,
    accepted_targets,
    members,
    plain_names,
)
from xirtlike.studies.validation.settings import ValidationSettings

_FEWEST_DECOYS = 30
_BEYOND_CHANCE = 2.58  # standard deviations, for p < 0.01
_CURVE_POINTS = 25
_ESTIMATE_COLUMNS = [
    "level",
    "group",
    "side",
    "fdr",
    "accepted",
    "entrapped",
    "estimate",
    "low",
    "high",
]


@dataclass(frozen=True)
class Entrapment:
    """What the entrapment says of a run.

    Attributes:
        marker: The text that names an entrapment protein.
        ratio: The size of the entrapment over that of the sample's database.
        ratio_source: Where that figure is from, in words.
        estimates: The share of wrong links with its 95% interval, for each level,
            group, side of the rescoring and nominal FDR.
        hits: The accepted matches that touch the entrapment.
    """

    marker: str
    ratio: float
    ratio_source: str
    estimates: pd.DataFrame
    hits: pd.DataFrame


def check_entrapment(
    results: RunTables, fasta: Sequence[Protein], settings: ValidationSettings
) -> Entrapment | None:
    """Estimate the true error at every level; None if no match is entrapped."""
    marker = settings.entrapment_marker.upper()
    marked = [protein for protein in fasta if marker in protein.header.upper()]
    accessions = {protein.accession.upper() for protein in marked}
    tables = {}
    for level in LEVELS:
        tables[level] = _flagged(getattr(results, level), marker, accessions)
    csms = tables["csms"]
    touches_entrapment = csms["entrapped1"] | csms["entrapped2"]
    if not touches_entrapment.any():
        return None

    ratio, ratio_source = _ratio(csms, fasta, accessions, settings)
    cuts = _nominal_cuts(results.summary.fdr_cut)
    rows = []
    for level, table in tables.items():
        targets = _targets(table, level, cuts[-1])
        for group, links in targets.groupby("fdrGroup"):
            if (level, group) == ("ppis", "self"):  # no pairs, but single proteins
                continue
            peptides, clusters = links[["peptides", "cluster"]].to_numpy().T
            for side, cut in product(SIDES, cuts):
                passes = links[SIDES[side]].to_numpy() <= cut
                estimate = _estimate(peptides[passes], clusters[passes], group, ratio)
                rows.append((level, group, side, cut, *estimate))
    return Entrapment(
        marker=settings.entrapment_marker,
        ratio=ratio,
        ratio_source=ratio_source,
        estimates=pd.DataFrame(rows, columns=_ESTIMATE_COLUMNS),
        hits=accepted_targets(csms[touches_entrapment], results.summary.fdr_cut),
    )


def wrong_links(
    peptides: np.ndarray, clusters: np.ndarray, group: str, ratio: float
) -> tuple[float, float, float]:
    """The number of wrong links with its 95% interval, from the entrapment's hits.

    `peptides` counts the entrapped peptides of each hit, 1 or 2. Hits of one cluster are
    one mistake repeated, so they widen the interval. It is the gamma interval for a
    weighted sum of Poisson counts: the exact Poisson one when all weights are equal.
    """
    chance = ratio / (1 + ratio)
    weight_of_one = 1 / chance
    weight_of_two = (2 * chance - 1) / chance**2
    if group == "self":
        weight_of_two = weight_of_one
    hit_weights = np.where(peptides == 2, weight_of_two, weight_of_one)
    cluster_numbers, _ = pd.factorize(clusters)
    weights = np.bincount(cluster_numbers, hit_weights)

    # The hits themselves are wrong for sure.
    total = max(weights.sum(), len(peptides))
    variance = max(np.square(weights).sum(), len(peptides))
    low = _gamma_quantile(0.025, total, variance) if total else 0.0
    # The upper end allows for one more hit, of the usual weight.
    usual_weight = variance / total if total else 0
    one_more = max(usual_weight, weight_of_one)
    high = _gamma_quantile(0.975, total + one_more, variance + one_more**2)
    return total, low, high


def _gamma_quantile(probability: float, mean: float, variance: float) -> float:
    shape = mean**2 / variance
    return special.gammaincinv(shape, probability) * variance / mean


def _nominal_cuts(cut: float) -> np.ndarray:
    """Even steps up to 5% or twice the run's cut, and that cut itself."""
    highest = np.clip(2 * cut, 0.05, 1)
    steps = np.linspace(0, highest, _CURVE_POINTS + 1)[1:].round(6)
    return np.union1d(steps, [cut])


def _flagged(table: pd.DataFrame, marker: str, accessions: set[str]) -> pd.DataFrame:
    """Add `entrapped1` and `entrapped2`: no protein of the sample holds that peptide."""

    def is_foreign(protein: str) -> bool:
        if marker in protein.upper():
            return True
        return not accessions.isdisjoint(plain_names(protein))

    flags = {}
    for side in "12":
        codes, protein_lists = pd.factorize(table[f"Protein{side}"])
        entrapped = [
            all(map(is_foreign, members(proteins))) for proteins in protein_lists
        ]
        flags[f"entrapped{side}"] = np.array(entrapped, bool)[codes]
    return table.assign(**flags)


def _targets(table: pd.DataFrame, level: str, cut: float) -> pd.DataFrame:
    """The group, q-values, `peptides` and `cluster` of the targets that pass.

    Only matches repeat one another.
    """
    links = accepted_targets(table, cut)
    entrapped = links[["entrapped1", "entrapped2"]].to_numpy(int)
    peptides = entrapped.sum(axis=1)
    clusters = np.arange(len(links))
    if level == "csms":
        is_hit = peptides > 0
        clusters[is_hit], _ = pd.factorize(pair_keys(links[is_hit]))
    kept = links[["fdrGroup", *SIDES.values()]]
    return kept.assign(peptides=peptides, cluster=clusters)


def _estimate(
    peptides: np.ndarray, clusters: np.ndarray, group: str, ratio: float
) -> tuple[float, ...]:
    """The links, the entrapped ones, the share that is wrong, and its interval."""
    if not len(peptides):
        return 0, 0, np.nan, np.nan, np.nan
    is_hit = peptides > 0
    counts = wrong_links(peptides[is_hit], clusters[is_hit], group, ratio)
    shares = [min(count / len(peptides), 1) for count in counts]
    return len(peptides), int(is_hit.sum()), *shares


def _ratio(
    csms: pd.DataFrame,
    fasta: Sequence[Protein],
    accessions: set[str],
    settings: ValidationSettings,
) -> tuple[float, str]:
    """The size of the entrapment over the sample's database, and its source in words."""
    if settings.entrapment_ratio:
        return settings.entrapment_ratio, "as given"
    foreign_sites = 0
    sample_sites = 0
    for protein in fasta:
        sites = protein.sequence.count("K") + protein.sequence.count("R")
        if protein.accession.upper() in accessions:
            foreign_sites += sites
        else:
            sample_sites += sites
    if foreign_sites and sample_sites:
        return foreign_sites / sample_sites, "by the K and R of the FASTA"
    return _ratio_from_decoys(csms)


def _ratio_from_decoys(csms: pd.DataFrame) -> tuple[float, str]:
    """Decoys that keep the marker show how often chance picks the entrapment."""
    heteromeric = csms[csms["fdrGroup"] == "heteromeric"]
    is_marked: dict[str, bool] = {}
    for side in "12":
        decoys = heteromeric[heteromeric[f"Decoy{side}"]]
        peptides = decoys[f"PepSeq{side}"]
        flags = decoys[f"entrapped{side}"]
        for peptide, entrapped in zip(peptides, flags, strict=True):
            is_marked.setdefault(peptide, entrapped)
    total = len(is_marked)
    marked = sum(is_marked.values())
    unmarked = total - marked
    if total < _FEWEST_DECOYS or not marked or not unmarked:
        return 1.0, "assumed; give --fasta or --entrapment-ratio if it is not"
    evidence = f"{marked:,} of {total:,} decoy peptides carry the marker"
    if abs(marked - unmarked) > _BEYOND_CHANCE * np.sqrt(total):
        return marked / unmarked, f"estimated: {evidence}"
    return 1.0, f"assumed, and the decoys agree: {evidence}"
