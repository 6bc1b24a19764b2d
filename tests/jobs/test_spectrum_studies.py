from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.report.test_links import unpacked
from xirtlike.config import load_config
from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.settings import FdrSettings
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import join, write_mgf
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.fragmentation import annotate_spectrum, study_fragmentation
from xirtlike.jobs.noncovalent import flag_noncovalent
from xirtlike.jobs.rescore import control_fdr
from xirtlike.matches import COLUMNS
from xirtlike.report.canvas import BLUE, VERMILION
from xirtlike.report.links.hierarchy import best_matches
from xirtlike.simulate.spectra import simulate_spectra

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sda(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sda")
    acquisition = simulate_spectra(
        60, crosslinker="SDA", noncovalent_share=0.3, proteins=2
    )
    write_mgf(acquisition.spectra, folder / "peaks.mgf")
    write_table(acquisition.truth[list(COLUMNS)], folder / "matches.csv")
    return acquisition, folder / "matches.csv", folder / "peaks.mgf"


def test_flagged_rows_can_be_left_out_of_the_fdr(cli, sda, tmp_path):
    acquisition, matches, peaks = sda
    done = cli("noncovalent", matches, "--spectra", peaks, "-o", tmp_path)
    assert (
        done.status == 0
        and "of 60 matches are probably" in done.err
        and "no MS1 scans" in done.err
    )
    assert "Signs of unlinked pairs" in (tmp_path / "report.html").read_text()
    settings = FdrSettings(exclude_noncovalent=True, exclude_consecutive=False)
    left_out = (
        set_up_competition(read_matches(tmp_path / "csms.csv"), settings).excluded
        == "non-covalent"
    )
    assert left_out.equals(flag_noncovalent(matches, spectra=peaks)["noncovalent"])
    assert (
        left_out.sum() >= 8
        and acquisition.truth["truly_noncovalent"][left_out].mean() > 0.8
    )


def test_a_structure_gives_lengths_but_does_not_change_the_verdict(sda, tmp_path):
    gemmi = pytest.importorskip("gemmi")
    acquisition, matches, peaks = sda
    # The first protein as a straight line, one angstrom to a residue.
    atoms = [
        f"ATOM  {at:5d}  CA  {gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA)} A{at:4d}    "
        f"{at:8.3f}{0:8.3f}{0:8.3f}  1.00  0.00           C"
        for at, letter in enumerate(acquisition.proteins[0].sequence, 1)
    ]
    (tmp_path / "line.pdb").write_text("\n".join([*atoms, "END", ""]))
    table = flag_noncovalent(
        matches, tmp_path / "out", spectra=peaks, structure=tmp_path / "line.pdb"
    )
    first, second = (
        table[f"PepPos{side}"].astype(int) + table[f"LinkPos{side}"] for side in (1, 2)
    )
    inside = (
        (table["Protein1"] == "SIM0001")
        & (table["Protein2"] == "SIM0001")
        & (first != second)
    )
    assert inside.sum() >= 3 and table["distance"][~inside].isna().all()
    assert table["distance"][inside].tolist() == (first - second).abs()[inside].tolist()
    assert (
        table["sign_too_long"][inside].tolist()
        == (table["distance"][inside] > 25).tolist()
    )
    assert table["noncovalent"].equals(
        flag_noncovalent(matches, spectra=peaks)["noncovalent"]
    )
    assert (tmp_path / "out" / "figures" / "flagged_by_distance.svg").is_file()


def test_the_decision_table_finds_where_electron_transfer_was_made_better(tmp_path):
    acquisition = simulate_spectra(
        1200, seed=2, activations=("CID", "ETD"), quality=(0.7, 0.7)
    )
    write_mgf(acquisition.spectra, tmp_path / "peaks.mgf")
    config = load_config({"fragmentation": {"permutations": 200}})
    study = study_fragmentation(
        acquisition.truth,
        tmp_path / "out",
        spectra=tmp_path / "peaks.mgf",
        config=config,
    )
    methods = study.decision_table.set_index(["charge", "mz_from"])["method"]
    assert (methods[4, 600], methods[3, 1000]) == ("ETD", "CID")
    assert study.separation["auc"].min() > 0.85
    assert (
        pd.read_csv(tmp_path / "out" / "decision_table.csv")["method"].tolist()
        == methods.tolist()
    )
    assert {"coverage", "fragment_kinds", "decision_table"} < {
        path.stem for path in (tmp_path / "out").rglob("*.svg")
    }


def test_summaries_rest_on_confident_targets_only(sda, tmp_path, caplog):
    acquisition, _, peaks = sda
    matches = acquisition.truth.assign(q_value=[0.0] * 20 + [0.5] * 40)
    assert (
        study_fragmentation(matches, spectra=peaks).decision_table["matches"].sum()
        == 20
    )
    by_score = acquisition.truth.assign(
        Score=range(60, 0, -1), Protein1="A", Protein2="B", isTT=matches.index != 5
    )
    by_score = by_score.assign(isTD=~by_score["isTT"], Decoy2=~by_score["isTT"])
    assert (
        study_fragmentation(by_score, spectra=peaks).fragmentation["confident"].sum()
        == 5
    )
    none = study_fragmentation(matches.assign(q_value=1.0), tmp_path, spectra=peaks)
    assert none.decision_table.empty and none.fragmentation["coverage"].notna().all()
    assert "No confident target" in caplog.text and (tmp_path / "report.html").is_file()


def test_a_spectrum_is_svg_in_two_colours(cli, sda, tmp_path):
    _, matches, peaks = sda
    assert (
        cli(
            "fragmentation",
            matches,
            "--spectra",
            peaks,
            "--annotate",
            7,
            "-o",
            tmp_path / "7.svg",
        ).status
        == 0
    )
    svg = (tmp_path / "7.svg").read_text("utf-8")
    assert svg == annotate_spectrum(matches, spectra=peaks, psmid=7)
    ions = [
        text
        for text in ElementTree.fromstring(svg).iterfind(".//{*}text")
        if (text.text or " ")[0] == "y"
    ]
    for colour in (BLUE, VERMILION):
        assert any(colour.lower() in text.get("style") for text in ions)


def test_a_psmid_stays_text_and_cannot_name_a_path(sda, tmp_path):
    acquisition, _, peaks = sda
    names = ["../<b>x", "..\\<b>x"]
    study_fragmentation(
        acquisition.truth[:2].assign(PSMID=names),
        tmp_path,
        spectra=peaks,
        annotate=names,
    )
    assert len(list((tmp_path / "figures").glob("spectrum_*.svg"))) == 2
    assert "<b>x" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("command", ["noncovalent", "fragmentation"])
def test_mistakes_end_in_one_message(cli, sda, tmp_path, command):
    _, matches, peaks = sda
    (tmp_path / "summary.json").write_text("{}")
    for arguments, phrase in [
        (("-o", tmp_path / "new"), "--spectra"),
        (("--spectra", peaks, "-o", tmp_path), "finished run"),
        (
            ("--spectra", peaks, "--crosslinker", "DSSO", "-o", tmp_path / "new"),
            "does not fit the precursor",
        ),
    ]:
        done = cli(command, matches, *arguments)
        assert done.status == 2 and phrase in done.err
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [(("--annotate", "nobody"), "No match has the PSMID"), ((), "once")],
)
def test_a_spectrum_needs_one_known_psmid(cli, sda, tmp_path, arguments, phrase):
    done = cli(
        "fragmentation",
        sda[1],
        "--spectra",
        sda[2],
        *arguments,
        "-o",
        tmp_path / "one.svg",
    )
    assert done.status == 2 and phrase in done.err


def test_activations_that_the_search_joined_get_a_warning(sda, caplog):
    acquisition, _, peaks = sda
    for joined in ("", "7"):
        study_fragmentation(
            acquisition.truth[:3].assign(JoinedScans=joined), spectra=peaks
        )
        assert ("search.join_scans" in caplog.text) == bool(joined)


def test_evidence_and_viewer_share_one_join(sda, monkeypatch):
    acquisition, _, peaks = sda
    joins = []
    find = join.find_pairings
    monkeypatch.setattr(
        join, "find_pairings", lambda *given: joins.append(1) or find(*given)
    )
    matches = acquisition.truth.assign(Score=range(60, 0, -1))
    matches.loc[59, ["Decoy2", "isTT", "isTD"]] = [True, False, True]
    results = control_fdr(matches, spectra=peaks, fdr="20%")
    assert len(joins) == 1
    shown = results.attachments.spectra
    assert list(shown.packed) == best_matches(results)["PSMID"].tolist() != []
    scans = results.csms.set_index("PSMID")["scan"]
    for psmid, packed in shown.packed.items():
        assert f"scan {scans[psmid]}," in unpacked(packed)["title"]
