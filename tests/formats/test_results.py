import numpy as np
import pandas as pd
import pytest

from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import Results, read_results, write_results, write_summary


@pytest.fixture
def results(read, table):
    csms = read(table).assign(
        PSMID=["1", "2", "3"], q_value=[0.0, np.nan, 1 / 3], fold=[0, 1, 2], excluded=""
    )
    pairs = csms[["Protein1", "Protein2", "isTT", "q_value"]]
    summary = {"rows": np.int64(3), "r2": float("nan")}
    return Results(csms, pairs, pairs, pairs.head(0), pd.DataFrame(), summary)


def test_a_folder_reads_back_with_its_types(results, tmp_path):
    write_results(results, tmp_path)
    back = read_results(tmp_path)
    for name in ("csms", "peptide_pairs", "ppis", "features"):
        pd.testing.assert_frame_equal(getattr(back, name), getattr(results, name))
    assert back.summary == {"format": 1, "rows": 3, "r2": None}


def test_a_newer_format_is_refused(results, tmp_path):
    write_results(results, tmp_path)
    write_summary({"format": 2}, tmp_path)
    with pytest.raises(InputError, match="has format 2"):
        read_results(tmp_path)


def test_a_folder_that_we_did_not_write_is_refused(tmp_path):
    with pytest.raises(InputError, match="Name a folder that"):
        read_results(tmp_path)
