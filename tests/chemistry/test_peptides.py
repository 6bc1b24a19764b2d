import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import mass

from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH, Peptide
from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.runtime.errors import InputError


@st.composite
def peptides(draw):
    sequence = draw(st.text(AMINO_ACIDS, min_size=1, max_size=12))
    tags = st.tuples(
        st.integers(0, len(sequence) + 1),
        st.sampled_from(["ox", "bs3nh2", "+79.97", "-18", "my_own"]),
    )
    return Peptide(sequence, tuple(draw(st.lists(tags, max_size=5))))


def test_a_peptide_holds_termini_two_modifications_on_a_residue_and_its_site():
    peptide = Peptide.parse("ac-MKac(me)R-am", link_site=2)
    assert peptide == Peptide("MKR", ((0, "ac"), (2, "ac"), (2, "me"), (4, "am")), 2)


@given(peptides())
def test_the_notation_reads_back(peptide):
    assert Peptide.parse(str(peptide)) == peptide


@given(st.text("AKox()-+1. ", max_size=12) | st.text(max_size=12))
@pytest.mark.slow
def test_any_text_gives_a_peptide_or_a_clear_error(text):
    try:
        peptide = Peptide.parse(text)
    except InputError as error:
        assert "is not a peptide" in str(error)
    else:
        assert peptide.sequence == "".join(filter(str.isupper, text))


@given(st.text(AMINO_ACIDS, min_size=1, max_size=30))
def test_masses_agree_with_pyteomics(sequence):
    assert Peptide(sequence, ((0, "+1.5"),)).mass() == pytest.approx(
        mass.fast_mass(sequence) + 1.5, abs=1e-4
    )


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Peptide("AKR", link_site=4), "link site 4 is outside AKR"),
        (lambda: Peptide("AKR", ((5, "ox"),)), "'ox' at 5 is outside"),
        (lambda: Peptide("A" * (MAX_PEPTIDE_LENGTH + 1)), "the limit is 200"),
        (lambda: Peptide.parse("AKodd").mass(), "'odd' is unknown"),
        (lambda: Peptide("AXK").mass(), "X stands for more than one residue"),
    ],
)
def test_what_cannot_be_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()
