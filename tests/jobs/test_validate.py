import numpy as np
import pandas as pd
import pytest

from tests.report.runs import finished, saved
from tests.studies.validation.test_entrapment import proteins
from xirtlike.fdr.competition import GROUPS
from xirtlike.formats.reference.fasta import read_fasta, write_fasta
from xirtlike.jobs.rescore import control_fdr
from xirtlike.jobs.validate import validate
from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def matches():
    return simulate_matches(200)[0]


@pytest.fixture
def folder(matches, tmp_path):
    return saved(finished(matches), tmp_path / "run")


def test_without_anything_to_check_it_says_what_each_check_needs(folder, cli):
    ran = cli("validate", folder)
    assert ran.status == 0
    assert all(
        words in ran.err
        for words in (
            "Nothing could be checked",
            "--entrapment",
            "--structure",
            "--interactions",
        )
    )
    assert not (folder / "validation").exists()


def test_entrapment_is_found_by_name_and_later_checks_keep_its_section(
    matches, tmp_path, cli
):
    marked = matches.assign(
        **{
            name: matches[name].str.replace("SIM0003", "ENTRAP_3")
            for name in ("Protein1", "Protein2")
        }
    )
    folder = saved(finished(marked), tmp_path / "run")
    assert "more than the 1% claimed" in cli("validate", folder).err
    assert len(pd.read_csv(folder / "validation" / "entrapment_matches.csv"))
    estimates = pd.read_csv(folder / "validation" / "entrapment.csv")
    assert set(estimates.query("level == 'residue_pairs'")["group"]) == set(GROUPS)
    assert set(estimates.query("level == 'ppis'")["group"]) == {"heteromeric"}
    (tmp_path / "known.csv").write_text("Protein1,Protein2\nSIM0001,SIM0002\n")
    assert cli("validate", folder, "--interactions", tmp_path / "known.csv").status == 0
    page = (folder / "report.html").read_text("utf-8")
    assert all(
        words in page
        for words in ('id="entrapment"', 'id="interactions"', "Do not publish")
    )


@pytest.mark.parametrize("context", [True, False])
def test_entrapment_says_that_it_cannot_test_context(matches, caplog, context):
    marked = matches.replace("SIM0003", "ENTRAP_3")
    results = finished(marked, np.zeros(len(marked)))
    results.summary["rescoring"]["context"] = context
    with caplog.at_level("INFO", "xirtlike"):
        validate(results)
    assert ("absent proteins have no context" in caplog.text) == context


def test_tables_in_memory_give_tables_and_write_nothing(matches):
    results = finished(matches)
    pairs = results.ppis.query("isTT and fdrGroup == 'heteromeric' and q_value <= 0.01")
    found = validate(results, interactions=pairs[["Protein2", "Protein1"]].head(5))
    assert list(found) == ["interactions"]
    assert found["interactions"]["known"].sum() == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--entrapment", "_HUMAN"], "No protein of the result has '_HUMAN'"),
        (["--aliases", "aliases.txt"], "--interactions"),
        (["--interactions", "absent.txt"], "Cannot read absent.txt"),
        (["--max-distance", "-3"], "max_distance"),
    ],
)
def test_unusable_options_get_one_message(folder, cli, options, message):
    ran = cli("validate", folder, *options)
    assert (ran.status, message in ran.err) == (2, True)


def test_links_on_a_structure_reach_the_report_and_the_viewers(tmp_path, cli):
    pytest.importorskip("gemmi")
    from tests.studies.validation.test_distances import linked, rod

    folder = saved(linked((30, 36), (60, 100)), tmp_path / "run")
    (tmp_path / "rod.pdb").write_text(rod("A", range(1, 201), -24))
    assert (
        "1 of 2 links"
        in cli("validate", folder, "--structure", tmp_path / "rod.pdb").err
    )
    assert "/A:6@CA /A:12@CA" in (folder / "validation" / "links.pb").read_text()
    assert 'id="figure-distances"' in (folder / "report.html").read_text("utf-8")


def test_a_built_database_has_the_sample_and_as_many_marked_strangers(tmp_path, cli):
    sample = proteins("S", range(100, 400, 30), 0)
    write_fasta(sample, tmp_path / "sample.fasta")
    write_fasta(
        [
            *proteins("F", range(50, 600, 3), 1),
            *proteins("COPY", range(100, 400, 30), 0),
        ],
        tmp_path / "foreign.fasta",
    )
    command = [
        "entrapment",
        tmp_path / "sample.fasta",
        "--foreign",
        tmp_path / "foreign.fasta",
        "-o",
    ]
    assert cli(*command, tmp_path / "both.fasta").status == 0
    built = read_fasta(tmp_path / "both.fasta")
    assert [protein.sequence for protein in built[:10]] == [
        protein.sequence for protein in sample
    ]
    assert [protein.accession[:8] for protein in built[10:]] == ["ENTRAP_F"] * 10
    assert "would be overwritten" in cli(*command, tmp_path / "sample.fasta").err
    assert (
        "already has"
        in cli(
            command[0], tmp_path / "both.fasta", *command[2:], tmp_path / "twice.fasta"
        ).err
    )
    assert (
        "distant species"
        in cli(
            *command[:3], tmp_path / "sample.fasta", "-o", tmp_path / "none.fasta"
        ).err
    )


def test_entrapment_in_a_real_kojak_list(shared):
    estimates = validate(control_fdr(shared / "data" / "ecoli-dsso" / "kojak.csv"))[
        "entrapment"
    ]
    row = estimates.query("level == 'csms' and side == 'after' and fdr == 0.05").iloc[0]
    assert 100 < row["entrapped"] < 125
    assert np.all(np.diff([0, row["low"], row["estimate"], row["high"], 0.06]) > 0)
