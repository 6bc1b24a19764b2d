from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.search.synthetic import (
    FIRST,
    SECOND,
    random_crosslinks,
    random_proteins,
    spectrum,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.spectra import Spectrum
from xirtlike.jobs.search import search_spectra
from xirtlike.matches import COLUMNS, EVIDENCE
from xirtlike.search.preparation.isotope_pairs import marked_by_twins
from xirtlike.search.settings import SearchSettings

BS3 = CROSSLINKERS["BS3"].mass
PAIR = ((FIRST, 6), (SECOND, 5))


@pytest.fixture
def search(tmp_path):
    def run(spectra, crosslinker="BS3", **settings):
        mgf, fasta = write_inputs(tmp_path, spectra)
        return search_spectra(
            mgf,
            fasta=fasta,
            config={"search": {"crosslinker": crosslinker, **settings}},
        )

    return run


def ends(row):
    return {(row.PepSeq1, row.LinkPos1), (row.PepSeq2, row.LinkPos2)}


def test_a_crosslink_fills_the_table(search):
    table = search([spectrum(*PAIR, BS3, scan=250, run="a_SCX17_hSAX06")])
    row = table.iloc[0]
    assert tuple(table.columns[: len(COLUMNS)]) == COLUMNS
    assert ends(row) == set(PAIR)
    assert {(row.Protein1, row.PepPos1), (row.Protein2, row.PepPos2)} == {
        ("ONE", "11"),
        ("TWO", "10"),
    }
    assert (row.run, row.scan, row.Charge, row.scx, row.hsax, row.rp) == (
        "a_SCX17_hSAX06",
        250,
        3,
        17,
        6,
        2.5,
    )
    assert row.isTT and row.Crosslinker == "BS3" and row.Score > 20
    assert table[list(EVIDENCE)].notna().all(axis=None)
    assert (
        row.PepScore1 >= row.PepScore2
        and row.PepCoverage2 > 0.7
        and 0.7 < row.ExplainedIntensity <= 1
    )
    assert (
        abs(row.PrecursorErrorPpm) < 0.01 and row.SiteDelta > 3 and row.DeltaScore > 10
    )


@pytest.mark.parametrize(
    ("name", "sites"),
    [
        ("DSS", (6, 5)),
        ("DSSO", (6, 5)),
        ("DSBU", (6, 5)),
        ("SDA", (6, 9)),
        ("EDC", (6, 3)),
        ("ADH", (3, 3)),
    ],
)
def test_each_linker(search, name, sites):
    linker, pair = CROSSLINKERS[name], list(zip((FIRST, SECOND), sites, strict=True))
    made = spectrum(
        *pair,
        linker.mass,
        stubs=linker.stubs,
        linked=name not in ("DSSO", "DSBU"),
        seen=1,
    )
    assert ends(search([made], name).iloc[0]) == set(pair)


def test_a_linker_from_the_configuration(search):
    pair = ((FIRST, 10), (SECOND, 6))
    linker = {"name": "mine", "mass": 211.5, "sites": "Y", "other_sites": ["W"]}
    row = search([spectrum(*pair, 211.5)], linker).iloc[0]
    assert ends(row) == set(pair) and row.Crosslinker == "mine"


def test_wrong_monoisotopic_peaks(search):
    spectra = [
        spectrum(*PAIR, BS3, scan=1 + error, isotope=error) for error in range(4)
    ]
    table = search(spectra)
    assert table["IsotopeError"].tolist() == [0, 1, 2, 3]
    assert all(ends(row) == set(PAIR) for row in table.itertuples())
    assert (search(spectra, isotope_errors=0)["Score"] > 20).sum() == 1


@pytest.mark.parametrize("activation", ["ETD", "EThcD"])
def test_electron_transfer_ions(search, activation):
    made = spectrum(*PAIR, BS3, activation=activation)
    row, as_hcd = search([made]).iloc[0], search([made], activation="HCD")
    assert ends(row) == set(PAIR) and row.Score > as_hcd["Score"].sum() + 10


def test_tolerance_in_daltons(search):
    made = spectrum(*PAIR, BS3, jitter=0.1)
    assert ends(search([made], fragment_tolerance="0.3 Da").iloc[0]) == set(PAIR)
    assert search([made])["Score"].sum() < 10


def test_a_missing_charge_is_found(search):
    row = search([replace(spectrum(*PAIR, BS3, charge=4), charge=None)]).iloc[0]
    assert ends(row) == set(PAIR) and row.Charge == 4


@pytest.mark.parametrize(
    "pair",
    [
        ((FIRST, 6), (FIRST, 6)),
        ((FIRST, 9), (SECOND, 2)),  # side reactions
        (
            ("STHEFAGLR", 1),
            ("MEEDAFVSR", 1),
        ),  # protein N termini, with and without methionine
        (("GGCcmSDIVKHHNWEK", 8), ("LSENKWMoxQAPDR", 5)),
        (("AVDEmeLKGFTYR", 6), (SECOND, 5)),
        ((f"{FIRST}GGCcmSDIVKbs3ohHHNWEK", 6), (SECOND, 5)),
    ],
)
def test_sites_and_modifications(search, pair):
    assert ends(search([spectrum(*pair, BS3, seen=1)]).iloc[0]) == set(pair)


def test_configured_enzyme_and_modifications(search):
    pair = (("ac-MSTHE", 2), ("NKWMQAPD", 2))
    table = search(
        [spectrum(*pair, BS3, seen=1)],
        enzyme="GluC",
        variable_modifications=["Acetyl N-term"],
        min_length=4,
    )
    assert ends(table.iloc[0]) == set(pair)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (FIRST, "linear"),
        ("AVDELKbs3nh2GFTYR", "mono-link"),
        ("AVDELKbs3loopGFTYR", "loop-link"),
    ],
)
def test_single_peptides_compete(search, text, kind):
    row = search([spectrum((text, None), charge=2, seen=1)]).iloc[0]
    assert (row.PepSeq1, row.PepSeq2, row.MatchType) == (text, "", kind)
    assert row.isTT and pd.isna(row.LinkPos1) == (kind != "loop-link")


def test_unlinked_pairs_compete(search):
    made = spectrum((FIRST, None), (SECOND, None))
    row = search([made]).iloc[0]
    assert (row.MatchType, row.PepSeq2) == ("noncovalent", "")
    assert {row.PepSeq1, row.UnlinkedPartner} == {FIRST, SECOND}
    assert "noncovalent" not in search([made], noncovalent=False)["MatchType"].tolist()


def test_a_peptide_and_an_adduct_do_not_stand_in_for_a_missing_partner(search):
    methyl = 14.01565
    rest = Peptide.parse(FIRST).mass() + BS3
    copies, other = (
        spectrum((FIRST.replace("K", f"K({mass:+.5f})"), None), scan=scan, seen=1)
        for scan, mass in enumerate((rest, rest + methyl), 1)
    )
    scores = search([copies, other]).set_index("scan")["Score"]
    assert scores[1] > 20 and scores.get(2, 0) < 5


def test_consecutive_peptides_and_their_mono_link_isomer(search):
    whole = "LSENKWMQAPDRTTGYFDAEHLK"
    mono_link = spectrum((whole.replace("NK", "NKbs3oh"), None), seen=1)
    crosslink = spectrum((SECOND, 5), ("TTGYFDAEHLK", 4), BS3, scan=2, seen=1)
    assert search([mono_link, crosslink])["MatchType"].tolist() == [
        "mono-link",
        "crosslink",
    ]
    # Without the ions between the two sites, nothing tells them apart.
    plain = spectrum((SECOND, 5), ("TTGYFDAEHLK", 1), BS3, noise=0, seen=1)
    shared = np.abs(mono_link.mz[:, None] - plain.mz).min(axis=1) < 0.01
    row = search(
        [
            replace(
                mono_link,
                mz=mono_link.mz[shared],
                intensity=mono_link.intensity[shared],
            )
        ]
    ).iloc[0]
    assert row.MatchType == "crosslink" and "bs3oh" in row.MonoLinkIsomer


def test_a_labelled_twin_sharpens_the_match(search):
    light, heavy = (
        spectrum(*PAIR, mass, noise=0) for mass in CROSSLINKERS["DSS-d0/d12"].masses
    )
    both = search([light, replace(heavy, scan=2)], "DSS-d0/d12")
    assert both["CrosslinkerModMass"].round().tolist() == [138, 150]
    assert both["Score"][0] > search([light], "DSS-d0/d12")["Score"][0] + 5


def test_labels_mark_common_and_shifted_peaks():
    light = Spectrum(
        "a", 1, 2, 1.0, 600.0, 3, None, np.array([300.0, 500, 800]), np.ones(3)
    )
    heavy = replace(light, scan=2, precursor_mz=604.0, mz=np.array([300.0, 520, 806]))
    late = replace(heavy, scan=3, retention_time=9.0)
    linker = {"name": "x", "mass": 100, "sites": "K", "label_shift": 12}
    marked = marked_by_twins([light, heavy, late], SearchSettings(crosslinker=linker))
    labels = [one.marks.tolist() for one in marked]
    assert labels == [[3, 1, 9], [3, 1, 9], [0, 0, 0]]


@pytest.mark.slow
@pytest.mark.parametrize("k", [1, 4])
def test_chance_matches_are_targets_and_decoys_as_the_database_is(
    tmp_path, monkeypatch, k
):
    # Naming the cause of so few matches would take longer than the search.
    monkeypatch.setattr("xirtlike.jobs.search.warn_if_little_matches", lambda *_: None)
    spectra, _ = random_crosslinks(500, BS3, random_proteins(200, seed=1), noise=150)
    mgf, fasta = write_inputs(tmp_path, spectra, random_proteins(300 // k, seed=2))
    settings = {"crosslinker": "BS3", "decoys_per_target": k, "recalibrate": False}
    table = search_spectra(mgf, fasta=fasta, config={"search": settings})
    links = table[table["PepSeq2"] != ""]
    assert len(links) > 200 and (table["Score"] > 0).all()
    assert links[["isTT", "isTD", "isDD"]].mean().tolist() == pytest.approx(
        np.array([1, 2 * k, k * k]) / (1 + k) ** 2, abs=0.07
    )
    assert (links["Protein1"].str.match("REV_|DECOY[2-4]_") == links["Decoy1"]).all()
    assert (table["DecoysPerTarget"] == k).all()
