"""The share of wrong links, estimated from hits to proteins that cannot be in the sample.

A wrong peptide falls into the entrapment with probability p = ratio / (1 + ratio). Of heteromeric links,
E1 touch it with one peptide and E2 with both. With n1 half-wrong and n2 wholly wrong links,
E1 = p n1 + 2 p (1 − p) n2 and E2 = p² n2, so n1 + n2 = E1 / p + E2 (2 p − 1) / p².
A wrong self link lies wholly in one protein, so it counts 1 / p.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from xirtlike.fdr.aggregation import LEVELS
from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import pair_keys
from xirtlike.stored.result_folder import Results
from xirtlike.studies.validation.accepted import SIDES, accepted_targets, members, plain_names
from xirtlike.studies.validation.settings import ValidationSettings

_FEWEST_DECOYS = 30


@dataclass(frozen=True)
class Entrapment:
    marker: str
    ratio: float
    ratio_source: str
    estimates: pd.DataFrame  # a row per level, group, side and nominal FDR
    hits: pd.DataFrame  # the accepted matches that touch the entrapment


def check_entrapment(
    results: Results, fasta: Sequence[Protein], settings: ValidationSettings
) -> Entrapment | None:
    """None if no match at any score names an entrapment protein."""
    marker, cut = settings.entrapment_marker.upper(), results.summary.fdr_cut
    accessions = {protein.accession.upper() for protein in fasta if marker in protein.header.upper()}
    tables = {level: _flagged(getattr(results, level), marker, accessions) for level in LEVELS}
    csms = tables["csms"]
    if not (csms["entrapped1"] | csms["entrapped2"]).any():
        return None
    ratio, source = _ratio(csms, fasta, accessions, settings)
    cuts = np.unique(np.append(np.linspace(0, min(max(0.05, 2 * cut), 1), 26)[1:].round(6), cut))
    rows = [
        {"level": level, "group": group, "side": side, "fdr": nominal}
        | _estimate(links[links[column] <= nominal], group, ratio)
        for level, table in tables.items()
        for group, links in _targets(table, level, cuts[-1]).groupby("fdrGroup")
        for side, column in SIDES.items()
        for nominal in cuts
    ]
    columns = ["level", "group", "side", "fdr", "accepted", "entrapped", "estimate", "low", "high"]
    hits = accepted_targets(csms[csms["entrapped1"] | csms["entrapped2"]], cut)
    return Entrapment(settings.entrapment_marker, ratio, source, pd.DataFrame(rows, columns=columns), hits)


def wrong_links(
    peptides: np.ndarray, clusters: np.ndarray, group: str, ratio: float
) -> tuple[float, float, float]:
    """The number of wrong links and its 95% interval, from how many peptides of each hit are entrapped.

    Hits of one cluster are one mistake repeated, so they widen the interval. That is the gamma interval for
    a weighted sum of Poisson counts, which is the exact Poisson one when all weights are equal.
    """
    chance = ratio / (1 + ratio)
    both = 1 / chance if group == "self" else (2 * chance - 1) / chance**2
    weights = np.bincount(pd.factorize(clusters)[0], np.where(peptides == 2, both, 1 / chance))
    total, variance = max(weights.sum(), len(peptides)), max(np.square(weights).sum(), len(peptides))
    low = special.gammaincinv(total**2 / variance, 0.025) * variance / total if total else 0.0
    one_more = max(variance / total if total else 0, 1 / chance)
    mean, spread = total + one_more, variance + one_more**2
    return total, low, special.gammaincinv(mean**2 / spread, 0.975) * spread / mean


def _flagged(table: pd.DataFrame, marker: str, accessions: set[str]) -> pd.DataFrame:
    """A peptide is entrapped only if no protein of the sample holds it."""

    def entrapped(proteins: str) -> bool:
        return all(
            marker in name.upper() or accessions.intersection(plain_names(name)) for name in members(proteins)
        )

    flags = {}
    for side in (1, 2):
        codes, names = pd.factorize(table[f"Protein{side}"])
        flags[f"entrapped{side}"] = np.fromiter(map(entrapped, names), bool, len(names))[codes]
    return table.assign(**flags)


def _targets(table: pd.DataFrame, level: str, cut: float) -> pd.DataFrame:
    links = accepted_targets(table, cut)
    peptides = links["entrapped1"].to_numpy(int) + links["entrapped2"].to_numpy(int)
    clusters = np.arange(len(links))
    if level == "csms":
        clusters[peptides > 0] = pd.factorize(pair_keys(links[peptides > 0]))[0]
    return links[["fdrGroup", *SIDES.values()]].assign(peptides=peptides, cluster=clusters)


def _estimate(links: pd.DataFrame, group: str, ratio: float) -> dict[str, float]:
    peptides, clusters = links["peptides"].to_numpy(), links["cluster"].to_numpy()
    wrong = wrong_links(peptides[peptides > 0], clusters[peptides > 0], group, ratio)
    shares = [min(count / len(links), 1) if len(links) else np.nan for count in wrong]
    counts = {"accepted": len(links), "entrapped": int((peptides > 0).sum())}
    return counts | dict(zip(("estimate", "low", "high"), shares, strict=True))


def _ratio(
    csms: pd.DataFrame, fasta: Sequence[Protein], accessions: set[str], settings: ValidationSettings
) -> tuple[float, str]:
    """The size of the entrapment over that of the sample's database, and where that figure is from."""
    if settings.entrapment_ratio:
        return settings.entrapment_ratio, "as given"
    sites = np.zeros(2)
    for protein in fasta:
        sites[int(protein.accession.upper() in accessions)] += sum(map(protein.sequence.count, "KR"))
    if sites.all():
        return sites[1] / sites[0], "by the K and R of the FASTA"
    # Decoys are wrong for sure, so where they keep the marker they show how often chance picks it.
    heteromeric = csms[csms["fdrGroup"] == "heteromeric"]
    decoys = pd.concat(
        heteromeric[heteromeric[f"Decoy{side}"]].set_index(f"PepSeq{side}")[f"entrapped{side}"]
        for side in (1, 2)
    )
    decoys = decoys[~decoys.index.duplicated()]
    marked, others = int(decoys.sum()), int((~decoys).sum())
    if len(decoys) < _FEWEST_DECOYS or not marked or not others:
        return 1.0, "assumed; give --fasta or --entrapment-ratio if it is not"
    evidence = f"{marked:,} of {len(decoys):,} decoy peptides carry the marker"
    if abs(marked - others) > 2.58 * np.sqrt(len(decoys)):
        return marked / others, f"estimated: {evidence}"
    return 1.0, f"assumed, and the decoys agree: {evidence}"
