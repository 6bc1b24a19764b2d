import pandas as pd
import pytest

from tests.search.synthetic import (
    FIRST,
    SECOND,
    random_crosslinks,
    spectrum,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.formats.reference.decoy_accessions import target_accession
from xirtlike.formats.reference.fasta import Protein
from xirtlike.jobs.search import search_spectra
from xirtlike.search.database.second_pass import proteins_seen

BS3 = CROSSLINKERS["BS3"].mass


@pytest.fixture
def search_twice(tmp_path):
    def run(spectra):
        mgf, fasta = write_inputs(tmp_path, spectra)
        config = {"search": {"crosslinker": "BS3", "second_pass": True}}
        return search_spectra(mgf, fasta=fasta, config=config)

    return run


def test_crosslinks_alone_bring_no_protein_into_the_second_pass(search_twice):
    matches = search_twice(
        [
            *random_crosslinks(30, BS3)[0],
            spectrum((FIRST, None), charge=2, scan=101),
            spectrum((SECOND, None), charge=2, scan=102),
            spectrum((FIRST, 6), (SECOND, 5), BS3, scan=103),
        ]
    )
    named = ";".join([*matches["Protein1"], *matches["Protein2"]])
    assert set(map(target_accession, named.split(";"))) == {"ONE", "TWO", ""}
    last = matches.iloc[-1]
    assert {last.PepSeq1, last.PepSeq2} == {FIRST, SECOND}


def test_without_linear_peptides_the_first_pass_stands(search_twice, caplog):
    matches = search_twice(random_crosslinks(10, BS3)[0])
    assert matches["isTT"].sum() == 10 and "no second pass" in caplog.text


def test_only_peptides_that_pass_the_fdr_count():
    table = pd.DataFrame(
        [
            ("AAAK", "a;b", False, 30, "linear"),
            ("CCCK", "c", False, 25, "crosslink"),
            ("DDDK", "d", False, 20, "mono-link"),
            ("EEEK", "REV_e", True, 10, "linear"),
            ("FFFK", "f", False, 5, "linear"),
        ],
        columns=["PepSeq1", "Protein1", "Decoy1", "Score", "MatchType"],
    )
    proteins = [Protein(name, "K") for name in "abcdef"]
    for decoys, accessions in ((1, "abd"), (50, "abdf")):
        seen = proteins_seen(proteins, [table.assign(DecoysPerTarget=decoys)])
        assert [one.accession for one in seen] == list(accessions)
