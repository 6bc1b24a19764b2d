from dataclasses import replace

import numpy as np
import pytest

from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import Spectrum, write_mgf
from xirtlike.runtime.errors import InputError
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.spectra import simulate_spectra
from xirtlike.studies.annotation import PeakFinder, annotate
from xirtlike.studies.fragmentation.coverage import measure_coverage
from xirtlike.studies.observations import Observation, observe
from xirtlike.studies.peak_labels import label_peaks, peak_table

# GAKLR and VKFK, joined by DSS at their inner lysines. The m/z values are from residue tables.
B2_OF_FIRST, Y1_OF_FIRST, Y2_OF_FIRST, Y2_OF_SECOND = (
    129.0659,
    175.1190,
    288.2030,
    294.1812,
)
LINKED_Y3_OF_FIRST = 537.8553  # doubly charged


def observed(peaks, tolerance=(20, 0)):
    mz, intensity = np.array(sorted(peaks.items())).reshape(-1, 2).T
    peptides = (Peptide("GAKLR", link_site=3), Peptide("VKFK", link_site=2))
    spectrum = Spectrum("run", 1, mz=mz, intensity=intensity)
    return Observation(
        0, spectrum, peptides, get_crosslinker("DSS"), 4, "HCD", tolerance
    )


def measures(observation):
    peaks = PeakFinder(observation)
    return measure_coverage(
        observation, peaks, *annotate(observation, peaks, ())
    )._asdict()


def labels(peaks, **options):
    return peak_table(observed(peaks, **options))["label"].tolist()


def test_a_spectrum_worked_out_on_paper():
    ions = dict.fromkeys(
        [B2_OF_FIRST, Y1_OF_FIRST, Y2_OF_FIRST, Y2_OF_SECOND, LINKED_Y3_OF_FIRST], 1.0
    )
    observation = observed(ions | {LINKED_Y3_OF_FIRST + 0.5017: 1.0, 400.0: 4.0})
    table = peak_table(observation)
    assert table["label"].tolist() == ["b2", "y1", "y2", "y2", "", "y3+P 2+", ""]
    assert table["peptide"].tolist() == [1, 1, 1, 2, 0, 1, 1]
    expected = {
        "alpha": 1,
        "coverage_alpha": 4 / 8,
        "coverage_beta": 1 / 6,
        "coverage": 5 / 14,
        "symmetry": 2 / 3,
    }
    expected |= {
        "site_window_alpha": 1,
        "site_window_beta": 2,
        "explained_intensity": 0.6,
    }
    assert measures(observation) == pytest.approx(expected)


def test_alpha_is_the_peptide_with_the_fragments_and_an_empty_spectrum_covers_nothing():
    assert measures(observed({Y2_OF_SECOND: 1.0}))["alpha"] == 2
    empty = measures(observed({}))
    assert (
        empty["coverage"],
        empty["site_window_alpha"],
        empty["explained_intensity"],
    ) == (0, 5, 0)


@pytest.mark.parametrize("neighbour", [1.0034, 0.2508, -0.5017])
def test_a_peak_of_another_charge_or_inside_a_cluster_is_not_the_ion(neighbour):
    assert labels({LINKED_Y3_OF_FIRST: 1.0}) == ["y3+P 2+"]
    assert not any(
        labels({LINKED_Y3_OF_FIRST: 1.0, LINKED_Y3_OF_FIRST + neighbour: 1.0})
    )


def test_the_tolerance_decides_and_an_ion_trap_ignores_clusters():
    peaks = {Y2_OF_FIRST + 0.1: 1.0, Y2_OF_FIRST + 0.6: 1.0}
    assert labels(peaks) == ["", ""] and labels(peaks, tolerance=(0, 0.4)) == ["y2", ""]


@pytest.fixture
def acquisition(tmp_path):
    simulated = simulate_spectra(30, seed=1)
    write_mgf(simulated.spectra, tmp_path / "peaks.mgf")
    return simulated.truth, [tmp_path / "peaks.mgf"]


def skipped(matches, files, **settings):
    observations = observe(matches, files, SearchSettings(**settings))
    observations.report()
    assert len(list(observations)) == (observations.skipped == "").sum()
    return observations.skipped.tolist()


def test_each_match_that_cannot_be_studied_says_why(acquisition, caplog):
    matches, files = acquisition
    changes = {
        "PepSeq2": "",
        "scan": 999,
        "Crosslinker": "glue",
        "PepSeq1": "AAKAAAAAAAAAAAAAAAAAAAAAAAAxyzR",
        "LinkPos1": None,
    }
    for row, (column, value) in enumerate(changes.items()):
        matches.loc[row, column] = value
    matches.loc[2, "PepSeq1"] += "WW"
    matches.loc[5, "Crosslinker"] = "DSSO"
    reasons = skipped(matches, files)
    for reason, word in zip(
        reasons,
        ["not a", "no spectrum", "unknown", "known mass", "site", "precursor"],
        strict=False,
    ):
        assert word in reason
    assert not any(reasons[6:]) and caplog.text.count("1 matches are not studied") == 5


def test_unwritten_fixed_modifications_charges_and_file_endings_are_made_good(
    acquisition,
):
    matches, files = acquisition
    assert matches["PepSeq1"].str.contains("cm").any()
    matches = matches.assign(
        PepSeq1=matches["PepSeq1"].str.replace("cm", ""),
        run=matches["run"].str.upper() + ".raw",
    )
    matches.loc[:, "Charge"] = None
    assert not any(skipped(matches.assign(Crosslinker=""), files, crosslinker="BS3"))


def test_a_run_may_be_named_after_its_file_or_not_at_all(tmp_path):
    simulated = simulate_spectra(1)
    write_mgf([replace(simulated.spectra[0], run="other")], tmp_path / "peaks.mgf")
    for run in ("peaks", ""):
        assert skipped(simulated.truth.assign(run=run), [tmp_path / "peaks.mgf"]) == [
            ""
        ]


@pytest.mark.parametrize(
    ("change", "remedy"),
    [({"scan": 999}, "were searched"), ({"PepSeq2": ""}, "crosslinked pairs")],
)
def test_when_nothing_can_be_studied_the_error_names_the_remedy(
    acquisition, change, remedy
):
    with pytest.raises(InputError, match=remedy):
        skipped(acquisition[0].assign(**change), acquisition[1])


def test_an_ion_that_shows_only_from_its_second_isotope_peak_says_so():
    heavy = Peptide("W" * 6 + "K" + "W" * 6 + "R", link_site=7)
    first_peak = (heavy.mass() + 2 * PROTON) / 2
    for start, expected in ((0, "P 2+"), (1, "P[+1] 2+")):
        cluster = {
            first_peak + step * ISOTOPE_STEP / 2: 1.0 for step in range(start, 4)
        }
        observation = observed(cluster)
        peptides = (heavy, observation.peptides[1])
        label = peak_table(replace(observation, peptides=peptides))["label"]
        assert label[label != ""].tolist() == [expected]


def test_each_stub_has_its_own_label():
    y3 = Y2_OF_FIRST + 128.0950
    whole = Peptide("VKFK").mass() + PROTON
    peaks = [
        y3 + 54.0106,
        y3 + 85.9826,
        y3 + 103.9932,
        whole + 54.0106,
        whole + 85.9826,
    ]
    observation = observed(dict.fromkeys(peaks, 1.0))
    table = peak_table(replace(observation, linker=get_crosslinker("DSSO")))
    assert table["label"].tolist() == ["y3+S54", "y3+S86", "y3+S104", "P+S54", "P+S86"]


@pytest.mark.parametrize(
    ("in_file", "setting", "title"),
    [
        (None, "auto", "read as b and y ions"),
        ("ETD", "auto", "ETD"),
        (None, "cid", "CID"),
    ],
)
def test_a_title_names_only_an_activation_that_was_stated(
    tmp_path, in_file, setting, title
):
    simulated = simulate_spectra(1)
    write_mgf([replace(simulated.spectra[0], activation=in_file)], tmp_path / "a.mgf")
    settings = SearchSettings(activation=setting)
    (observation,) = observe(simulated.truth, tmp_path / "a.mgf", settings)
    assert observation.describe_activation() == title


def test_a_run_that_is_80_ppm_off_keeps_its_labels(tmp_path):
    simulated = simulate_spectra(30, seed=1)
    counts = []
    for factor in (1, 1 + 80e-6):
        spectra = [
            replace(one, mz=one.mz * factor, precursor_mz=one.precursor_mz * factor)
            for one in simulated.spectra
        ]
        write_mgf(spectra, tmp_path / "a.mgf")
        observations = observe(simulated.truth, tmp_path / "a.mgf", SearchSettings())
        counts.append(sum(len(label_peaks(one).ions) for one in observations))
    assert counts[0] > 300 and counts[1] == pytest.approx(counts[0], rel=0.02)
