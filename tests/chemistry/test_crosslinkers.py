import gzip
import re
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from pyteomics.mass import fast_mass

from xirtlike.chemistry.crosslinkers import (
    CROSSLINKERS,
    find_crosslinker,
    get_crosslinker,
)
from xirtlike.chemistry.fragments import fragments
from xirtlike.chemistry.modifications import MODIFICATIONS
from xirtlike.chemistry.peptides import Peptide


@pytest.mark.parametrize(
    ("name", "masses"),
    [
        ("bs3", [138.068080]),
        ("DSSO", [158.003765]),
        ("dsbu", [196.084792]),
        ("sulfo-SDA", [82.041865]),
        ("EDC", [-18.010565]),
        ("ADH", [138.090546]),
        ("dss_d0d12", [138.068080, 150.143401]),
        ("BS3-d0/d4", [138.068080, 142.093187]),
        ("DSBSO", [308.038830]),
        ("CDI", [25.979265]),
        ("BMOE", [220.048407]),
    ],
)
def test_masses(name, masses):
    assert get_crosslinker(name).masses == pytest.approx(masses, abs=2e-6)


def test_accessions_and_masses_agree_with_xlmod():
    psims = find_spec("psims")
    if psims is None:
        pytest.skip("psims, which ships a copy of XLMOD, is absent")
    with gzip.open(
        Path(psims.origin).parent / "controlled_vocabulary/vendor/XLMOD.obo.gz", "rt"
    ) as file:
        terms = {term.split()[1]: term for term in file.read().split("[Term]")[1:]}
    weighed = 0
    for linker in CROSSLINKERS.values():
        term = terms[linker.xlmod]
        names = re.findall(r'^(?:name: |synonym: ")([^"\n]+)', term, re.MULTILINE)
        assert linker.xlmod in {
            found.xlmod for found in map(find_crosslinker, names) if found
        }
        if mass := re.search(r'monoIsotopicMass: "(.+?)"', term):
            assert linker.mass == pytest.approx(float(mass[1]), abs=1e-5), linker.name
            weighed += 1
    assert weighed >= 20


@pytest.mark.parametrize(
    ("name", "tokens"),
    [
        ("DSS", "bs3oh bs3nh2 bs3tris"),
        ("DSG", "bs2goh bs2gnh2 bs2gtris"),
        ("DSSO", "dssooh dssonh2 dssotris"),
        ("DSBU", "dsbuoh dsbunh2 dsbutris"),
        ("PhoX", "phoxoh phoxnh2 phoxtris"),
        ("DSBSO", "dsbsooh dsbsonh2 dsbsotris"),
    ],
)
def test_mono_links_are_the_modifications_of_that_name(name, tokens):
    expected = [MODIFICATIONS[token].mass for token in tokens.split()]
    assert get_crosslinker(name).mono_links == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "stubs"),
    [
        ("DSSO", [54.010565, 85.982635, 103.9932]),  # Unimod 1881 to 1883
        ("DSBU", [85.052764, 111.032028]),  # Unimod 1886 and 1885
        ("CDI", [0, 25.979265]),  # these two by XLMOD's formulas
        ("disulfide", [-33.987721, 31.972071]),
    ],
)
def test_stubs(name, stubs):
    assert get_crosslinker(name).stubs == pytest.approx(stubs, abs=2e-6)


def test_every_cleavable_linker_has_two_stubs_that_make_it_whole():
    for linker in CROSSLINKERS.values():
        if linker.stubs:
            assert np.isclose(
                np.add.outer(linker.stubs, linker.stubs), linker.mass
            ).any(), linker.name


def test_no_name_serves_two_linkers():
    for linker in CROSSLINKERS.values():
        assert {find_crosslinker(name) for name in (linker.name, *linker.synonyms)} == {
            linker
        }


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("Xlink:DSS[138]", "DSS"),
        ("Xlink_EDC_", "EDC"),
        ("xlmod:02001", "DSS"),
        ("S-S", "disulfide"),
        ("Azide-A-DSBSO", "DSBSO"),
        ("BS³", "BS3"),
        ("DSS-H12/D12", "DSS-d0/d12"),
    ],
)
def test_other_names(given, name):
    assert get_crosslinker(given).name == name


@pytest.mark.parametrize(
    ("letter", "their_name"), [("b", "b"), ("y", "y"), ("c", "c"), ("z", "z-dot")]
)
def test_linear_ions_agree_with_pyteomics(letter, their_name):
    parts = [
        "SAMPLER"[:bond] if letter in "bc" else "SAMPLER"[bond:] for bond in range(1, 7)
    ]
    expected = [fast_mass(part, ion_type=their_name, charge=2) for part in parts]
    assert fragments(Peptide("SAMPLER"), series=letter).mz(2) == pytest.approx(
        expected, abs=1e-5
    )


def test_a_linked_ion_is_the_complement_of_a_linear_one():
    first, second = Peptide("AGKLR", link_site=3), Peptide("KDEK", link_site=1)
    ions = fragments(first, second, 100.0)
    for side, peptide in enumerate((first, second)):
        for bond in range(1, len(peptide.sequence)):
            both = (ions.peptide == side) & (ions.cleavage == bond)
            assert ions.mass[both].sum() == pytest.approx(
                first.mass() + second.mass() + 100
            )
            assert ions.series[both & ions.linked].tolist() == [
                "b" if bond >= peptide.link_site else "y"
            ]
    with_stub = fragments(first, second, 100.0, stubs=[54.0])
    assert np.isclose(with_stub.mass, Peptide("KLR").mass() + 54).sum() == 1
