from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import read_results, write_results

V1 = Path(__file__).parents[1] / "stored" / "v1"


def test_a_folder_reads_back_with_its_types(tmp_path):
    stored = read_results(V1)
    csms = stored.csms.head(3).assign(
        PSMID=["1", "2", "3"], q_value=[0.0, np.nan, 1 / 3]
    )
    summary = stored.summary | {"rows": np.int64(3), "timings": {"read": float("nan")}}
    results = replace(
        stored,
        csms=csms,
        ppis=stored.ppis.head(0),
        features=pd.DataFrame(),
        summary=summary,
    )
    write_results(results, tmp_path)
    back = read_results(tmp_path)
    for name in ("csms", "peptide_pairs", "ppis", "features"):
        pd.testing.assert_frame_equal(getattr(back, name), getattr(results, name))
    assert (csms["scan"].dtype, csms["isTT"].dtype, csms["fold"].dtype) == (
        "Int64",
        bool,
        "int64",
    )
    assert (back.summary.rows, back.summary.timings) == (3, {"read": None})


def test_a_folder_that_we_did_not_write_is_refused(tmp_path):
    with pytest.raises(InputError, match="Name a folder that"):
        read_results(tmp_path)
