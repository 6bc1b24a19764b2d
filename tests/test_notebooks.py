from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("name", ["1_train", "2_transfer", "3_rescore", "4_explain"])
def test_the_notebook_is_stored_without_output_and_runs(name, tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    (tmp_path / "data").mkdir()
    (tmp_path / "notebooks").mkdir()
    # A fifth of the table that they are written for, to save time.
    simulate_matches(pairs=200)[0].to_csv(tmp_path / "data/matches.csv", index=False)
    NotebookClient(notebook, timeout=600).execute(cwd=str(tmp_path / "notebooks"))
    assert code[-1].outputs
