from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from xirtlike.chemistry.modifications import MODIFICATIONS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.results.engines import (
    discoverer,
    merox,
    plink,
    prospector,
    xisearch,
)
from xirtlike.formats.results.notation import parse_peptide
from xirtlike.runtime.errors import InputError


@pytest.mark.parametrize(
    "text",
    [
        *(
            "AMoxCcmK",
            "R.AMoxCcmK.Ccm",
            "AM[15.99]C[57.02]K",
            "AM(+15.994900)C(+57.021460)K",
            "AM[147]C[160]K",
        ),
        *(
            "_AM(Oxidation (M))C(Carbamidomethyl (C))K_",
            "AM[UNIMOD:35]C[U:4]K",
            "AM+15.995C+57.021K",
        ),
    ],
)
def test_every_style_gives_the_same_tokens(text):
    assert str(parse_peptide(text)) == "AMoxCcmK"


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        ("AV(Label:13C(5)15N(1))K", "AVc5n1K"),
        ("(Gln->pyro-Glu)QAK", "QpyroqAK"),
        ("Q[-17.03]AQ[-17.03]K", "QpyroqAQnh3lossK"),
        ("_(gl)EAK_", "EpyroeAK"),
        ("n[42.01]MAK", "ac-MAK"),
        (".(Acetyl)MAK.(Amidated)", "ac-MAK-am"),
        ("M(Acetyl)AK", "ac-MAK"),
        ("K(Acetyl)(Methyl)R", "Kac(me)R"),
        ("AKc[-0.98]", "AK-am"),
        ("AK(Xlink:DSS[156])R", "AKbs3ohR"),
        ("AS[+123.456]K", "AS(+123.456)K"),
    ],
)
def test_names_masses_and_termini(text, ours):
    assert str(parse_peptide(text)) == ours


def test_modifications_before_the_residue_are_told_from_the_column(read):
    assert read("sequence\noxMAcmCK\nAphSK\n")["PepSeq1"].tolist() == [
        "MoxACcmK",
        "ASphK",
    ]


PIECES = st.lists(
    st.sampled_from(
        [*"AKMQnc()[]{}.-_+;*0 é\n", "ox", "15.99", "(Met-loss)", "(+DSSO)", "K1(DSS)"]
    )
)
TEXT = st.one_of(st.text(max_size=12), PIECES.map("".join))


@settings(max_examples=200)
@given(TEXT, TEXT)
@pytest.mark.slow
def test_any_text_gives_a_peptide_or_a_clear_error(text, listed):
    parsers = (
        lambda: str(parse_peptide(text)),
        lambda: str(parse_peptide(text, leading=True)),
        lambda: merox._peptide(f"[{text}]"),
        lambda: prospector._peptide(text)[0],
        lambda: discoverer._peptide("AKMR", listed, "DSS", 2),
        lambda: plink._modified(listed, "AKMR", "GKR")[1],
        lambda: xisearch._listed_peptide("AKMR", text, listed),
    )
    for parse in parsers:
        written = ""
        with suppress(InputError):
            written = parse()
        assert not written or str(Peptide.parse(written)) == written


@given(
    st.text("ADGKS", min_size=2, max_size=9),
    st.sampled_from(sorted(MODIFICATIONS)),
    st.data(),
)
def test_a_unimod_name_gives_its_token(sequence, token, data):
    at = data.draw(st.integers(2, len(sequence)))
    peptide = parse_peptide(
        f"{sequence[:at]}({MODIFICATIONS[token].names[0]}){sequence[at:]}"
    )
    assert peptide.mass() == pytest.approx(Peptide(sequence, ((at, token),)).mass())
