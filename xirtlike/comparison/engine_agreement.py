"""What different searches of the same runs accept, by spectrum and by link.

Each list keeps its own FDR. Neither their union nor their overlap has one.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xirtlike.comparison.study_links import CROSSLINK, LINK, StudyLinks
from xirtlike.formats.spectra.run_names import run_key
from xirtlike.matches import bare, pair_keys

AGREE = "agree"
OTHER_SITES = "same peptides, other sites"
DISAGREE = "disagree"
ONLY_ONE = "only in one"

# Two runs are one if they give this share of their common scans the same peptides.
_LEAST_AGREEMENT = 0.2
_FEWEST_FOR_OTHER_NAME = 5
_SPECTRUM = ["run", "scan"]


def same_runs(
    first: pd.DataFrame, second: pd.DataFrame, *, by_any_name: bool
) -> dict[str, str]:
    """Find the runs of two tables of matches that hold the same spectra.

    Args:
        first: One table.
        second: The other.
        by_any_name: Engines name a run differently, so let its matches alone decide.

    Returns:
        The first table's name for each such run of the second.
    """
    ours, theirs = (_best_targets(table) for table in (first, second))
    agreeing = (
        ours.merge(theirs, on=["scan", "pair"]).groupby(["run_x", "run_y"]).size()
    )
    names = {}
    for (run, other), count in agreeing.sort_values(kind="stable").items():
        scans = theirs["scan"][theirs["run"] == other]
        in_common = scans.isin(ours["scan"][ours["run"] == run]).sum()
        is_alike = by_any_name and count >= _FEWEST_FOR_OTHER_NAME
        is_named = run_key(run) == run_key(other)
        if (is_named or is_alike) and count >= _LEAST_AGREEMENT * in_common:
            names[other] = run
    return names


def spectrum_agreement(accepted: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each spectrum that any search accepts as a crosslink.

    Args:
        accepted: Each search's accepted matches, with the runs named alike.
    """
    answers = pd.concat(
        _answers(matches).assign(search=name) for name, matches in accepted.items()
    )
    by_spectrum = answers.groupby(_SPECTRUM)
    agreement = np.select(
        [
            by_spectrum.size() == 1,
            by_spectrum["linked"].nunique() == 1,
            by_spectrum["pair"].nunique() == 1,
        ],
        [ONLY_ONE, AGREE, OTHER_SITES],
        DISAGREE,
    )
    table = answers.pivot(index=_SPECTRUM, columns="search", values="written")
    table = (
        table.fillna("")
        .reindex(columns=list(accepted), fill_value="")
        .add_prefix("match_")
    )
    table.insert(0, "agreement", agreement)
    return table.rename_axis(columns=None).reset_index()


def link_agreement(studies: Mapping[str, StudyLinks]) -> pd.DataFrame:
    """One row for each residue pair that any search accepts, with its q-value in each.

    A link of one search alone disagrees if another reads one of its spectra as another
    link.
    """
    links = []
    readings = []
    for name, study in studies.items():
        crosslinks = _in_one_order(study.links[study.links["type"] == CROSSLINK])
        links.append(crosslinks.assign(search=name))
        of_links = study.matches[[*_SPECTRUM, "link"]].dropna()
        readings.append(
            of_links.join(crosslinks, on="link", how="inner").assign(search=name)
        )
    all_links = pd.concat(links)
    table = all_links.pivot_table("q_value", LINK, "search", aggfunc="min")
    table = table.reindex(columns=list(studies))

    spectra = pd.concat(readings, ignore_index=True)
    is_contested = spectra.groupby(_SPECTRUM)["search"].transform("nunique") > 1
    contested = pd.MultiIndex.from_frame(spectra.loc[is_contested, LINK])
    agreement = np.select(
        [table.count(axis=1) > 1, table.index.isin(contested)],
        [AGREE, DISAGREE],
        ONLY_ONE,
    )
    table = table.add_prefix("q_value_")
    table.insert(0, "agreement", agreement)
    return table.rename_axis(columns=None).reset_index()


def _best_targets(matches: pd.DataFrame) -> pd.DataFrame:
    targets = matches[matches["isTT"] & matches["scan"].notna()]
    best_first = targets.sort_values("Score", ascending=False, kind="stable")
    best = best_first.drop_duplicates(_SPECTRUM)
    return best[_SPECTRUM].assign(pair=pair_keys(best))


def _answers(matches: pd.DataFrame) -> pd.DataFrame:
    """Engines write modifications differently, so only sequences and sites count."""
    matches = matches.dropna(subset="scan").drop_duplicates(_SPECTRUM)
    written = []
    plain = []
    for side in "12":
        peptide = matches[f"PepSeq{side}"]
        site = "(" + matches[f"LinkPos{side}"].astype("str").fillna("?") + ")"
        written.append(peptide + site)
        plain.append(bare(peptide).str.replace("I", "L") + site)
    first, second = plain
    return matches[_SPECTRUM].assign(
        written=written[0] + " × " + written[1],
        linked=(first + second).where(first <= second, second + first),
        pair=pair_keys(matches),
    )


def _in_one_order(links: pd.DataFrame) -> pd.DataFrame:
    first = links["Protein1"] + " " + links["ProteinLinkPos1"].str.zfill(6)
    second = links["Protein2"] + " " + links["ProteinLinkPos2"].str.zfill(6)
    ends = links[LINK]
    swapped = ends.set_axis([*LINK[2:], *LINK[:2]], axis="columns")[LINK]
    return ends.where(first <= second, swapped, axis=0).assign(q_value=links["q_value"])
