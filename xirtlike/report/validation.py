"""The sections that `xirtlike validate` adds."""

from typing import Any

import numpy as np
import pandas as pd

from xirtlike.report.blocks import Block, Check, Plot, Section, Table, Text
from xirtlike.report.canvas import BLUE, GREY, INK, VERMILION, canvas
from xirtlike.report.decoy_counts import was_rescored
from xirtlike.report.labels import GROUPS, LEVEL_NAMES, cut_name, label, percent
from xirtlike.report.listing import listing
from xirtlike.studies.validation.accepted import side_shares
from xirtlike.studies.validation.distances import Distances
from xirtlike.studies.validation.entrapment import Entrapment
from xirtlike.studies.validation.known import Overlap

_SUBSETS = {"before": "Search score", "after": "Rescored", "gained": "Gained", "lost": "Lost"}
_FEWEST_LINKS = 10


def entrapment_section(found: Entrapment, summary: dict[str, Any]) -> Section:
    cut, rescored = summary["fdr_cut"], was_rescored(summary)
    estimates = found.estimates[
        (found.estimates["accepted"] > 0) & ((found.estimates["side"] == "after") | rescored)
    ]
    at_cut = estimates[estimates["fdr"] == cut]
    blocks: list[Block] = [
        _entrapment_check(at_cut[at_cut["side"] == "after"], cut),
        Text(
            f"Proteins marked '{found.marker}' are not in the sample, so a link that touches one is wrong. "
            "Their share is corrected for the wrong links that miss them, at a size ratio of entrapment to "
            f"sample of {found.ratio:.2g}:1 ({found.ratio_source}). Entrapment cannot see a self link with "
            "one right peptide, nor a wrong site on right peptides."
        ),
    ]
    if len(at_cut):
        blocks += [_entrapment_plot(estimates), _entrapment_table(at_cut, cut, rescored)]
    return Section("entrapment", "Entrapment", blocks)


def _interval(row: Any) -> str:
    return f"{percent(row.low)} to {percent(row.high)}"


def _entrapment_check(estimates: pd.DataFrame, cut: float) -> Check:
    if estimates.empty:
        return Check("note", "No link is accepted, so the entrapment has nothing to test.")
    exceeded = estimates["low"].max() > cut
    telling = estimates[estimates["group"] == "heteromeric"]
    rows = list((estimates if exceeded or telling.empty else telling).itertuples())
    row = max(rows, key=lambda row: row.low) if exceeded else rows[0]
    finding = (
        f"{percent(row.estimate)} of {row.group} {LEVEL_NAMES[row.level].lower()} are wrong "
        f"(95% interval {_interval(row)})"
    )
    if exceeded:
        outcome = "failed" if row.low > 2 * cut else "caution"
        return Check(outcome, f"By entrapment, {finding}, more than the {cut_name(cut)} claimed.")  # type: ignore[arg-type]
    if row.high > 3 * cut:
        return Check("note", f"Entrapment has too few links to confirm {cut_name(cut)}: {finding}.")
    highest = max(rows, key=lambda row: row.estimate)
    if highest is not row:
        level = LEVEL_NAMES[highest.level].lower()
        finding += f", and {percent(highest.estimate)} of {level} ({_interval(highest)})"
    return Check("passed", f"Entrapment is compatible with {cut_name(cut)} at every level: {finding}.")


def _entrapment_plot(estimates: pd.DataFrame) -> Plot:
    groups = [group for group in reversed(GROUPS) if (estimates["group"] == group).any()]
    levels, top = list(estimates["level"].unique()), 100 * estimates["fdr"].max()
    rescored = (estimates["side"] == "before").any()
    with canvas(len(groups), len(levels), height=0.7 + 2.2 * len(groups), sharex=True, sharey=True) as sheet:
        for (level, group, side), curve in estimates.groupby(["level", "group", "side"]):
            axis = sheet.axes[groups.index(group), levels.index(level)]
            fdr, estimate, low, high = 100 * curve[["fdr", "estimate", "low", "high"]].to_numpy().T
            if side == "after":
                axis.fill_between(fdr, low, high, color=BLUE, alpha=0.15, linewidth=0, label="95% interval")
                axis.plot(fdr, estimate, color=BLUE, label="Rescored" if rescored else "Search score")
                axis.plot([0, top], [0, top], ":", color=INK, linewidth=0.8, label="As claimed")
            else:
                axis.plot(fdr, estimate, "--", color=GREY, label="Search score")
            axis.set(title=LEVEL_NAMES[level], xlim=(0, top))
        sheet.axes[0, 0].set_ylim(0, min(100, max(2 * top, 110 * estimates["estimate"].max())))
        for axis, group in zip(sheet.axes[:, 0], groups, strict=True):
            axis.set_ylabel(f"Wrong {group} links (%)")
        for axis in sheet.axes[-1]:
            axis.set_xlabel("FDR by decoys (%)")
        sheet.legend(sheet.axes[0, 0])
        caption = "Where the whole band lies above the dotted line, the decoys understate the error."
        return sheet.finish("entrapment", "Error by entrapment against the FDR claimed", caption, estimates)


def _entrapment_table(estimates: pd.DataFrame, cut: float, rescored: bool) -> Table:
    rows = [
        [
            *(LEVEL_NAMES[row.level], row.group, _SUBSETS[row.side if rescored else "before"]),
            *(f"{row.accepted:,}", f"{row.entrapped:,}", percent(row.estimate, 2), _interval(row)),
        ]
        for row in estimates.itertuples()
    ]
    header = ["Level", "Links", "Ranked by", "Accepted", "In entrapment", "Wrong", "95% interval"]
    caption = f"At {cut_name(cut)} FDR. The matches concerned are in validation/entrapment_matches.csv."
    return Table(caption, header, rows, labels=3)


def _shares(links: pd.DataFrame, column: str, summary: dict[str, Any]) -> pd.DataFrame:
    shares = side_shares(links, column)
    names = _SUBSETS if was_rescored(summary) else {"after": "Accepted"}
    table = pd.DataFrame(
        [(name, *shares[key]) for key, name in names.items()], columns=["subset", column, "links"]
    )
    return table[table["links"] > 0].assign(share=lambda kept: kept[column] / kept["links"])


def _share_rows(shares: pd.DataFrame) -> list[list[str]]:
    return [
        [name, f"{total:,}", f"{hits:,}", percent(share)] for name, hits, total, share in shares.to_numpy()
    ]


def structure_section(found: Distances, summary: dict[str, Any]) -> Section:
    measured = found.links.dropna(subset="distance")
    name = label(found.structure)
    blocks: list[Block] = [
        _distance_check(found, measured),
        Text(
            f"{len(measured):,} of {len(found.links):,} accepted residue pairs have both residues in {name}. "
            f"Each is given its shortest distance over equivalent chains. The limit is {found.limit:g} Å "
            f"({found.limit_source}). To see the links, open validation/links.pb in ChimeraX or run "
            "validation/links.pml in PyMOL, after loading the structure."
        ),
    ]
    if len(measured) and len(found.random):
        rows = _share_rows(_shares(measured, "within", summary))
        within = found.random <= found.limit
        rows.append(["Random pairs", f"{len(within):,}", f"{within.sum():,}", percent(within.mean())])
        header = ["Residue pairs", "Measured", f"Within {found.limit:g} Å", "Share"]
        blocks += [
            _distance_plot(found, measured),
            Table("Links within the limit", header, rows),
            _distance_listing(measured),
        ]
    chains = found.chains.assign(identity=100 * found.chains["identity"])
    chains.columns = [
        "Protein",
        "Chain",
        "Residues compared",
        "Identity (%)",
        "Residue number minus position",
    ]
    blocks.append(listing("chains", "How the proteins were aligned to the chains.", chains, megabytes=0.1))
    return Section("structure", "Structure", blocks)


def _distance_check(found: Distances, measured: pd.DataFrame) -> Check:
    (within, total), name = side_shares(measured, "within")["after"], label(found.structure)
    if not total or not len(found.random):
        return Check("note", f"No accepted link has both residues in {name}.")
    chance = float(np.mean(found.random <= found.limit))
    p_value = "p < 0.001" if found.p_value < 0.001 else f"p = {found.p_value:.2g}"
    finding = (
        f"On {name}, {within:,} of {total:,} links ({percent(within / total, 0)}) are within "
        f"{found.limit:g} Å, against {percent(chance, 0)} of random pairs ({p_value})."
    )
    if total < _FEWEST_LINKS or chance > 0.8:
        return Check("note", f"{finding} That is too little to judge by.")
    if found.p_value > 0.05 or within < 0.75 * total:
        causes = "Long links can be wrong, non-covalent, or from another conformation or assembly."
        return Check("caution", f"{finding} {causes}")
    return Check("passed", finding)


def _distance_plot(found: Distances, measured: pd.DataFrame) -> Plot:
    distances = measured.loc[measured["after"], "distance"].to_numpy()
    longest = max(distances.max(initial=found.limit), np.quantile(found.random, 0.99))
    step = found.limit / max(round(10 / np.ceil(longest / found.limit / 5)), 1)  # the limit is an edge
    edges = step * np.arange(longest // step + 2)
    links = np.histogram(distances, edges)[0]
    random = np.histogram(found.random, edges)[0] * len(distances) / len(found.random)
    with canvas(height=3, width=7) as sheet:
        axis = sheet.axes[0, 0]
        short = edges[1:] <= found.limit + 1e-6
        for bars, colour, name in ((short, BLUE, "Within the limit"), (~short, VERMILION, "Too long")):
            axis.bar(edges[:-1][bars] + step / 2, links[bars], 0.9 * step, color=colour, label=name)
        axis.stairs(random, edges, color=INK, linewidth=1.2, label="Random pairs")
        axis.axvline(found.limit, color=INK, linewidth=0.8, linestyle=":")
        axis.set(xlabel="Cα–Cα distance (Å)", ylabel="Residue pairs", xlim=(0, edges[-1]))
        axis.yaxis.get_major_locator().set_params(integer=True)
        sheet.legend(axis)
        caption = (
            "A random pair replaces each end of a link by a residue of the same type in the same protein; "
            "their line is scaled to the number of links."
        )
        numbers = pd.DataFrame({"from": edges[:-1], "to": edges[1:], "links": links, "random": random})
        return sheet.finish("distances", f"Distances on {label(found.structure)}", caption, numbers)


def _distance_listing(measured: pd.DataFrame) -> Block:
    measured = measured[measured["after"]].sort_values("distance", ascending=False)
    table = {}
    for side in (1, 2):
        table[f"Protein {side}"] = measured[f"Protein{side}"]
        table[f"Site {side}"] = measured[f"ProteinLinkPos{side}"]
        table[f"Residue {side}"] = measured[f"Chain{side}"] + ":" + measured[f"Residue{side}"]
    table["Distance (Å)"] = measured["distance"]
    caption = "Longest first, from validation/distances.csv. Residues are numbered as in the structure."
    return listing("distances", caption, pd.DataFrame(table), digits={"Distance (Å)": 1}, megabytes=0.3)


def interactions_section(found: Overlap, summary: dict[str, Any]) -> Section:
    shares, source = _shares(found.pairs, "known", summary), label(found.source)
    known, total = side_shares(found.pairs, "known")["after"]
    finding = (
        f"{known:,} of {total:,} heteromeric protein pairs ({percent(known / max(total, 1), 0)}) are in "
        f"{source}, against {percent(found.chance)} with partners reshuffled."
    )
    expected = found.chance * total
    enriched = known > expected + 3 * np.sqrt(expected + 1)
    bars = pd.concat([shares, pd.DataFrame({"subset": ["Reshuffled"], "share": [found.chance]})])
    with canvas(height=0.8 + 0.35 * len(bars), width=7) as sheet:
        axis = sheet.axes[0, 0]
        drawn = axis.barh(bars["subset"], 100 * bars["share"], color=[BLUE] * len(shares) + [GREY])
        counts = [
            f"{hits:,} of {links:,}" for hits, links in zip(shares["known"], shares["links"], strict=True)
        ]
        axis.bar_label(drawn, [*counts, ""], padding=4)
        axis.set(xlabel="Known protein pairs (%)", xlim=(0, 100))
        axis.invert_yaxis()
        caption = "Reshuffled pairs join the same proteins at random, each as often as it is linked."
        plot = sheet.finish("known_interactions", f"Protein pairs in {source}", caption, bars)
    unlisted = (~found.pairs["listed"] & found.pairs["after"]).sum()
    text = (
        f"A pair that is not known may be new, so this is no error rate. {unlisted:,} pairs have a protein "
        "that the file does not name at all. Every pair is in validation/interactions.csv."
    )
    return Section(
        "interactions",
        "Known interactions",
        [Check("passed" if enriched else "note", finding), Text(text), plot],
    )
