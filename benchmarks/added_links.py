"""Are the residue pairs that rescoring adds in the lysate wrong more often than claimed?

Decoys test peptides and not sites, so another experiment is the judge: the same lysate
crosslinked with DSSO. It holds mostly abundant links, which the comparison allows for.
"""

import numpy as np
import pandas as pd

from benchmarks.judge import bare
from xirtlike import Results

CUT = 0.01
KINDS = ["passed before", "added", "added by context"]
_SPECTRA_BINS = [0, 1, 2, 4, np.inf]


def ends(matches: pd.DataFrame) -> pd.DataFrame:
    """Per match: its two peptides, and their linked residues, in either order."""
    sides = []
    for n in "12":
        peptides = bare(matches[f"PepSeq{n}"]).str.replace("I", "L")
        sides.append(zip(peptides, matches[f"LinkPos{n}"], strict=True))
    linked = [tuple(sorted(pair)) for pair in zip(*sides, strict=True)]
    columns = {
        "linked": linked,
        "peptides": [(one[0], other[0]) for one, other in linked],
        "is_kk": [all(p[site - 1] == "K" for p, site in pair) for pair in linked],
    }
    return pd.DataFrame(columns, matches.index)


def describe_links(results: Results, other: pd.DataFrame) -> pd.DataFrame:
    """A row for each accepted heteromeric residue pair, decoys included."""
    links = results.residue_pairs.set_index("residue_pair_id")
    links = links.query("fdrGroup == 'heteromeric' and q_value <= @CUT")
    csms = results.csms[results.csms["residue_pair_id"].isin(links.index)]
    own = ends(csms)
    known = ends(other)
    own["peptides_seen"] = own["peptides"].isin(set(known["peptides"]))
    own["confirmed"] = own["linked"].isin(set(known["linked"]))

    # A protein is as abundant as it has accepted self matches.
    selves = results.csms.query("isTT and fdrGroup == 'self' and q_value <= @CUT")
    matches_of = selves["Protein1"].str.split(";").str[0].value_counts()
    of_ends = [
        links[f"Protein{n}"].str.split(";").str[0].map(matches_of).fillna(0)
        for n in "12"
    ]
    kind = np.select(
        [links["q_value_search"] <= CUT, ~links["needs_context"].astype(bool)],
        KINDS[:2],
        KINDS[2],
    )
    by_link = own.groupby(csms["residue_pair_id"])
    found = by_link[["is_kk", "peptides_seen", "confirmed"]].any()
    return links.join(found).assign(kind=kind, abundance=np.minimum(*of_ends))


def compare_kinds(links: pd.DataFrame) -> pd.DataFrame:
    """`expected` is what links that passed before give, at the kind's abundances."""
    targets = links[links["isTT"]]
    protein_bin = pd.qcut(targets["abundance"], 3, labels=False, duplicates="drop")
    spectra_bin = pd.cut(targets["spectra"], _SPECTRA_BINS, labels=False)
    before = targets["confirmed"].where(targets["kind"] == KINDS[0]).astype(float)
    targets = targets.assign(
        by_proteins=before.groupby(protein_bin).transform("mean"),
        by_spectra=before.groupby(spectra_bin).transform("mean"),
    )
    rows = {}
    for kind in KINDS:
        own = targets[targets["kind"] == kind]
        every = links[links["kind"] == kind]
        comparable = own[own["peptides_seen"]]
        rows[kind] = {
            "residue pairs": len(own),
            "wrong by the decoys": (every["isTD"].sum() - every["isDD"].sum())
            / len(own),
            "confirmed": own["confirmed"].mean(),
            "expected at equal protein abundance": own["by_proteins"].mean(),
            "expected at equal spectra": own["by_spectra"].mean(),
            "K to K": own["is_kk"].mean(),
            "peptide pair in both experiments": len(comparable),
            "of those, with other sites": 1 - comparable["confirmed"].mean(),
            "K to K, with other sites": 1
            - comparable.query("is_kk")["confirmed"].mean(),
            "not K to K, with other sites": 1
            - comparable.query("~is_kk")["confirmed"].mean(),
        }
    return pd.DataFrame(rows)
