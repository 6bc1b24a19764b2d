import json
from pathlib import Path

import pytest

from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize(
    ("name", "result"),
    [
        ("1_train", "trained"),
        ("2_transfer", "accuracy"),
        ("3_rescore", "results"),
        ("4_explain", "tables"),
    ],
)
def test_the_notebook_is_stored_without_output_and_runs(
    name, result, tmp_path, monkeypatch
):
    cells = json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_text("utf-8"))[
        "cells"
    ]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code)
    (tmp_path / "data").mkdir()
    (tmp_path / "notebooks").mkdir()
    # A sixth of the table that they are written for, to save time.
    simulate_matches(pairs=160)[0].to_csv(tmp_path / "data/matches.csv", index=False)
    monkeypatch.chdir(tmp_path / "notebooks")
    names = {}
    for cell in code:
        exec("".join(cell["source"]), names)
    assert names[result]
