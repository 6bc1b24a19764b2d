from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

LINK = {("AVLDKGFTEYR", 5), ("SGFEKVLDATR", 5)}
USUAL = "--fasta db.fasta --crosslinker BS3"


@pytest.fixture
def search(case):
    def found(name, arguments):
        case(name)(f"search {arguments} -o out")
        return pd.read_csv("out/csms.csv")

    return found


def links(matches):
    """Each target crosslink as its two bare peptides with their sites."""
    targets = matches[matches["PepSeq2"].notna() & matches["isTT"]]
    return [
        {
            ("".join(filter(str.isupper, row[f"PepSeq{side}"])), row[f"LinkPos{side}"])
            for side in "12"
        }
        for _, row in targets.iterrows()
    ]


@pytest.mark.parametrize(
    ("name", "arguments", "link"),
    [
        ("activation-from-run-name", f"r1.mgf {USUAL}", LINK),
        ("ion-trap-without-filter-string", f"r1.mzML {USUAL}", LINK),
        (
            "fasta-decoys-become-targets",
            "r1.mgf --fasta suffix.fasta --crosslinker BS3",
            LINK,
        ),
        (
            "fasta-decoys-become-targets",
            "r1.mgf --fasta prefix.fasta --crosslinker BS3",
            LINK,
        ),
        (
            "fasta-decoys-become-targets",
            "r1.mgf --fasta prefix.fasta --crosslinker BS3 --config prefix.yaml",
            LINK,
        ),
        (
            "fasta-inner-stop",
            f"r1.mgf {USUAL}",
            {("AVLDKGFTEYR", 5), ("SGFEKVLDAT", 5)},
        ),
        (
            "fixed-modification-on-link-site",
            "tmt.mgf --fasta db.fasta --config tmt.yaml",
            LINK,
        ),
        (
            "fixed-modification-on-link-site",
            "thiol.mgf --fasta db.fasta --config thiol.yaml",
            {("AVLDKGFTEYR", 5), ("FNCTEDGIAR", 3)},
        ),
        (
            "silac-moves-link-site",
            "heavy.mgf --fasta db.fasta --config silac.yaml",
            LINK,
        ),
    ],
)
def test_the_one_link_is_found(search, name, arguments, link):
    assert links(search(name, arguments)) == [link]


def test_a_merged_peak_list_keeps_its_runs(search):
    matches = search("merged-mgf-loses-runs", f"merged.mgf {USUAL}")
    found = set(matches[["run", "scan", "scx"]].itertuples(index=False))
    assert found >= {
        ("lysate_SCX03", 500, 3),
        ("lysate_SCX04", 500, 4),
        ("lysate_SCX04", 700, 4),
    }


def test_indexed_and_listed_fields_give_scan_and_time(search):
    matches = search("mgf-indexed-and-listed-fields", f"r1.mgf {USUAL}")
    assert matches.set_index("scan")["rp"].round().to_dict() == {
        410: 10,
        655: 15,
        810: 20,
    }


def test_a_position_is_not_a_scan(search, case):
    searched = search("mzml-index-taken-for-scan", f"r1.mzML {USUAL}")
    case()("convert plink.csv --spectra r1.mzML -o joined.csv")
    for matches in (searched, pd.read_csv("joined.csv")):
        assert matches.set_index("scan")["rp"].round(2).to_dict() == {
            2: 10,
            5: 11,
            9: 12,
        }


def test_sciex_spectra_are_told_apart(search):
    matches = search("sciex-titles-one-scan", f"liver.mgf {USUAL}")
    assert len(links(matches)) == 3 and not matches.duplicated(["run", "scan"]).any()
    assert matches["run"].str.startswith("liver").all()


def test_peak_lists_of_one_name_stay_two_runs(search):
    assert (
        search("same-name-in-two-folders", f"rep1 rep2 {USUAL}")["run"].nunique() == 2
    )


def test_too_large_a_database_is_refused(case, monkeypatch):
    monkeypatch.setattr("xirtlike.search.database.digest.MAX_PEPTIDES", 600_000)
    run = case("peptide-limit-late")
    letters = np.frombuffer(b"ACDEFGHIKLMNPQRSTVWYKRM", np.uint8)
    proteins = np.random.default_rng(1).choice(letters, (400, 1000))
    Path("big.fasta").write_bytes(
        b"".join(b">P%d\n%s\n" % (n, row.tobytes()) for n, row in enumerate(proteins))
    )
    assert "peptides" in run(
        "search a.mgf --fasta big.fasta --crosslinker BS3 -o out", status=2
    )
