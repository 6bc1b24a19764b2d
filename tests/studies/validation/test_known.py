import gzip

import pytest

from tests.report.runs import finished
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.interactions import read_aliases, read_interactions
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.matches import simulate_matches
from xirtlike.studies.validation.known import compare_with_known
from xirtlike.studies.validation.settings import ValidationSettings

STRING = (
    "protein1 protein2 combined_score\n9.b2 9.b1 900\n9.b3 9.b4 200\n9.b5 9.b9 900\n"
)
FILES = {
    "apid": "InteractionID\tUniprotID_A\tUniprotName_A\tGeneName_A\tUniprotID_B\tUniprotName_B\tGeneName_B\n"
    "1\tP00002\tB\tb\tP00001\tA\ta\n2\tP00003\tC\tc\tP00004\tD\td\n",
    "string export": "#node1\tnode2\tcombined_score\ngen2\tgen1\t0.9\ngen3\tgen4\t0.2\n",
    "string by accession": STRING.replace(".b", ".P0000"),
    "mitab": "uniprotkb:P00002\tuniprotkb:P00001\t-\nuniprotkb:P00003\tuniprotkb:P00004\t-\n",
    "no header": "p00002,p00001\nP00003,P00004\n",
    "spreadsheet": "\ufeffMy pairs\r\n\r\nProtein 1;Protein 2;Score\r\n"
    "P00002;A_ECOLI;0,9\r\nP00003;P00004;0,2\r\n",
}


@pytest.fixture(scope="module")
def run():
    matches = simulate_matches(4, repeats=1, right_share=1, self_share=0)[0]
    first, second = (
        ["sp|P00001|A_ECOLI", "Q9;P00003-2", "P00005", "P00007"],
        ["P00002", "P00004", "P00006", "P00007"],
    )
    return finished(
        matches.assign(Protein1=first, Protein2=second, Score=[4.0, 3, 2, 1])
    )


@pytest.fixture
def overlap(run, tmp_path):
    def compare(text, aliases=None, **settings):
        (tmp_path / "known.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
        fasta = [
            Protein(f"P0000{n}", "K", f"sp|P0000{n}|N{n} Name GN=Gen{n} PE=1")
            for n in range(1, 8)
        ]
        known = read_interactions(tmp_path / "known.gz")
        return compare_with_known(
            run, known, "known.gz", aliases, fasta, ValidationSettings(**settings), 0
        )

    return compare


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_of_file_finds_the_same_pairs(overlap, kind):
    found = overlap(FILES[kind])
    assert found.pairs["known"].tolist() == [True, True, False]
    assert found.pairs["listed"].tolist() == [True, True, False]
    assert found.chance == pytest.approx(2 / 15, abs=0.01)


def test_string_ids_need_the_aliases_and_scores_can_cut(overlap, tmp_path):
    with pytest.raises(
        InputError, match=r"names none of the linked proteins.*9\.b9.*--aliases"
    ):
        overlap(STRING)
    rows = "".join(
        f"9.b{n}\tP0000{n}\tUniProt_AC\n9.b{n}\t\"5' end\tname\n" for n in range(1, 7)
    )
    (tmp_path / "aliases.txt").write_text(f"#string_protein_id\talias\tsource\n{rows}")
    aliases = read_aliases(tmp_path / "aliases.txt")
    assert overlap(STRING, aliases).pairs["known"].tolist() == [True, True, False]
    assert overlap(STRING, aliases, min_interaction_score=0.4).pairs[
        "known"
    ].tolist() == [True, False, False]


@pytest.mark.parametrize(
    "text", ["9.b1,P00001\n9.b2,P00002\n", "alias;#string_protein_id\nP00001;9.b1\n"]
)
def test_aliases_may_lack_a_header_or_stand_first(text, tmp_path):
    (tmp_path / "aliases.csv").write_text(text)
    assert read_aliases(tmp_path / "aliases.csv").iloc[0].tolist() == ["9.b1", "P00001"]


def test_a_missing_score_is_no_fault(overlap):
    assert overlap(STRING.replace(".b", ".P0000").replace("200", "NA")).pairs["known"][
        1
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,c\n1,2,3\n", "no two columns name the proteins"),
        (
            STRING.replace("200", "high"),
            "line 3, column 'combined_score': 'high' is not a number",
        ),
        ("protein1 protein2 combined_score\n", "holds no interaction"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(overlap, text, message):
    with pytest.raises(InputError, match=message):
        overlap(text)
