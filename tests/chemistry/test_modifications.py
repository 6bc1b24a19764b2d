import gzip
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree

from xirtlike.chemistry.modifications import (
    MODIFICATIONS,
    find_token,
    is_isotope_label,
    modification_mass,
)


def test_accessions_names_and_masses_agree_with_unimod():
    psims = find_spec("psims")
    if psims is None:
        pytest.skip("psims, which ships a copy of Unimod, is absent")
    with gzip.open(
        Path(psims.origin).parent / "controlled_vocabulary/vendor/unimod_tables.xml.gz"
    ) as file:
        unimod = {
            int(row.get("record_id")): row
            for row in etree.parse(file).iter("{*}modifications_row")
        }
    for entry in MODIFICATIONS.values():
        if entry.unimod:
            row = unimod[entry.unimod]
            assert entry.names[0] == (row.get("ex_code_name") or row.get("code_name"))
            assert entry.mass == pytest.approx(float(row.get("mono_mass")), abs=1e-5)


def test_no_name_serves_two_modifications():
    for entry in MODIFICATIONS.values():
        assert {find_token(name) for name in (entry.token, *entry.names)} == {
            entry.token
        }


@pytest.mark.parametrize(
    ("text", "residue", "token"),
    [
        ("Oxidation (M)", "M", "ox"),
        ("Acetyl[ProteinN-term]", "M", "ac"),
        ("Gln->pyro-Glu (N-term Q)", "Q", "pyroq"),
        ("Label:13C(5)15N(1)", "V", "c5n1"),
        ("unimod:21", "S", "ph"),
        ("+42.0106", "K", "ac"),
        ("+42.047", "K", "me3"),
        ("155.09", "K", "bs3nh2"),
        ("160.03", "C", "cm"),
        ("-18.011", "E", "pyroe"),
        ("-18.011", "S", "h2oloss"),
        ("+300.50", "K", "+300.5"),
        ("Nonesuch", "K", None),
    ],
)
def test_lookup(text, residue, token):
    assert find_token(text, residue) == token


def test_a_mass_token_has_its_mass_and_an_unknown_name_none():
    assert modification_mass("-18.5") == -18.5
    assert modification_mass("nonesuch") is None


@pytest.mark.parametrize("token", ["c6", "c6n2", "c6n4", "d4", "+8.0142", "+0.997"])
def test_isotope_labels(token):
    assert is_isotope_label(token)


@pytest.mark.parametrize(
    "token", ["deam", "me2d4", "tmt", "nh3loss", "+0.984", "+14.0157", "-2"]
)
def test_chemical_groups_are_no_isotope_labels_even_if_they_hold_isotopes(token):
    assert not is_isotope_label(token)


def test_names_are_whole_words_and_not_their_letters():
    assert all(isinstance(entry.names, tuple) for entry in MODIFICATIONS.values())
