"""The sections of `xirtlike validate` on a structure and on known interactions."""

import math

import numpy as np
import pandas as pd

from xirtlike.report.canvas import BLUE, GREY, INK, VERMILION, canvas
from xirtlike.report.labels import label, percent
from xirtlike.report.listing import listing, site_texts
from xirtlike.report.page_parts import Block, Check, Listing, Plot, Section, Table, Text
from xirtlike.stored.summary import Summary
from xirtlike.studies.validation.checked_links import side_shares
from xirtlike.studies.validation.distances import Distances
from xirtlike.studies.validation.known import Overlap
from xirtlike.studies.validation.outcomes import judge_distances, judge_overlap

_SUBSETS = {
    "before": "Search score",
    "after": "Rescored",
    "gained": "Gained",
    "lost": "Lost",
}


def structure_section(distances: Distances, summary: Summary) -> Section:
    measured = distances.links.dropna(subset="distance")
    blocks: list[Block] = [
        _distance_check(distances),
        Text(
            f"{len(measured):,} of {len(distances.links):,} accepted residue pairs "
            f"have both residues in {label(distances.structure)}. Each is given its "
            "shortest distance over equivalent chains. The limit is "
            f"{distances.limit:g} Å ({distances.limit_source}). To see the links, "
            "open validation/links.pb in ChimeraX or run validation/links.pml in "
            "PyMOL, after loading the structure."
        ),
    ]
    if len(measured) and len(distances.random):
        accepted = measured[measured["after"]]
        lengths = accepted["distance"].to_numpy()
        shares = _shares(measured, "within", summary)
        blocks.append(_distance_plot(distances, lengths))
        blocks.append(_within_table(distances, shares))
        blocks.append(_distance_listing(accepted))
    blocks.append(_chain_listing(distances.chains))
    return Section("structure", "Structure", blocks)


def interactions_section(overlap: Overlap, summary: Summary) -> Section:
    known, accepted = side_shares(overlap.pairs, "known")["after"]
    share = percent(known / max(accepted, 1), 0)
    finding = (
        f"{known:,} of {accepted:,} heteromeric protein pairs ({share}) are in "
        f"{label(overlap.source)}, against {percent(overlap.chance)} with partners "
        "reshuffled."
    )
    is_unlisted = overlap.pairs["after"] & ~overlap.pairs["listed"]
    blocks: list[Block] = [
        Check(judge_overlap(overlap), finding),
        Text(
            "A pair that is not known may be new, so this is no error rate. "
            f"{is_unlisted.sum():,} pairs have a protein that the file does not name "
            "at all. Every pair is in validation/interactions.csv."
        ),
        _known_plot(overlap, _shares(overlap.pairs, "known", summary)),
    ]
    return Section("interactions", "Known interactions", blocks)


def _shares(links: pd.DataFrame, flag: str, summary: Summary) -> pd.DataFrame:
    """A row per `subset`: how many have the flag, of how many `links`, the `share`."""
    counts = side_shares(links, flag)
    subsets = _SUBSETS if summary.was_rescored else {"after": "Accepted"}
    rows = [(name, *counts[subset]) for subset, name in subsets.items()]
    table = pd.DataFrame(rows, columns=["subset", flag, "links"])
    table = table[table["links"] > 0]
    return table.assign(share=table[flag] / table["links"])


def _distance_check(distances: Distances) -> Check:
    judged = judge_distances(distances)
    name = label(distances.structure)
    if math.isnan(judged.chance):
        return Check("note", f"No accepted link has both residues in {name}.")
    p_value = f"p = {distances.p_value:.2g}"
    if distances.p_value < 0.001:
        p_value = "p < 0.001"
    share = percent(judged.within / judged.measured, 0)
    finding = (
        f"On {name}, {judged.within:,} of {judged.measured:,} links ({share}) are "
        f"within {distances.limit:g} Å, against {percent(judged.chance, 0)} of random "
        f"pairs ({p_value})."
    )
    if judged.outcome == "note":
        finding += " That is too little to judge by."
    elif judged.outcome == "caution":
        finding += (
            " Long links can be wrong, non-covalent, or from another conformation or "
            "assembly."
        )
    return Check(judged.outcome, finding)


def _within_table(distances: Distances, shares: pd.DataFrame) -> Table:
    is_within = distances.random <= distances.limit
    counts = [(row.subset, row.links, row.within) for row in shares.itertuples()]
    counts.append(("Random pairs", len(is_within), is_within.sum()))
    rows = [
        [name, f"{measured:,}", f"{within:,}", percent(within / measured)]
        for name, measured, within in counts
    ]
    header = ["Residue pairs", "Measured", f"Within {distances.limit:g} Å", "Share"]
    return Table("Links within the limit", header, rows)


def _distance_edges(distances: Distances, lengths: np.ndarray) -> np.ndarray:
    """Choose at most about 50 bins, with the limit as an edge."""
    longest_link = lengths.max(initial=distances.limit)
    longest_random = np.quantile(distances.random, 0.99)
    longest = max(longest_link, longest_random)
    coarseness = math.ceil(longest / distances.limit / 5)
    bins_within_limit = max(round(10 / coarseness), 1)
    step = distances.limit / bins_within_limit
    return step * np.arange(longest // step + 2)


def _distance_plot(distances: Distances, lengths: np.ndarray) -> Plot:
    edges = _distance_edges(distances, lengths)
    step = edges[1]
    links, _ = np.histogram(lengths, edges)
    random_pairs, _ = np.histogram(distances.random, edges)
    random_pairs = random_pairs * len(lengths) / len(distances.random)
    bins = pd.DataFrame(
        {
            "from": edges[:-1],
            "to": edges[1:],
            "links": links,
            "random": random_pairs,
        }
    )
    is_short = bins["to"] <= distances.limit + 1e-6
    caption = (
        "A random pair replaces each end of a link by a residue of the same type in "
        "the same protein; their line is scaled to the number of links."
    )
    with canvas(height=3, width=7) as sheet:
        axis = sheet.panels[0]
        kinds = (
            (bins[is_short], BLUE, "Within the limit"),
            (bins[~is_short], VERMILION, "Too long"),
        )
        for own, colour, name in kinds:
            axis.bar(
                own["from"] + step / 2,
                own["links"],
                width=0.9 * step,
                color=colour,
                label=name,
            )
        axis.stairs(random_pairs, edges, color=INK, linewidth=1.2, label="Random pairs")
        axis.axvline(distances.limit, color=INK, linewidth=0.8, linestyle=":")
        axis.set_xlabel("Cα–Cα distance (Å)")
        axis.set_ylabel("Residue pairs")
        axis.set_xlim(0, edges[-1])
        axis.locator_params(axis="y", integer=True)
        sheet.legend(axis)
        title = f"Distances on {label(distances.structure)}"
        return sheet.finish("distances", title, caption, bins)


def _distance_listing(links: pd.DataFrame) -> Listing:
    links = links.sort_values("distance", ascending=False)
    columns = {}
    for side in (1, 2):
        columns[f"Protein {side}"] = links[f"Protein{side}"]
        columns[f"Site {side}"] = site_texts(links, str(side))
        chains = links[f"Chain{side}"]
        residues = links[f"Residue{side}"]
        columns[f"Residue {side}"] = chains + ":" + residues
    columns["Distance (Å)"] = links["distance"]
    caption = (
        "Longest first, from validation/distances.csv. Residues are numbered as in "
        "the structure."
    )
    return listing("distances", caption, pd.DataFrame(columns), {"Distance (Å)": 1})


def _chain_listing(chains: pd.DataFrame) -> Listing:
    headings = [
        "Protein",
        "Chain",
        "Residues compared",
        "Identity (%)",
        "Residue number minus position",
    ]
    table = chains.assign(identity=100 * chains["identity"])
    table = table.set_axis(headings, axis=1)
    caption = "How the proteins were aligned to the chains."
    return listing("chains", caption, table)


def _known_plot(overlap: Overlap, shares: pd.DataFrame) -> Plot:
    reshuffled = pd.DataFrame({"subset": ["Reshuffled"], "share": [overlap.chance]})
    bars = pd.concat([shares, reshuffled])
    colours = [BLUE] * len(shares) + [GREY]
    counts = [f"{row.known:,} of {row.links:,}" for row in shares.itertuples()]
    caption = (
        "Reshuffled pairs join the same proteins at random, each as often as it is "
        "linked."
    )
    height = 0.8 + 0.35 * len(bars)
    with canvas(height=height, width=7) as sheet:
        axis = sheet.panels[0]
        drawn = axis.barh(bars["subset"], 100 * bars["share"], color=colours)
        axis.bar_label(drawn, [*counts, ""], padding=4)
        axis.set(xlabel="Known protein pairs (%)", xlim=(0, 100))
        axis.invert_yaxis()
        return sheet.finish(
            "known_interactions",
            f"Protein pairs in {label(overlap.source)}",
            caption,
            bars,
        )
