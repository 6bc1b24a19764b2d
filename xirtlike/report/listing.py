"""Long tables that the reader can search and sort."""

from collections.abc import Mapping

import pandas as pd

from xirtlike.report.packing import pack_table
from xirtlike.report.page_parts import Listing


def listing(
    name: str,
    caption: str,
    table: pd.DataFrame,
    *,
    digits: Mapping[str, int] | None = None,
    megabytes: float = 1.0,
) -> Listing:
    """Make the block of a long table.

    Args:
        name: Its id in the page.
        caption: Says what a row is.
        table: Its column names are the headings.
        digits: The decimals of number columns; 0 where not given.
        megabytes: Past this size the last rows are left out, and the caption says so.

    Returns:
        The block.
    """
    packed = pack_table(table, digits or {}, megabytes)
    if packed.rows < len(table):
        caption += (
            f" Only {packed.rows:,} of {len(table):,} rows fit in this page; the CSV "
            "file has them all."
        )
    return Listing(name, caption, packed.columns)
