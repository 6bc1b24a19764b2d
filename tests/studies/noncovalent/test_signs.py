import numpy as np
import pandas as pd
import pytest

from benchmarks.studies import peak_list, reference
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import Spectrum, write_mgf
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.spectra import simulate_spectra
from xirtlike.studies.noncovalent.elution import FreePeptides, coelution
from xirtlike.studies.noncovalent.lengths import flagged_by_distance
from xirtlike.studies.noncovalent.settings import NoncovalentSettings
from xirtlike.studies.noncovalent.signs import noncovalent_signs
from xirtlike.studies.noncovalent.tandem import can_loop
from xirtlike.studies.observations import observe


def signs_of(matches, file):
    return noncovalent_signs(
        observe(matches, [file], SearchSettings()), NoncovalentSettings()
    )


@pytest.fixture(scope="module")
def acquisition():
    return simulate_spectra(
        200, seed=4, crosslinker="SDA", noncovalent_share=0.4, survey_scans=True
    )


@pytest.mark.slow
def test_each_sign_tells_unlinked_pairs_from_crosslinks(acquisition, tmp_path):
    write_mzml(acquisition.spectra, tmp_path / "simulated.mzML")
    signs = signs_of(acquisition.truth, tmp_path / "simulated.mzML")
    unlinked = acquisition.truth["truly_noncovalent"]
    shares = signs.filter(regex="^sign_").groupby(unlinked).mean()
    assert (
        shares.shape == (2, 4)
        and (shares.loc[True] > 0.65).all()
        and (shares.loc[False] < 0.4).all()
    )
    assert (
        signs["noncovalent"][unlinked].mean() > 0.8
        and signs["noncovalent"][~unlinked].mean() < 0.06
    )
    assert (signs["noncovalent"] | signs["undecided"])[unlinked].mean() > 0.95
    # The simulated links that broke look unlinked in MS2, and must not be called so.
    broken = signs[
        ~unlinked & signs["sign_no_linked_fragment"] & signs["sign_unlinked_fits"]
    ]
    assert len(broken) > 15 and broken["undecided"].mean() > 0.75


@pytest.mark.slow
def test_without_ms1_coelution_is_unknown_and_decoys_are_flagged_alike(
    acquisition, tmp_path
):
    write_mgf(
        [spectrum for spectrum in acquisition.spectra if spectrum.ms_level == 2],
        tmp_path / "peaks.mgf",
    )
    signs = signs_of(acquisition.truth, tmp_path / "peaks.mgf")
    assert signs["sign_coelution"].isna().all() and signs["noncovalent"].sum() > 40
    decoys = acquisition.truth.assign(
        isTT=False, isDD=True, Decoy1=True, Decoy2=True, Protein1="", Protein2=""
    )
    assert signs_of(decoys, tmp_path / "peaks.mgf").equals(signs)


@pytest.mark.slow
def test_a_poor_spectrum_of_a_crosslink_is_not_flagged(tmp_path):
    poor = simulate_spectra(100, crosslinker="DSS", quality=(0.1, 0.05))
    write_mgf(poor.spectra, tmp_path / "poor.mgf")
    signs = signs_of(poor.truth, tmp_path / "poor.mgf")
    assert (
        signs["sign_no_linked_fragment"].mean() > 0.4
        and signs["loop_possible"].sum() > 10
    )
    assert not signs["noncovalent"].any()


@pytest.mark.parametrize(
    ("linker", "sequence", "possible"),
    [
        ("SDA", "AKAR", True),
        ("DSS", "AKAK", False),
        ("DSS", "AKKR", True),
        ("DSS", "MAKR", True),
        ("EDC", "AKER", True),
        ("EDC", "AKKR", False),
    ],
)
def test_a_loop_needs_a_site_for_each_end(linker, sequence, possible):
    assert can_loop(Peptide(sequence), get_crosslinker(linker)) is possible


@pytest.mark.parametrize(
    ("apex", "second_mz", "expected"),
    [(10.0, 700.01, 1), (10.7, 700.0, -1), (10.0, 700.02, 0), (13.0, 700.0, 0)],
)
def test_coelution_needs_the_same_peak_within_time_and_tolerance(
    apex, second_mz, expected
):
    def scan(time):
        heights = np.exp(-0.5 * ((time - np.array([10.0, apex])) / 0.2) ** 2)
        seen = heights > 0.01
        return Spectrum(
            "run",
            0,
            1,
            time,
            mz=np.array([500.0, second_mz])[seen],
            intensity=heights[seen],
        )

    pairs = [
        FreePeptides(row, minutes, np.array([[[582.0], [700.0]], [[500.0], [700.0]]]))
        for row, minutes in ((7, 10.0), (8, 40.0))
    ]
    found = dict(
        coelution(pairs, map(scan, np.arange(5, 15, 0.05)), NoncovalentSettings())
    )
    assert list(found) == [7] and round(np.nan_to_num(found[7])) == expected


def test_lengths_are_binned_with_an_edge_at_the_limit():
    table = pd.DataFrame(
        {
            "distance": [5, 25, 25.1, 90, np.nan],
            "noncovalent": [False, False, True, True, True],
        }
    )
    bins = flagged_by_distance(table, 25)
    assert bins.values.tolist() == [
        [0, 15, 1, 0],
        [15, 25, 1, 0],
        [25, 35, 1, 1],
        [35, np.inf, 1, 1],
    ]


def test_real_albumin_links_within_reach_are_not_called_unlinked(shared):
    signs = signs_of(read_matches(reference("hsa_sda")), peak_list("hsa_sda"))
    assert (signs["not_studied"] == "").all() and signs[
        "noncovalent"
    ].sum() <= 5 < signs["undecided"].sum()
