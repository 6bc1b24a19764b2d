"""Labels, blocked residues and mono-links where they meet the link site."""

import pytest

from tests.search.synthetic import FIRST, PROTEINS, SECOND, spectrum, write_inputs
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs.search import search_spectra
from xirtlike.runtime.errors import InputError
from xirtlike.search.database.alphabet import ResidueState
from xirtlike.search.database.digest import TERMINUS, digest
from xirtlike.search.settings import SearchSettings

HEAVY = (("AVDELKc6n2GFTYRc6n4", 6), ("LSENKc6n2WMQAPDRc6n4", 5))
LABELS = ["c6n2 K", "c6n4 R"]


@pytest.fixture
def best_match(tmp_path):
    def run(made, crosslinker, **settings):
        mgf, fasta = write_inputs(tmp_path, [made], PROTEINS[:4])
        config = {"search": {"crosslinker": crosslinker, **settings}}
        return search_spectra(mgf, fasta=fasta, config=config).iloc[0]

    return run


@pytest.mark.parametrize(
    ("linker", "pair", "settings"),
    [
        ("BS3", HEAVY, {"fixed_modifications": ["cm C", *LABELS]}),
        ("BS3", HEAVY, {"variable_modifications": LABELS}),
        ("BS3", ((FIRST, 6), (SECOND, 5)), {"variable_modifications": LABELS}),
        # More labelled residues than `max_modifications`.
        (
            "BS3",
            (("GGCcmSDIVKc6n2HHNWEKc6n2", 8), HEAVY[0]),
            {"variable_modifications": LABELS, "max_modifications": 1},
        ),
        (
            "DSSO",
            (("tmt-GGCcmSDIVKHHNWEKtmt", 8), (f"tmt-{FIRST}", 6)),
            {"fixed_modifications": ["cm C", "tmt K peptide_nterm"]},
        ),
        ("BMOE", (("GGCSDIVK", 3), ("GGCSDIVKHHNWEK", 3)), {}),
        ("disulfide", (("GGCSDIVK", 3), ("GGCSDIVKHHNWEK", 3)), {}),
        ("photo-leucine", ((FIRST, 5), (SECOND, 9)), {}),
    ],
)
def test_the_link_is_on_the_right_residues(best_match, linker, pair, settings):
    made = spectrum(*pair, CROSSLINKERS[linker].mass, seen=1)
    row = best_match(made, linker, **settings)
    assert {(row.PepSeq1, row.LinkPos1), (row.PepSeq2, row.LinkPos2)} == set(pair)


@pytest.mark.parametrize(("token", "can_link"), [("ac", False), ("c6n2", True)])
@pytest.mark.parametrize("is_variable", [False, True])
def test_only_a_chemical_group_keeps_the_linker_off(token, is_variable, can_link):
    lysine = ResidueState("K").modified(token, "K", is_variable)
    assert lysine.can_link("K") == can_link


@pytest.mark.parametrize("text", ["AVDELK(+229.5)GFTYR", "LSENKW(+229.5)MQAPDR"])
def test_mono_links_form_on_either_end(best_match, text):
    linker = {
        "name": "x",
        "mass": 211.5,
        "sites": "K",
        "other_sites": "W",
        "mono_links": [229.5],
    }
    row = best_match(spectrum((text, None), charge=2, seen=1), linker)
    found = Peptide.parse(row.PepSeq1)
    assert (
        row.MatchType == "mono-link" and found.sequence == Peptide.parse(text).sequence
    )
    assert [position for position, _ in found.modifications] == [6]


def test_the_diazirine_end_leaves_its_own_mono_links(best_match, caplog):
    amidated = CROSSLINKERS["SDA"].ends[1].mono_links[1]
    made = spectrum((f"AVDELKGF({amidated:+.5f})TYR", None), charge=2, seen=1)
    row = best_match(made, "SDA")
    assert row.MatchType == "mono-link"
    assert [position for position, _ in Peptide.parse(row.PepSeq1).modifications] == [8]
    read_matches(row.to_frame().T)
    assert "Unknown modifications" not in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"variable_modifications": ["cm C"]}, "both a fixed modification"),
        ({"fixed_modifications": ["tmt K", "ac K"]}, "both take K"),
    ],
)
def test_contradictory_modifications_are_refused(best_match, settings, message):
    with pytest.raises(InputError, match=message):
        best_match(spectrum((FIRST, None)), "BS3", **settings)


def test_a_stop_ends_one_chain_and_starts_another(tmp_path):
    (tmp_path / "a.fasta").write_text(">A\nGGSGRSGFEVT*MAADEFK\n")
    found = digest(read_fasta(tmp_path / "a.fasta"), SearchSettings(missed_cleavages=0))
    ends = {
        found.sequence(peptide): tuple(found.ends[peptide] == TERMINUS)
        for peptide in range(len(found.length))
    }
    assert ends == {
        "GGSGR": (True, False),
        "SGFEVT": (False, True),
        "MAADEFK": (True, True),
        "AADEFK": (True, True),
    }
