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
