from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.formats.spectra import write_mgf
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.spectra import simulate_spectra

pytestmark = pytest.mark.slow


def reverse(peptides):
    return peptides.str.findall("[A-Z][a-z]*").map(lambda parts: "".join(parts[::-1]))


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    """A weak engine: half its matches have a wrong peptide, target or decoy by lot."""
    simulated = simulate_spectra(600, seed=3)
    peak_list = tmp_path_factory.mktemp("rescoring") / "peaks.mgf"
    write_mgf(
        [replace(one, retention_time=None) for one in simulated.spectra], peak_list
    )
    truth = simulated.truth
    rng = np.random.default_rng(0)
    is_wrong = rng.random(len(truth)) < 0.5
    is_decoy = is_wrong & (rng.random(len(truth)) < 0.5)
    table = pd.DataFrame(
        {
            **truth[["run", "scan", "PepSeq1", "LinkPos1", "LinkPos2", "Protein1"]],
            "PepSeq2": truth["PepSeq2"].mask(is_wrong, reverse(truth["PepSeq2"])),
            "Protein2": truth["Protein2"].mask(is_decoy, "REV_" + truth["Protein2"]),
            "Decoy1": False,
            "Decoy2": is_decoy,
            "Score": rng.normal(10, 1, len(truth)) + ~is_wrong,
        }
    )
    # So there is no retention to learn, and all gain comes from the fragments.
    config = {"dimensions": {"scx": "ignore", "hsax": "ignore"}}
    return table, peak_list, is_wrong, config


def test_spectra_rescue_a_weak_score_at_a_true_fdr(search):
    table, peak_list, is_wrong, config = search
    csms = xirtlike.rescore(table, spectra=peak_list, config=config).csms
    before = csms["isTT"] & (csms["q_value_search"] <= 0.05)
    after = csms["isTT"] & (csms["q_value"] <= 0.05)
    assert before.sum() < 0.4 * (~is_wrong).sum()
    assert (after & ~is_wrong).sum() > 0.8 * (~is_wrong).sum()
    assert is_wrong[after].mean() < 0.08


def test_a_named_crosslinker_must_fit(search):
    table, peak_list, _, config = search
    with pytest.raises(InputError, match=r"does not fit the precursor.*--crosslinker"):
        xirtlike.rescore(table, spectra=peak_list, crosslinker="DSSO", config=config)


def test_self_links_with_hardly_a_decoy_gain_too(search):
    """As with a purified protein, to which foreign ones were added."""
    table, peak_list, is_wrong, config = search
    table = table.assign(Protein1="A", Protein2=np.where(is_wrong, "B", "A"))
    is_own_decoy = table["Decoy2"] & (table["Decoy2"].cumsum() <= 2)
    table.loc[table["Decoy2"], "Protein2"] = "REV_B"
    table.loc[is_own_decoy, ["Protein2", "Score"]] = ("REV_A", 10.5)
    is_kept = is_wrong | (np.cumsum(~is_wrong) <= 40)
    csms = xirtlike.rescore(table[is_kept], spectra=peak_list, config=config).csms
    right = csms[~is_wrong[is_kept]]
    assert (right["q_value_search"] <= 0.05).sum() < 30
    assert (right["q_value"] <= 0.05).sum() > 35


def test_predicted_intensities_are_features_only_when_asked_for(search):
    table, peak_list, _, config = search
    few = table[table["Decoy2"] | (table.index < 6)][:40]  # too few to judge the fit by
    for is_asked in (False, True):
        settings = config | {"rescoring": {"predicted_intensities": is_asked}}
        features = xirtlike.rescore(few, spectra=peak_list, config=settings).features
        assert "spectrum_evidence_worse" in features
        assert ("spectrum_predicted_evidence_worse" in features) == is_asked
