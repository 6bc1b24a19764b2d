import numpy as np
import pytest

from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import read_spectra
from xirtlike.matches import bare
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.spectra import simulate_spectra


def test_linked_or_not_a_precursor_weighs_two_peptides_and_the_linker():
    acquisition = simulate_spectra(
        40, crosslinker="SDA", noncovalent_share=0.5, repeats=2
    )
    assert len(acquisition.spectra) == 80
    for spectrum, row in zip(
        acquisition.spectra, acquisition.truth.itertuples(), strict=True
    ):
        assert (spectrum.run, spectrum.scan, spectrum.charge) == (
            row.run,
            row.scan,
            row.Charge,
        )
        mass = (
            Peptide.parse(row.PepSeq1).mass()
            + Peptide.parse(row.PepSeq2).mass()
            + get_crosslinker("SDA").mass
        )
        excess = (spectrum.precursor_mz - PROTON) * spectrum.charge - mass
        assert np.abs(excess - ISOTOPE_STEP * np.arange(3)).min() < mass * 8e-6
        assert (np.diff(spectrum.mz) >= 0).all()


def test_foreign_peptides_are_missing_from_the_database():
    acquisition = simulate_spectra(60, foreign_share=0.5)
    database, truth = (
        "-".join(protein.sequence for protein in acquisition.proteins),
        acquisition.truth,
    )
    assert all(peptide in database for peptide in bare(truth["PepSeq1"]))
    assert [peptide in database for peptide in bare(truth["PepSeq2"])] == truth[
        "in_database"
    ].tolist()
    assert 15 < truth["in_database"].sum() < 45


def test_a_seed_repeats_the_peaks():
    first, again, other = (
        simulate_spectra(3, seed).spectra[-1].mz for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again) and not np.array_equal(first, other)


@pytest.mark.slow
def test_mzml_reads_back_the_same(tmp_path):
    methods = ("CID", "HCD", "ETD", "ETciD", "EThcD")
    spectra = simulate_spectra(30, activations=methods, survey_scans=True).spectra
    write_mzml(spectra, tmp_path / "simulated.mzML")
    read = list(read_spectra(tmp_path / "simulated.mzML", None))
    assert {spectrum.activation for spectrum in read} == {None, *methods}
    for one, other in zip(spectra, read, strict=True):
        for name in (
            "run",
            "scan",
            "ms_level",
            "retention_time",
            "precursor_mz",
            "charge",
            "mz",
            "intensity",
        ):
            assert np.array_equal(getattr(one, name), getattr(other, name))
