import numpy as np
import pyarrow as pa
import pytest

from xirtlike.search.arrow_columns import csv_rows, number_column, text_column


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("P1;P2", "P1;P2"),
        ("a,b", '"a,b"'),
        ('a"b', '"a""b"'),
        ("=1+1", "'=1+1"),
        (" @x", "' @x"),
        ("été", "été"),
    ],
)
def test_only_a_cell_that_needs_it_is_escaped(text, written):
    table = pa.table(
        {
            "text": text_column(["=left out", "", text]),
            "flag": number_column(np.array([True, True, False])),
            "score": number_column(np.array([0.0, 2.0, np.nan])),
            "site": number_column(np.arange(6)[::2], np.array([False, True, False])),
        }
    )
    assert csv_rows(table.slice(1)).decode() == f",True,2,\n{written},False,,4\n"
