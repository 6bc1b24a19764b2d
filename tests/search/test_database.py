import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.search.synthetic import FIRST, PROTEINS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.reference.decoy_accessions import target_accession
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.errors import InputError
from xirtlike.search.database import digest as digestion
from xirtlike.search.database import peptide_database as databases
from xirtlike.search.database.decoys import decoys_per_target, with_decoys
from xirtlike.search.database.peptide_database import build_database
from xirtlike.search.settings import SearchSettings


def texts(letters):
    return [row.tobytes().rstrip(b"\0").decode() for row in letters]


def sequences(digest):
    return [digest.sequence(peptide) for peptide in range(len(digest.length))]


def decoys_of(digest, settings):
    """(decoy, its target) for each decoy."""
    count = len(digest.length)
    letters, origin, _ = with_decoys(digest, np.arange(count), settings)
    targets = map(digest.sequence, origin[count:])
    return list(zip(texts(letters[count:]), targets, strict=True))


def forms(database):
    residues = database.alphabet.residues()
    return [
        "".join(str(residues[c].peptide()) for c in row if c)
        for row in database.peptides.codes
    ]


def plain_digest(sequence, missed):
    cuts = {
        0,
        len(sequence),
        *(found.end() for found in re.finditer("[KR]|^M", sequence)),
    }
    pieces = {
        sequence[start:end] for start in cuts for end in cuts if 3 <= end - start <= 12
    }
    return {
        piece
        for piece in pieces
        if "X" not in piece and len(re.findall("[KR](?=[^P])", piece)) <= missed
    }


@given(
    st.lists(st.text("AGKRPMX", min_size=1, max_size=40), max_size=4), st.integers(0, 3)
)
def test_digest_is_what_a_plain_loop_gives(chains, missed):
    chains = [*chains, "WWWK"]
    settings = SearchSettings(missed_cleavages=missed, min_length=3, max_length=12)
    found = digestion.digest(
        [Protein(str(n), text) for n, text in enumerate(chains)], settings
    )
    assert sorted(sequences(found)) == sorted(
        set().union(*(plain_digest(text, missed) for text in chains))
    )
    for peptide, text in enumerate(sequences(found)):
        for place in range(*found.first_place[peptide : peptide + 2]):
            assert chains[found.place_protein[place]].startswith(
                text, found.place_position[place] - 1
            )


@pytest.mark.parametrize(("enzyme", "kept"), [("trypsin", -1), ("asp-n", 0)])
def test_a_decoy_has_its_targets_residues_and_is_no_target(enzyme, kept):
    settings = SearchSettings(enzyme=enzyme)
    targets = digestion.digest(PROTEINS, settings)
    pairs = decoys_of(targets, settings)
    assert len(pairs) > 0.99 * len(targets.length)
    assert not dict(pairs).keys() & set(sequences(targets))
    for decoy, target in pairs:
        assert sorted(decoy) == sorted(target) and decoy[kept] == target[kept]


@pytest.mark.parametrize(
    ("target", "decoys"),
    [
        ("MSAVPK", ["PMVASK"]),
        ("AGSSGK", ["GAGSSK"]),  # reversed, it has its own ions
        ("SLTEIK", ["LSIETK"]),  # ISETLK would have nearly the same ions
        ("GAAAK", ["AAAGK"]),  # only the first residue can make a difference
        ("EEEEEK", []),
    ],
)
def test_a_decoy_keeps_its_first_residue_near_the_start_and_is_unlike_its_target(
    target, decoys
):
    targets = digestion.digest(
        [Protein("a", f"R{target}")], SearchSettings(missed_cleavages=0)
    )
    assert decoys_of(targets, SearchSettings()) == [(decoy, target) for decoy in decoys]


def test_decoys_end_like_targets_so_that_their_y2_ions_match_as_often():
    settings = SearchSettings(missed_cleavages=0)
    rng = np.random.default_rng(0)
    residues = "".join(rng.choice(list("ACDEFGHIKLMNPQRSTVWY"), 50_000))
    targets = digestion.digest([Protein("a", residues)], settings)
    pairs = np.array(
        [pair for pair in decoys_of(targets, settings) if pair[1][0] != "P"]
    )
    of_decoys, of_targets = (
        np.mean([one[-2] == "P" for one in side]) for side in pairs.T
    )
    assert of_decoys == pytest.approx(of_targets, rel=0.3)


def test_further_decoys_keep_both_ends_and_are_unlike_their_target():
    settings = SearchSettings(missed_cleavages=0)
    targets = digestion.digest([Protein("a", "DLGFTVEYAK")], settings)
    letters, _, number = with_decoys(targets, np.arange(1), settings, 10)
    further = texts(letters[number > 1])
    assert len(set(further)) == 9
    assert {(decoy[0], decoy[-1]) for decoy in further} == {("D", "K")}

    targets = digestion.digest([Protein("a", "EAAPAK")], settings)
    letters, _, _ = with_decoys(targets, np.arange(1), settings, 4)
    assert "AEAPAK" not in texts(letters)


def test_decoys_are_as_unlike_one_another_as_their_target():
    """Look-alikes would share their chance matches, and win less often than a target."""
    settings = SearchSettings(missed_cleavages=0)
    targets = digestion.digest([Protein("a", "DLGFTVEK")], settings)
    letters, _, _ = with_decoys(targets, np.arange(1), settings, 10)
    b_ions = [{"".join(sorted(one[:n])) for n in range(2, 7)} for one in texts(letters)]
    assert len(b_ions) == 11
    assert max(len(one & other) for one, other in combinations(b_ions, 2)) <= 2


def test_further_decoys_are_distinct_and_have_proteins_of_their_own():
    database = build_database(PROTEINS[:4], SearchSettings(max_modifications=0))
    listed = forms(database)
    is_decoy = database.is_decoy(np.arange(len(listed)))
    assert is_decoy.sum() / (~is_decoy).sum() == pytest.approx(10, rel=0.01)
    assert len(set(listed)) > 0.999 * len(listed)
    family = [at for at in range(len(listed)) if database.target_sequence(at) == FIRST]
    assert all(sorted(listed[at]) == sorted(FIRST) for at in family)
    proteins, starts = database.places(np.array(family))
    assert len(set(proteins)) == 11 and set(starts) == {"11"}
    assert set(map(target_accession, proteins)) == {"ONE"}


@pytest.mark.parametrize(
    ("residues", "asked", "decoys"),
    [(600, None, 10), (150_000, None, 4), (1_000_000, None, 1), (600, 2, 2)],
)
def test_a_small_database_gets_more_decoys(residues, asked, decoys):
    settings = SearchSettings(decoys_per_target=asked)
    assert decoys_per_target([Protein("a", "A" * residues)], settings) == decoys


def test_equal_masses_do_not_stand_targets_first():
    database = build_database(PROTEINS, SearchSettings(decoys_per_target=1))
    first_of_mass = np.flatnonzero(np.diff(database.peptides.mass, prepend=0) > 1e-5)
    assert database.is_decoy(first_of_mass).mean() == pytest.approx(0.5, abs=0.04)


def test_every_modified_form_arises_once_with_its_mass():
    settings = SearchSettings(
        variable_modifications=["ox M", "ac nterm"],
        fixed_modifications=["cm C", "8 K"],
        decoys_per_target=1,
    )
    database = build_database([Protein("a", "AMCMK")], settings)
    listed = forms(database)
    targets = {text for at, text in enumerate(listed) if not database.is_decoy(at)}
    bodies = ["AMCcmMK(+8)", "AMoxCcmMK(+8)", "AMCcmMoxK(+8)"]
    assert targets == {*bodies, *(f"ac-{body}" for body in bodies), "AMoxCcmMoxK(+8)"}
    assert len(listed) == 14
    assert database.peptides.mass == pytest.approx(
        [Peptide.parse(text).mass() for text in listed], abs=1e-6
    )


def test_isoleucine_and_leucine_share_a_peptide():
    database = build_database(
        [Protein("a", "AGIDEK"), Protein("b", "RAGLDEK")], SearchSettings()
    )
    assert database.places(np.array([forms(database).index("AGIDEK")])) == (
        ["a;b"],
        ["1;2"],
    )
    assert "AGLDEK" not in forms(database)


def test_too_many_or_no_peptides_are_refused(monkeypatch):
    with pytest.raises(InputError, match="no peptide"):
        build_database([Protein("a", "AK")], SearchSettings())
    monkeypatch.setattr(digestion, "MAX_PEPTIDES", 100)
    with pytest.raises(InputError, match="limit"):
        build_database(PROTEINS, SearchSettings())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"crosslinker": "BS9"}, "Choose one of BS3"),
        ({"crosslinker": {"name": "x", "mass": 1, "sites": "K2"}}, "not a site"),
        ({"fragment_tolerance": "20"}, "20ppm or 0.2Da"),
        ({"enzyme": "pepsin"}, "unknown enzyme"),
        ({"variable_modifications": ["ox"]}, "names no site"),
        ({"variable_modifications": ["rust M"]}, "not a modification"),
        ({"min_length": 30, "max_length": 20}, "above max_length"),
    ],
)
def test_unusable_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        SearchSettings(**settings)


def test_too_many_modified_forms_are_refused_on_a_sample(monkeypatch):
    settings = SearchSettings(variable_modifications=["ph S T Y"], decoys_per_target=1)
    sequence_count = len(digestion.digest(PROTEINS, settings).length)
    monkeypatch.setattr(digestion, "MAX_PEPTIDES", 4 * sequence_count)
    monkeypatch.setattr(databases, "_SAMPLE_SIZE", 100)
    spelt = []

    def counting(targets, chosen, settings, decoys):
        spelt.append(len(chosen))
        return with_decoys(targets, chosen, settings, decoys)

    monkeypatch.setattr(databases, "with_decoys", counting)
    with pytest.raises(InputError, match="limit"):
        build_database(PROTEINS, settings)
    assert sum(spelt) < sequence_count / 10
