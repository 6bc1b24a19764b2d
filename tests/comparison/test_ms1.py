"""Amounts from small invented runs, whose areas are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from xirtlike import InputError
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.comparison.link_amounts import label_ratios, link_amounts
from xirtlike.comparison.ms1.envelopes import isotope_shares
from xirtlike.comparison.ms1.precursors_sought import list_precursors
from xirtlike.comparison.ms1.quantification import quantify
from xirtlike.comparison.ms1.run_alignment import align_runs
from xirtlike.comparison.ms1.run_files import files_of_runs
from xirtlike.comparison.sample_sheet import read_sample_sheet
from xirtlike.comparison.settings import ComparisonSettings
from xirtlike.formats.spectra import Spectrum
from xirtlike.simulate.mzml import write_mzml

FIRST, SECOND = "LLDNAAADLAAKISGQR", "ITLNMGVGEAKADR"
PEPTIDES = Peptide(FIRST).mass() + Peptide(SECOND).mass()
DSS = get_crosslinker("DSS")
MASS = PEPTIDES + DSS.mass
PLACES = np.arange(12)


def write_run(path, ions):
    """Each ion is (mass, charge, minutes, area)."""
    scans = []
    for scan, time in enumerate(np.arange(8, 12, 0.04), 1):
        peaks = {}
        for mass, charge, centre, area in ions:
            height = area / 60 * np.exp(-(((time - centre) / 0.1) ** 2) / 2) / 0.2507
            shares = isotope_shares(np.array([mass]), PLACES)[0]
            for place, share in zip(PLACES, shares, strict=True):
                mz = (mass + ISOTOPE_STEP * place) / charge + PROTON
                # An instrument cannot part peaks that are a few ppm apart.
                mz = next((other for other in peaks if abs(other - mz) < 0.008), mz)
                peaks[mz] = peaks.get(mz, 0) + height * share
        mz = np.array(sorted(one for one in peaks if peaks[one] > 1))
        intensity = np.array([peaks[one] for one in mz])
        scans.append(Spectrum(path.stem, scan, 1, time, mz=mz, intensity=intensity))
    write_mzml(scans, path)
    return path


def measure(tmp_path, runs, identified, linker=DSS, **columns):
    """`runs` gives the ions by run, and `identified` the (run, charge) of each match."""
    files = {
        run: write_run(tmp_path / f"{run}.mzML", ions) for run, ions in runs.items()
    }
    matches = pd.DataFrame(identified, columns=["run", "Charge"]).assign(
        PepSeq1=FIRST, PepSeq2=SECOND, LinkPos2=11, link=0, rp=10.1, Score=9.0
    )
    sought = list_precursors(matches.assign(**columns), files, linker)
    return quantify(sought, files, ComparisonSettings())


def amounts_of(measured, rows):
    columns = ["run", "sample", "condition", "fraction"]
    sheet = read_sample_sheet(
        pd.DataFrame(rows, columns=columns), [row[0] for row in rows]
    )
    return np.exp2(
        link_amounts(measured, pd.RangeIndex(1), sheet, "none").log_amounts.loc[0]
    )


def test_a_heavy_envelope_is_not_highest_at_its_first_peak():
    shares = isotope_shares(np.array([1000.0, 4500.0]), np.arange(30))
    assert shares.argmax(axis=1).tolist() == [0, 2]
    assert shares.sum(axis=1) == pytest.approx(1)


def test_the_area_is_the_envelopes_despite_an_ion_on_one_isotope(tmp_path):
    intruder = ((MASS + 2 * ISOTOPE_STEP) / 4, 1, 10.05, 4e5)
    measured = measure(tmp_path, {"a": [(MASS, 4, 10, 1e6), intruder]}, [("a", 4)])
    assert measured.peaks["area"].tolist() == pytest.approx([1e6], rel=0.03)


def test_a_precursor_is_carried_to_its_own_peak_and_to_no_other(tmp_path):
    runs = {
        "a": [(MASS, 4, 10, 1e6)],
        "b": [(MASS, 4, 10, 2e6), (MASS, 4, 11.2, 9e6)],
        "lighter_ion": [(MASS - 3 * ISOTOPE_STEP, 4, 10, 1e6)],
        "other_charge": [(MASS / 4, 1, 10, 1e6)],
    }
    peaks = measure(tmp_path, runs, [("a", 4)]).peaks
    assert peaks[["run", "transferred"]].to_numpy().tolist() == [[0, False], [1, True]]
    assert peaks["area"].tolist() == pytest.approx([1e6, 2e6], rel=0.03)


def test_fractions_add_up_and_repeated_injections_do_not(tmp_path):
    runs = {run: [(MASS, 4, 10, 1e6)] for run in "abcd"}
    measured = measure(tmp_path, runs, [(run, 4) for run in runs])
    rows = [("a", "split", "x", "1"), ("b", "split", "x", "2")]
    rows += [("c", "twice", "x", "1"), ("d", "twice", "x", "1")]
    assert amounts_of(measured, rows).tolist() == pytest.approx([2e6, 1e6], rel=0.03)


def test_a_missing_charge_state_is_no_change(tmp_path):
    runs = {"a": [(MASS, 4, 10, 1e6), (MASS, 3, 10, 5e6)], "b": [(MASS, 4, 10, 1e6)]}
    measured = measure(tmp_path, runs, [("a", 4), ("a", 3), ("b", 4)])
    amounts = amounts_of(measured, [("a", "a", "x", ""), ("b", "b", "y", "")])
    assert amounts.tolist() == pytest.approx([6e6, 6e6], rel=0.03)


def test_unlike_precursors_give_no_ratio(tmp_path):
    runs = {"a": [(MASS, 3, 10, 5e6)], "b": [(MASS, 4, 10, 1e6)]}
    measured = measure(tmp_path, runs, [("a", 3), ("b", 4)])
    assert amounts_of(measured, [("a", "a", "x", ""), ("b", "b", "y", "")]).count() == 1


@pytest.mark.parametrize("name", ["DSS-d0/d12", "BS3-d0/d4"])
@pytest.mark.parametrize("form", [0, 1])
def test_light_and_heavy_give_a_ratio_whichever_was_identified(tmp_path, name, form):
    linker = get_crosslinker(name)
    light, heavy = (PEPTIDES + mass for mass in linker.masses)
    runs = {"a": [(light, 4, 10, 2e6), (heavy, 4, 9.95, 1e6)]}
    measured = measure(
        tmp_path, runs, [("a", 4)], linker, CrosslinkerModMass=linker.masses[form]
    )
    sheet = read_sample_sheet(
        pd.DataFrame({"run": ["a"], "sample": "a", "condition": "x"}), ["a"]
    )
    ratios = label_ratios(measured, sheet)["log2_heavy_over_light"]
    assert ratios.tolist() == pytest.approx([-1], abs=0.1)


@pytest.mark.parametrize(
    ("peptide", "second_site", "added"),
    [
        ("LLDNAAADLAAKbs3ohISGQR", pd.NA, DSS.mono_links[0]),
        ("LLDNAAADLAAKbs3loopISGQR", 14, DSS.mass),
        (FIRST, 14, DSS.mass),
    ],
)
def test_mono_and_loop_links_are_measured(tmp_path, peptide, second_site, added):
    runs = {"a": [(Peptide(FIRST).mass() + added, 3, 10, 1e6)]}
    measured = measure(
        tmp_path, runs, [("a", 3)], PepSeq1=peptide, PepSeq2="", LinkPos2=second_site
    )
    assert measured.peaks["area"].tolist() == pytest.approx([1e6], rel=0.03)


def test_a_run_that_is_far_off_in_mass_is_followed(tmp_path):
    shifted = MASS * (1 + 40e-6)
    runs = {"a": [(shifted, 4, 10, 1e6)]}
    measured = measure(
        tmp_path, runs, [("a", 4)], PrecursorMz=(shifted + ISOTOPE_STEP) / 4 + PROTON
    )
    assert measured.runs["ppm"].tolist() == pytest.approx([40], abs=0.5)


def test_the_wrong_linker_is_warned_of(tmp_path, caplog):
    wrong = replace(DSS, mass=158.0)
    assert measure(tmp_path, {"a": [(MASS, 4, 10, 1e6)]}, [("a", 4)], wrong).peaks.empty
    assert "only 0 of 1 identified precursors" in caplog.text


def test_alignment_follows_a_drift_that_changes_along_the_run():
    rng = np.random.default_rng(0)
    common = rng.uniform(0, 60, 400)
    true = np.column_stack([common, 1.03 * common, common + np.sin(common / 10)])
    seen = np.where(rng.random(true.shape) < 0.6, true, np.nan)
    alignment = align_runs(seen)
    assert np.nanquantile(np.abs(alignment.expected - true), 0.95) < 0.1


def test_files_are_found_by_run_and_folder(tmp_path):
    files = [
        tmp_path / name for name in ("rep1/F1.raw", "rep2/F1.raw", "B.mgf", "b.mzML")
    ]
    paired = files_of_runs(["F1@rep2", "F1@rep1", "B"], files)
    assert list(paired.values()) == [files[1], files[0], files[3]]
    with pytest.raises(InputError, match="like 'other'"):
        files_of_runs(["other"], files)
