"""Where a link sits, how sure that is, and in which proteins it can lie."""

from dataclasses import replace

import numpy as np
import pytest

from tests.search.synthetic import FIRST, PROTEINS, SECOND, best_matches, spectrum
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.fragments import fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.reference.fasta import Protein
from xirtlike.search.matching import build_engine
from xirtlike.search.rows import Tabulator
from xirtlike.search.settings import SearchSettings

BS3 = CROSSLINKERS["BS3"].mass
NEXT = "TTGYFDAEHLK"  # it follows SECOND
LOOPED = "DVQKEHGKNQDKAVGR"


def searched(spectra, proteins=PROTEINS[:2], crosslinker="BS3", **settings):
    engine = build_engine(proteins, SearchSettings(crosslinker=crosslinker, **settings))
    matched = best_matches(engine, spectra)
    return Tabulator(engine, "run.mgf", ()).table(matched).to_pandas()


def side_of(row, sequence):
    """The columns of one peptide, without their numbers."""
    (side,) = [n for n in "12" if Peptide.parse(row[f"PepSeq{n}"]).sequence == sequence]
    return {name[:-1]: cell for name, cell in row.items() if name.endswith(side)}


def exact(*pair, linker=BS3):
    return spectrum(*pair, linker, seen=1, noise=0, jitter=0)


def common_peaks(one, other):
    """What is left of a spectrum where nothing tells it from another."""
    shared = np.abs(one.mz[:, None] - other.mz).min(axis=1) < 1e-4
    return replace(one, mz=one.mz[shared], intensity=one.intensity[shared])


def test_a_site_that_no_fragment_pins_is_no_measurement():
    sda = CROSSLINKERS["SDA"].mass
    proteins = [PROTEINS[0], Protein("X", "MRDEGLAVFNQR")]
    at_4, at_7 = (exact((FIRST, 6), ("DEGLAVFNQR", at), linker=sda) for at in (4, 7))
    table = searched([at_4, common_peaks(at_4, at_7)], proteins, "SDA")
    pinned, open_ = (side_of(row, "DEGLAVFNQR") for _, row in table.iterrows())
    assert (pinned["LinkPos"], pinned["SiteCandidates"]) == (4, "4")
    assert pinned["SiteProbability"] > 0.95 and open_["SiteProbability"] < 0.6
    assert set(open_["SiteCandidates"].split(";")) == set("4567")
    assert side_of(table.iloc[1], FIRST)["SiteProbability"] > 0.95


@pytest.mark.parametrize(
    ("linker", "one", "other", "partner"),
    [
        ("BS3", ("AGFKbs3ohEKDLNR", 6), ("AGFKEKbs3ohDLNR", 4), (FIRST, 6)),
        ("BMOE", ("AGFCcmECDLNR", 6), ("AGFCECcmDLNR", 4), ("GGCSDIVK", 3)),
    ],
)
def test_a_link_may_change_places_with_what_blocks_another_site(
    linker, one, other, partner
):
    sequence = Peptide.parse(one[0]).sequence
    made = [
        exact(own, partner, linker=CROSSLINKERS[linker].mass) for own in (one, other)
    ]
    proteins = [PROTEINS[0], Protein("X", f"MR{sequence}")]
    table = searched([made[0], common_peaks(*made)], proteins, linker)
    pinned, open_ = (side_of(row, sequence) for _, row in table.iterrows())
    assert pinned["LinkPos"] == 6 and pinned["SiteProbability"] > 0.95
    assert 0.2 < open_["SiteProbability"] < 0.8
    assert set(open_["SiteCandidates"].split(";")) == {"4", "6"}


def loop_link(first, last):
    """A bond inside the loop gives no fragment."""
    ions = fragments(Peptide(LOOPED))
    is_outside = (ions.cleavage < first) | (ions.cleavage >= last)
    holds_loop = (ions.series == "b") == (ions.cleavage >= last)
    mz = np.sort((ions.mass + BS3 * holds_loop)[is_outside]) + PROTON
    made = spectrum((LOOPED, None), linker=BS3)
    return replace(made, mz=mz, intensity=np.ones(len(mz)))


def test_a_loop_link_keeps_both_sites():
    loops = [(4, 8), (4, 12), (8, 12)]
    table = searched([loop_link(*sites) for sites in loops], [Protein("a", LOOPED)])
    assert (table["MatchType"] == "loop-link").all() and (table["PepSeq2"] == "").all()
    assert list(zip(table["LinkPos1"], table["LinkPos2"], strict=True)) == loops
    assert table["PepSeq1"][2] == "DVQKEHGKbs3loopNQDKAVGR"
    assert (table[["SiteProbability1", "SiteProbability2"]] > 0.9).all(axis=None)


def test_fragments_tell_consecutive_peptides_from_the_one_long_peptide():
    crosslink = exact((SECOND, 5), (NEXT, 4))
    ions = fragments(Peptide.parse(SECOND.replace("K", "Kbs3oh") + NEXT))
    known = np.concatenate([ions.mz(1), ions.mz(2)])
    undecided = common_peaks(crosslink, replace(crosslink, mz=known))
    table = searched([crosslink, undecided, exact((FIRST, 6), (SECOND, 5))])
    assert (table["MatchType"] == "crosslink").all()
    assert table["ConsecutiveDelta"][0] > 20 and table["ConsecutiveDelta"][1] < 2
    assert np.isnan(table["ConsecutiveDelta"][2])


def decoy_of(target):
    database = build_engine(PROTEINS[:2], SearchSettings(crosslinker="BS3")).database
    letters = {code: one.letter for code, one in database.alphabet.residues().items()}
    return next(
        "".join(letters[code] for code in codes if code)
        for at, codes in enumerate(database.peptides.codes)
        if database.is_decoy(at) and database.target_sequence(at) == target
    )


def test_a_decoy_is_consecutive_where_its_target_is():
    decoy = decoy_of(SECOND)
    row = searched([exact((decoy, decoy.index("K") + 1), (NEXT, 4))]).iloc[0]
    assert row.isTD and row.ConsecutiveDelta > 20


@pytest.mark.parametrize(
    ("enzyme", "protein", "linked"),
    [
        ("trypsin+asp-n", "MRAVLNGFTYPKDGGR", ("AVLNGFTYPK", 10)),
        ("lys-c+asp-n+arg-c", "MRAVLNGFTYPKDGGR", ("AVLNGFTYPK", 10)),
        ("arg-c+lys-n", "MGGRKVLNGFTYPR", ("KVLNGFTYPR", 1)),
    ],
)
def test_a_residue_can_be_linked_where_another_enzyme_made_the_cut(
    enzyme, protein, linked
):
    partner = ("SGFQKVLNATR", 5)
    proteins = [Protein("a", protein), Protein("b", f"MR{partner[0]}")]
    row = searched([exact(linked, partner)], proteins, enzyme=enzyme).iloc[0]
    assert side_of(row, linked[0])["LinkPos"] == linked[1]


ENDS = [
    Protein("END", "MAGVDLFEWNRGGPRAFDHELVNK"),
    Protein("INNER", "MGGRAGVDLFEWNRAFDHELVNKGGRAVDELKGFTYR"),
    PROTEINS[0],
]


@pytest.mark.parametrize(
    ("linker", "linked", "proteins"),
    [
        ("BS3", ("AGVDLFEWNR", 1), "END"),
        ("BS3", ("AFDHELVNK", 9), "END"),
        ("SDA", ("AGVDLFEWNR", 1), "END;INNER"),  # the diazirine binds any residue
    ],
)
def test_a_link_is_listed_only_where_its_site_can_react(linker, linked, proteins):
    made = exact(linked, (FIRST, 6), linker=CROSSLINKERS[linker].mass)
    row = searched([made], ENDS, linker).iloc[0]
    own = side_of(row, linked[0])
    assert (own["LinkPos"], own["Protein"]) == (linked[1], proteins)
    assert own["PepPos"].count(";") == proteins.count(";")
    assert side_of(row, FIRST)["Protein"] == "INNER;ONE"


def test_so_is_a_mono_link_or_a_modification_of_the_terminus():
    texts = ["Abs3ohGVDLFEWNR", "AFDHELVNKbs3oh", "ac-AGVDLFEWNR", "AGVDLFEWNR"]
    spectra = [exact((text, None), None, linker=0) for text in texts]
    table = searched(spectra, ENDS, variable_modifications=["ac nterm"])
    assert table["PepSeq1"].tolist() == texts
    assert table["Protein1"].tolist() == ["END", "END", "END", "END;INNER"]


def test_a_peptide_linked_to_its_copy_does_not_lose_to_its_own_decoy():
    decoy = decoy_of(SECOND)
    partner = (decoy, decoy.index("K") + 1)
    row = searched([exact((SECOND, 5), partner)]).iloc[0]
    assert not row.isTD and row.PepSeq1 == row.PepSeq2
