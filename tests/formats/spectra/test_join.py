import logging

import numpy as np
import pandas as pd
import pytest

import xirtlike
from tests.formats.spectra.invented import (
    BS3,
    PAIRS,
    ions,
    matches,
    mzml,
    param,
    precursor,
    scan,
)
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import join as joining
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, BESIDE_SITES
from xirtlike.runtime.errors import InputError

ROWS = [("a", number, pair) for number, pair in zip((2, 5, 9), PAIRS, strict=True)]


def peak_list(rows=ROWS, linker=BS3, title="{run}.{scan}.{scan}.3", delay=0):
    return "".join(
        ions(
            title.format(run=run, scan=number),
            precursor(pair, linker),
            60 * number + delay,
            peak=number,
        )
        for run, number, pair in rows
    )


def minutes(table, *files, **options):
    return (
        join_spectra(table, files, **options).table["retention_time"].fillna(0).tolist()
    )


def test_the_join_says_how_many_fit(save, caplog):
    caplog.set_level(logging.INFO, "xirtlike")
    table = matches(*ROWS[:2], ("a", 9, PAIRS[0]), ("a", 10, PAIRS[0]))
    join = join_spectra(table, save(peak_list(), "a.mgf"))
    join.report("have no time")
    assert join.table["problem"].tolist() == [
        "",
        "",
        joining.WRONG_PRECURSOR,
        joining.NOT_FOUND,
    ]
    assert join.table["native_id"][:2].tolist() == ["index=0", "index=1"]
    assert [(rows, one.mz.tolist()) for rows, one in join.spectra()] == [
        ([0], [2]),
        ([1], [5]),
    ]
    assert (
        "2 of 4 matches fit" in caplog.text
        and "does not fit the precursor" in caplog.text
    )


@pytest.mark.parametrize("mass", [BS3, 158.003765, -18.010565, 444.444])
def test_a_linker_that_the_table_does_not_name_follows_from_the_precursors(save, mass):
    table = join_spectra(matches(*ROWS), save(peak_list(linker=mass), "a.mgf")).table
    assert [linker.mass for linker in table["linker"]] == pytest.approx(
        [mass] * 3, abs=1e-4
    )
    assert table["error_ppm"].abs().max() < 0.1


def test_a_wrong_linker_or_wrong_spectra_are_refused(save):
    path = save(peak_list(), "a.mgf")
    with pytest.raises(InputError, match="does not fit the precursor"):
        join_spectra(matches(*ROWS), path, get_crosslinker("DSSO")).report("are lost")
    rng = np.random.default_rng(0)
    foreign = save(
        "".join(ions(f"a.{n}.{n}.3", rng.uniform(400, 1200), n) for n in range(300)),
        "b.mgf",
    )
    many = matches(*(("a", n, PAIRS[n % 3]) for n in range(300)))
    assert not join_spectra(many, foreign).found.any()


def test_unwritten_modifications_isotope_errors_and_single_peptides_fit(save):
    listed = [("a", 1, ("ACcmLDKR", "SGFEKR")), ("a", 2, ("AVLDKR", ""))]
    text = peak_list(listed[:1], BS3 + 2.0067) + peak_list(listed[1:], BS3 + 18.0106)
    table = matches(("a", 1, ("ACLDKR", "SGFEKR")), listed[1], Crosslinker="BS3")
    joined = join_spectra(table, save(text, "a.mgf")).table
    assert joined["fixed"].tolist() == [BESIDE_SITES, AS_WRITTEN]
    assert joined["isotope"].tolist() == [2, 0]


def test_times_are_looked_up_with_the_configured_chemistry(save):
    two_labels = 2 * 229.162932
    labelled = save(peak_list(linker=BS3 + two_labels), "a.mgf")
    search = {"crosslinker": "BS3", "fixed_modifications": ["+229.162932 R"]}
    table = xirtlike.convert(
        matches(*ROWS), spectra=labelled, config={"search": search}
    )
    assert table["rp"].tolist() == [2, 5, 9]
    with pytest.raises(InputError, match="does not fit"):
        xirtlike.convert(
            matches(*ROWS), spectra=labelled, config={"search": {"crosslinker": "BS3"}}
        )


def test_a_co_isolated_precursor_counts_where_the_run_fits(save):
    text = peak_list(ROWS[:2]) + peak_list(ROWS[2:], BS3 + 1.5)
    assert minutes(matches(*ROWS), save(text, "a.mgf")) == [2, 5, 9]


def test_a_few_matches_find_their_spectra_among_many(save):
    others = [("a", number, PAIRS[0]) for number in range(10, 30)]
    repeat = ions("a.9.9.3", precursor(PAIRS[0]), 6000)
    file = save(peak_list([*others, *ROWS]) + repeat, "a.mgf")
    table = matches(*ROWS, ("a", 10_000_009, PAIRS[0]))
    assert minutes(table, file) == [2, 5, 9, 100]


def test_a_position_is_not_a_scan(save):
    untitled = save(peak_list(title="x"), "a.mgf")
    assert (
        minutes(matches(*ROWS, ("a", 3, PAIRS[0]), ("a", 1, PAIRS[2])), untitled)
        == [0] * 5
    )
    counted = matches(
        *(("a", position, pair) for position, pair in enumerate(PAIRS, 1))
    )
    assert minutes(counted, untitled) == [2, 5, 9]


def test_without_a_scan_the_native_id_joins(save):
    table = matches(*ROWS, scan=None, spectrumID=["index=0", "index=1", "index=2"])
    assert minutes(table, save(peak_list(), "a.mgf")) == [2, 5, 9]


def test_namesakes_are_told_apart_by_the_precursor_or_not_at_all(save, caplog):
    first = save(peak_list(), "rep1/a.mgf")
    other = save(peak_list([("a", 5, PAIRS[0])], delay=600), "rep2/a.mgf")
    assert minutes(matches(*ROWS), other, first) == [2, 5, 9]
    alike = save(peak_list(delay=600), "rep3/a.mgf")
    assert set(join_spectra(matches(*ROWS), [first, alike]).table["problem"]) == {
        joining.AMBIGUOUS
    }
    assert minutes(matches(*ROWS, run="a@rep3"), first, alike) == [12, 15, 19]


def test_of_two_formats_the_mzml_is_taken(save):
    scans = [
        scan(number, selected=precursor(pair), seconds=60 * number)
        for _, number, pair in ROWS
    ]
    converted = save(mzml(*scans[:2]), "a.mzML")
    join = join_spectra(matches(*ROWS), [save(peak_list(), "a.mgf"), converted])
    assert join.table["file"].tolist() == [1, 1, 0]


def test_a_run_named_after_the_result_file_is_found_in_the_only_peak_list(save):
    assert minutes(matches(*ROWS, run="results"), save(peak_list(), "a.mgf")) == [
        2,
        5,
        9,
    ]


def test_a_merged_peak_list_that_the_engine_took_for_one_run(save):
    rows = [(f"run{number}", number, pair) for _, number, pair in ROWS]
    merged = save(peak_list(rows), "merged.mgf")
    references = ["index=0", "index=1", "index=2"]
    by_index = matches(*ROWS, run="results", scan=None, spectrumID=references)
    assert minutes(by_index, merged) == [2, 5, 9]
    assert minutes(matches(*ROWS, run="results"), merged) == [2, 5, 9]


@pytest.mark.parametrize("name", ["ecoli_bs3", "cas9_dss", "hsa_sda", "peplib_adh"])
def test_published_matches_fit_their_spectra(shared, name):
    folder = shared / "spectra" / name
    known = pd.read_csv(folder / "reference.tsv", sep="\t").dropna(subset="peptide2")
    known = known[
        ~(known["mods1"].fillna("") + known["mods2"].fillna("")).str.contains("oxid")
    ]
    names = {
        "peptide1": "PepSeq1",
        "peptide2": "PepSeq2",
        "site1": "LinkPos1",
        "site2": "LinkPos2",
    }
    table = read_matches(known[["run", "scan", *names]].rename(columns=names))
    assert join_spectra(table, folder).table["error_ppm"].abs().max(skipna=False) < 6


def test_peaks_come_from_mzml_and_raw_files_too(save, shared):
    profile = scan(2, 2, param(1000128), (99, 100, 101), (1, 5, 1), precursor(PAIRS[0]))
    join = join_spectra(matches(ROWS[0]), save(mzml(scan(1), profile), "a.mzML"))
    assert [(rows, one.scan, one.mz.tolist()) for rows, one in join.spectra()] == [
        ([0], 2, [100])
    ]

    raw = shared / "spectra" / "thermo_raw" / "lumos.raw"
    ((_, spectrum),) = join_spectra(
        matches(("lumos", 6, PAIRS[0]), Charge=None), raw
    ).spectra()
    assert (len(spectrum.mz), spectrum.activation) == (184, "HCD")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "number"), [("openms_dss_d0d12", 52), ("aleitner_M1012_004", 3568)]
)
def test_a_renumbered_spectrum_is_found_under_either_name(shared, run, number):
    peak_list = shared / "spectra" / "openms_dss_d0d12" / "openms_dss_d0d12.mzML.gz"
    table = matches((run, number, ("FIVKASSGPR", "SAVIKTSTR")))
    timed = read_matches(table.assign(Crosslinker="DSS"), spectra=[peak_list])
    assert timed["rp"].notna().all()


@pytest.mark.parametrize("linker", ["BS3", ""])
@pytest.mark.parametrize("ppm", [(4, 4), (-95, -95), (0, 60)])
def test_the_join_follows_the_mass_error_of_a_run(save, caplog, linker, ppm):
    rows = [("a", number, PAIRS[number % 3]) for number in range(20)]
    offsets = np.repeat(ppm, 10)
    text = "".join(
        ions(f"a.{n}.{n}.3", precursor(pair) * (1 + offsets[n] * 1e-6), n)
        for _, n, pair in rows
    )
    join = join_spectra(matches(*rows, Crosslinker=linker), save(text, "a.mgf"))
    join.report("are lost")
    assert join.table["offset_ppm"].tolist() == pytest.approx(offsets, abs=0.2)
    assert join.table["error_ppm"].abs().max(skipna=False) < 0.2
    assert ("ppm off" in caplog.text) == (ppm != (4, 4))
