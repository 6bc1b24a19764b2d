"""Long tables that the reader can search and sort."""

from collections.abc import Mapping

import pandas as pd

from xirtlike.fdr.sites import SETTLED
from xirtlike.matches import numbers_of
from xirtlike.report.packing import pack_table
from xirtlike.report.page_parts import Listing


def listing(
    name: str,
    caption: str,
    table: pd.DataFrame,
    digits: Mapping[str, int] | None = None,
    megabytes: float = 0.5,
) -> Listing:
    """A table with the id `name`. Past `megabytes`, its last rows are left out.

    Numbers have no decimals unless `digits` gives their column some.
    """
    packed = pack_table(table, digits or {}, megabytes)
    if packed.rows < len(table):
        caption += (
            f" Only {packed.rows:,} of {len(table):,} rows fit in this page; the CSV "
            "file has them all."
        )
    return Listing(name, caption, packed.columns)


def site_texts(links: pd.DataFrame, side: str) -> pd.Series:
    """`212`, or for a site that is not settled `212? (212, 214)`."""
    sites = links[f"ProteinLinkPos{side}"]
    if f"SiteCandidates{side}" not in links:
        return sites
    is_in_doubt = numbers_of(links, f"SiteProbability{side}") < SETTLED
    candidates = links[f"SiteCandidates{side}"].astype("str").fillna("")
    doubt = ("? (" + candidates.str.replace(";", ", ") + ")").replace("? ()", "?")
    return sites.mask(is_in_doubt & (sites != ""), sites + doubt)
