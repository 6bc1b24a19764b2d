import gzip

import pytest

from xirtlike.formats.reference.fasta import Protein, read_fasta, write_fasta
from xirtlike.runtime.errors import InputError

FASTA = ">sp|P1|A_HUMAN Alpha\nMKV\nLLR\n>two words\nAAK\n"


def read(tmp_path, content):
    (tmp_path / "a.fasta").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_fasta(tmp_path / "a.fasta")


@pytest.mark.parametrize(
    "content",
    [
        FASTA,
        gzip.compress(FASTA.encode(), mtime=0),
        FASTA.encode("utf-16"),
        FASTA.replace("\n", " \r\n\r\n").encode("utf-8-sig"),
        "; a comment\n" + FASTA.replace("LLR", "4 ll r*"),
    ],
)
def test_as_users_save_it(tmp_path, content):
    assert [(one.accession, one.sequence) for one in read(tmp_path, content)] == [
        ("P1", "MKVLLR"),
        ("two", "AAK"),
    ]


def test_round_trip(tmp_path):
    proteins = [Protein("P1", "ACDEFGHIK" * 20, "sp|P1|A Alpha")]
    write_fasta(proteins, tmp_path / "a.fasta")
    assert read_fasta(tmp_path / "a.fasta") == proteins


def test_repeated_names_and_empty_entries(tmp_path, caplog):
    assert [
        one.accession for one in read(tmp_path, ">a\nAK\n>a\nAK\n>a\nGK\n>b\n")
    ] == ["a", "a_2"]
    assert "as a_2" in caplog.text and "first b" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no protein"),
        ("MKV\n", "line 1: text"),
        (">a\nMK(ox)\n", r"line 2: '\('"),
        (">\nMK\n", "no name"),
    ],
)
def test_unusable_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)
