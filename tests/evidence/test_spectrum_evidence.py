from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.formats.spectra.invented import matches, precursor
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.fragments import fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.evidence import batches
from xirtlike.evidence.examine import examine_spectra
from xirtlike.formats.spectra import Spectrum, write_mgf
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.spectra import simulate_spectra

pytestmark = pytest.mark.slow

PAIR = ("AVLDKGFTEYR", "SGFEKVNDAPR")
FIRST, SECOND = (Peptide(sequence, link_site=5) for sequence in PAIR)
DSS = get_crosslinker("DSS")


def spectrum_evidence(*arguments):
    return examine_spectra(*arguments).features


@pytest.fixture
def evidence_of(tmp_path):
    """The features of PAIR in a spectrum of these singly charged masses."""

    def score(masses, linker=DSS, activation=None, pair=PAIR, **columns):
        mz = np.unique([100.0, 3000.0, *(np.asarray(masses) + PROTON)])
        spectrum = Spectrum(
            "a",
            1,
            2,
            1.0,
            precursor(pair, linker.mass),
            3,
            activation,
            mz,
            np.ones(len(mz)),
        )
        write_mgf([spectrum], tmp_path / "a.mgf")
        table = matches(("a", 1, pair), Crosslinker=linker.name, **columns)
        return spectrum_evidence(table, tmp_path / "a.mgf").iloc[0]

    return score


def test_a_spectrum_with_known_ions(evidence_of):
    ions = fragments(FIRST, SECOND, DSS.mass)
    of_second = (
        (ions.peptide == 1)
        & (ions.series == "y")
        & np.isin(ions.cleavage, [4, 5, 6, 8])
    )
    found = evidence_of(ions.mass[(ions.peptide == 0) | of_second])
    assert found[
        ["coverage_better", "series_better", "linked_fragments_better"]
    ].tolist() == pytest.approx([1, 10, 10])
    assert found[
        ["coverage_worse", "series_worse", "linked_fragments_worse"]
    ].tolist() == pytest.approx([0.4, 3, 1])
    assert found[["intensity_worse", "explained_intensity"]].tolist() == pytest.approx(
        [4 / 26, 24 / 26]
    )
    assert found["evidence_better"] > found["evidence_worse"] > 0
    assert found["lead"] == pytest.approx(found["evidence_worse"])


def test_a_peptide_gets_no_credit_for_the_peaks_of_its_partner(evidence_of):
    pair = (PAIR[0], "SGFEKGFTEYR")
    ions = fragments(FIRST, Peptide(pair[1], link_site=5), DSS.mass)
    found = evidence_of(ions.mass[ions.peptide == 0], pair=pair)
    assert found["coverage_worse"] == 0 and found["evidence_worse"] < 0


def test_a_single_peptide_with_the_mass_elsewhere_takes_the_lead(evidence_of):
    ions = fragments(replace(FIRST, link_site=8), SECOND, DSS.mass)
    found = evidence_of(ions.mass[ions.peptide == 0])
    assert found["lead"] < found["evidence_worse"] - 20


def test_diagnostic_ions_doublets_and_etd(evidence_of):
    found = evidence_of([FIRST.mass(), SECOND.mass(), FIRST.mass() + 221.14158])
    assert found[["p_ions", "pl_ions", "plk_ions"]].tolist() == [2, 0, 1]

    dsso = get_crosslinker("DSSO")
    ions = fragments(FIRST, SECOND, dsso.mass, "cz", dsso.stubs[:1])
    masses = [
        *ions.mass[(ions.peptide == 0) & ~ions.linked],
        *(FIRST.mass() + np.array(dsso.stubs[:2])),
    ]
    found = evidence_of(masses, dsso, "ETD")
    assert found[
        ["doublets_better", "doublets_worse", "linked_fragments_better"]
    ].tolist() == [1, 0, 10]


@pytest.fixture(scope="module")
def acquisition(tmp_path_factory):
    simulated = simulate_spectra(120, seed=2)
    path = tmp_path_factory.mktemp("evidence") / "peaks.mgf"
    write_mgf(simulated.spectra, path)
    return simulated, path, spectrum_evidence(simulated.truth, path)


def test_order_of_rows_and_peptides_and_decoy_flags_change_nothing(acquisition):
    simulated, path, expected = acquisition
    other = {
        f"{name}{side}": f"{name}{3 - side}"
        for name in ("PepSeq", "LinkPos")
        for side in (1, 2)
    }
    changed = simulated.truth.rename(columns=other).sample(frac=1, random_state=0)
    changed = changed.assign(isTT=False, isDD=True, Decoy1=True, Decoy2=True, Score=0.0)
    pd.testing.assert_frame_equal(
        spectrum_evidence(changed, path).sort_index(), expected, atol=1e-4
    )


def test_a_wrong_peptide_of_the_same_mass_has_less_evidence(acquisition):
    simulated, path, right = acquisition
    truth = simulated.truth
    reversed_ = (
        truth["PepSeq2"]
        .str.findall("[A-Z][a-z]*")
        .map(lambda parts: "".join(parts[::-1]))
    )
    wrong = spectrum_evidence(truth.assign(PepSeq2=reversed_.astype("str")), path)
    assert (wrong["evidence_worse"] < right["evidence_worse"]).mean() > 0.9


def test_a_run_that_is_off_by_10_ppm_loses_nothing(acquisition, tmp_path):
    simulated, _, expected = acquisition
    off = [
        replace(one, mz=one.mz * (1 + 1e-5), precursor_mz=one.precursor_mz * (1 + 1e-5))
        for one in simulated.spectra
    ]
    write_mgf(off, tmp_path / "off.mgf")
    found = spectrum_evidence(simulated.truth, tmp_path / "off.mgf")
    assert found.mean().tolist() == pytest.approx(
        expected.mean().tolist(), rel=0.05, abs=0.02
    )


def test_low_resolution_spectra_get_a_warning_until_the_tolerance_is_given(
    acquisition, tmp_path, caplog
):
    simulated, _, _ = acquisition
    blurred = [replace(one, mz=one.mz.round(1) + 0.1) for one in simulated.spectra]
    write_mgf(blurred, tmp_path / "trap.mgf")
    settings = SearchSettings(fragment_tolerance="0.4Da")
    found = spectrum_evidence(simulated.truth, tmp_path / "trap.mgf", settings)
    assert found["evidence_better"].median() > 15 and not caplog.text
    spectrum_evidence(simulated.truth, tmp_path / "trap.mgf")
    assert "--fragment-tolerance" in caplog.text


def test_batches_cover_every_match(acquisition, monkeypatch):
    simulated, path, expected = acquisition
    monkeypatch.setattr(batches, "_MATCHES_PER_BATCH", 50)
    found = spectrum_evidence(simulated.truth, path)
    assert np.corrcoef(found["evidence_worse"], expected["evidence_worse"])[0, 1] > 0.99


def test_rows_without_a_fitting_spectrum_are_nan(acquisition, caplog):
    simulated, path, _ = acquisition
    table = simulated.truth.copy()
    table.loc[0, "PepSeq2"] = ""
    table.loc[1, "scan"] = 99_999
    table.loc[2, "PepSeq1"] += "W"
    table.loc[3, "PepSeq1"] += "xyz"
    found = spectrum_evidence(table, path)
    assert found[:4].isna().all(axis=None) and found[4:].notna().all(axis=None)
    assert len(caplog.records) >= 3
