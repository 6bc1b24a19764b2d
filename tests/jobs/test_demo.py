import pandas as pd
import pytest

from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs import demo
from xirtlike.simulate.check import true_errors
from xirtlike.simulate.matches import simulate_matches
from xirtlike.stored.result_folder import read_results


def test_the_check_counts_accepted_targets_that_name_other_sequences():
    truth, _ = simulate_matches(pairs=4, right_share=1, repeats=1)
    csms = truth.assign(
        PepSeq1=truth["PepSeq2"], PepSeq2=truth["PepSeq1"].str.replace("I", "L")
    )
    csms.loc[1:, "PepSeq1"] = "AKAR"
    csms = csms.assign(fdrGroup="heteromeric", isTT=[True, True, True, False])
    errors = true_errors(
        csms.assign(q_value_search=[0, 1, 1, 0], q_value=[0, 0.01, 1, 0]), truth, 0.01
    )
    assert errors[["accepted", "wrong"]].values.tolist() == [
        [0, 0],
        [1, 0],
        [0, 0],
        [2, 1],
    ]


@pytest.mark.slow
def test_the_demo_gains_matches_at_a_true_fdr_and_leaves_a_finished_folder(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        demo, "EXPERIMENT", demo.EXPERIMENT | {"pairs": 800, "proteins": 60}
    )
    (tmp_path / "brief.yaml").write_text("explain: {pairs: 3, map_points: 30}")
    done = cli("demo", "-o", tmp_path / "demo", "--config", tmp_path / "brief.yaml")
    assert done.status == 0
    truth = read_matches(
        tmp_path / "demo" / "simulated" / "truth.csv", purpose="predict"
    )
    errors = true_errors(read_results(tmp_path / "demo").csms, truth, 0.01)
    before, after = (
        errors[errors["score"] == score].sum() for score in ("search score", "rescored")
    )
    assert after["accepted"] > 1.1 * before["accepted"] > 200
    assert after["wrong"] < 0.03 * after["accepted"]
    last = errors.iloc[-1]
    assert f"{last['wrong']} ({last['wrong'] / last['accepted']:.1%})" in done.err
    assert len(pd.read_csv(tmp_path / "demo" / "explanation" / "residue_shap.csv")) > 0
    page = (tmp_path / "demo" / "report.html").read_text("utf-8")
    assert 'id="spectrum-viewer"' in page and 'id="spectrum-data"' in page
