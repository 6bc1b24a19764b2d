from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.formats.spectra.invented import matches, precursor
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.fragments import fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import AMMONIA, PROTON, WATER
from xirtlike.evidence.examine import examine_spectra
from xirtlike.formats.spectra import Spectrum, write_mgf

pytestmark = pytest.mark.slow

PAIR = ("AVLDKGFNEHR", "DEGLAVFNQR")
DSS = get_crosslinker("DSS")
SDA = get_crosslinker("SDA")
PLACES = {"Protein1": "A", "Protein2": "A", "PepPos1": "20", "PepPos2": "70"}


@pytest.fixture
def examined(tmp_path):
    """A match after it has seen a spectrum of these singly charged masses."""

    def examine(masses, linker, pair=PAIR, **columns):
        mz = np.unique([100.0, 3000.0, *(np.asarray(masses) + PROTON)])
        spectrum = Spectrum(
            "a", 1, 2, 1.0, precursor(pair, linker.mass), 3, None, mz, np.ones(len(mz))
        )
        write_mgf([spectrum], tmp_path / "a.mgf")
        table = matches(("a", 1, pair), Crosslinker=linker.name, **PLACES | columns)
        filled, _ = examine_spectra(table, tmp_path / "a.mgf", with_features=False)
        return filled.iloc[0]

    return examine


def ions_of(linker, pair=PAIR, sites=(5, 5)):
    return fragments(*map(Peptide.parse, pair, sites), linker.mass)


def test_the_probability_is_that_of_the_reported_site(examined):
    masses = ions_of(SDA).mass
    right = examined(masses, SDA)
    assert min(right["SiteProbability1"], right["SiteProbability2"]) > 0.99
    assert right["SiteCandidates1"] == right["SiteCandidates2"] == "5"
    wrong = examined(masses, SDA, LinkPos2=7)
    assert wrong["SiteProbability2"] < 0.01 and wrong["SiteCandidates2"] == "5;7"


def test_residues_that_no_fragment_tells_apart_share_the_probability(examined):
    ions = ions_of(SDA)
    is_hidden = (ions.peptide == 1) & np.isin(ions.cleavage, [4, 5, 6])
    match = examined(ions.mass[~is_hidden], SDA)
    assert sorted(match["SiteCandidates2"].split(";")) == ["4", "5", "6", "7"]
    assert match["SiteProbability2"] == pytest.approx(0.25, abs=0.03)
    assert match[["PepFragments1", "PepFragments2"]].tolist() == [
        20,
        10,
    ]  # 2 are shared


@pytest.mark.parametrize(
    ("first", "start", "probability"),
    [
        ("AVLDKGFNEHK", "20", 1),  # a linked lysine is not cut
        ("AVLDKGKacNEHR", "20", 1),
        ("AVLDKGKNEHR", "20", 0.5),
        ("AVLDKGSNEHR", "20", 0.924),  # a side reaction
        ("AVLDKGFNEHR", "", 1),
        ("AVLDKGFNEHR", "2", 0.5),  # the protein's N-terminus
    ],
)
def test_without_fragments_the_chemistry_decides(examined, first, start, probability):
    match = examined([], DSS, (first, "GFDAKVLENR"), PepPos1=start)
    assert match["SiteProbability1"] == pytest.approx(probability, abs=0.01)


@pytest.mark.parametrize(("loss", "is_told"), [(AMMONIA, True), (WATER, False)])
def test_ions_less_ammonia_tell_the_site_but_not_those_less_water(
    examined, loss, is_told
):
    match = examined(ions_of(SDA).mass - loss, SDA)
    assert (match["SiteProbability2"] > 0.4) == is_told  # the chemistry gives 0.1


def test_a_site_that_the_linker_is_not_known_for_can_still_be_proved(examined):
    pair = (PAIR[0], "GFDAKVLHNR")
    match = examined(ions_of(DSS, pair, (5, 8)).mass, DSS, pair, LinkPos2=8)
    assert match["SiteProbability2"] > 0.99


@pytest.mark.parametrize(("probability", "candidates"), [(0.3, 4.0), ("0.3", "4")])
def test_what_the_table_says_already_stays(examined, probability, candidates):
    given = {"SiteProbability1": probability, "SiteCandidates1": candidates}
    empty = {"SiteProbability2": "", "SiteCandidates2": np.nan}
    match = examined(ions_of(SDA).mass, SDA, **given, **empty)
    assert match[list(given)].tolist() == [0.3, "4"]
    assert match["SiteProbability2"] > 0.99 and match["SiteCandidates2"] == "5"


@pytest.mark.parametrize("first_leads", [True, False])
def test_consecutive_peptides_are_told_from_the_long_one(examined, first_leads):
    ahead, behind = "AVLDKGFNEHR", "GFDAKVLENR"
    pair = (ahead, behind) if first_leads else (behind, ahead)
    places = {"PepPos2": "31"} if first_leads else {"PepPos1": "31", "PepPos2": "20"}

    def delta(masses, **columns):
        return examined(masses, DSS, pair, **places | columns)["ConsecutiveDelta"]

    crosslink = ions_of(DSS, pair).mass
    long = Peptide.parse(ahead + behind)
    mono_linked = fragments(
        replace(long, modifications=((5, f"+{DSS.mass + WATER:.5f}"),))
    ).mass
    is_shared = np.isclose(crosslink[:, None], mono_linked, rtol=0, atol=1e-3).any(
        axis=1
    )
    assert delta(crosslink) > 20 and delta(mono_linked) < -20
    assert abs(delta(crosslink[is_shared])) < 0.1
    assert delta(crosslink, Protein1="REV_A", Protein2="REV_A") == delta(crosslink)
    assert pd.isna(delta(crosslink, PepPos1="300"))


def test_a_diazirine_that_fell_off_an_acid_leaves_that_site_possible(examined):
    ions = fragments(*map(Peptide.parse, PAIR, (5, 2)), SDA.mass, stubs=[0])
    match = examined(ions.mass[~ions.linked], SDA, LinkPos2=2)
    assert sorted(match["SiteCandidates2"].split(";")) == ["1", "2"]
