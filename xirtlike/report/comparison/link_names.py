"""What a link is called in the report of a comparison."""

import pandas as pd

from xirtlike.matches import SETTLED


def protein_labels(links: pd.DataFrame, side: str) -> pd.Series:
    """The genes of one side where they are known, else its accessions."""
    proteins = links[f"Protein{side}"]
    genes = links.get(f"Gene{side}", proteins)
    return genes.where(genes != "", proteins)


def link_names(links: pd.DataFrame) -> pd.Series:
    """Such as `rplB 71 – rplC 105`. A site that is not settled gets a question mark."""
    ends = []
    for side in "12":
        site = links[f"ProteinLinkPos{side}"]
        if f"SiteProbability{side}" in links:
            site = site.mask(links[f"SiteProbability{side}"] < SETTLED, site + "?")
        ends.append((protein_labels(links, side) + " " + site).str.strip())
    first, second = ends
    names = first + (" – " + second).where(second != "", "")
    if "type" not in links:
        return names
    return names + (" (" + links["type"] + ")").where(links["Protein2"] == "", "")
