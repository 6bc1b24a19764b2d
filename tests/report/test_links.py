import base64
import json
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.report.runs import finished
from xirtlike.report.feature_names import feature_name
from xirtlike.report.links import sections
from xirtlike.report.links.hierarchy import best_matches, link_hierarchy
from xirtlike.report.links.match_details import score_details
from xirtlike.report.links.proteins import protein_table
from xirtlike.report.links.viewer_spectra import annotate_best_matches
from xirtlike.rescoring.svm import load_svms
from xirtlike.search.settings import SearchSettings
from xirtlike.stored.annotated_spectra import (
    read_annotated_spectra,
    write_annotated_spectra,
)
from xirtlike.stored.result_folder import read_results

V1 = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture(scope="module")
def stored():
    return read_results(V1)


def run_of(*links):
    """Each link is two ends of (peptide, site, proteins, starts). Earlier ones score higher."""
    columns = [
        f"{name}{side}"
        for side in (1, 2)
        for name in ("PepSeq", "LinkPos", "Protein", "PepPos")
    ]
    matches = pd.DataFrame(
        [[*first, *second] for first, second in links], columns=columns
    )
    count = len(matches)
    matches = matches.assign(
        PSMID=list(map(str, range(count))), run="a", scan=range(count), Charge=3, Crosslinker="DSS",
        Decoy1=False, Decoy2=False, isTT=True, isTD=False, isDD=False, Score=np.linspace(9, 8, count),
    )  # fmt: skip
    return finished(
        matches.astype(
            dict.fromkeys(["scan", "Charge", "LinkPos1", "LinkPos2"], "Int64")
        )
    )


def unpacked(text):
    return json.loads(zlib.decompress(base64.b64decode(text)))


def test_each_link_gets_the_matches_that_the_fdr_counted(stored):
    hierarchy = link_hierarchy(stored)
    accepted = hierarchy.links.query("q_value <= 0.05")
    assert len(accepted) == stored.summary.counts["residue_pairs"].after["all"].TT
    passing = hierarchy.matches.query("q_value <= 0.05")["key"].value_counts()
    assert passing[accepted["key"]].tolist() == accepted["matches"].tolist()


def test_a_residue_pair_gathers_other_peptides_in_either_order():
    run = run_of(
        [("AAKAAR", 3, "A", "10"), ("GGKGGR", 3, "B;C", "20;30")],
        [("GGKGGRLLR", 3, "C;B", "30;20"), ("LRAAKAAR", 5, "A", "8")],
    )
    hierarchy = link_hierarchy(run)
    (link,) = hierarchy.links.itertuples()
    assert {(link.node1, link.site1), (link.node2, link.site2)} == {
        ("A", 12),
        ("B;C", 22),
    }
    assert hierarchy.matches["PSMID"].tolist() == ["0", "1"]
    assert best_matches(run)["PSMID"].tolist() == ["0"]


def test_a_self_link_lies_on_the_shared_protein_and_is_no_protein_pair():
    hierarchy = link_hierarchy(
        run_of([("AAKAAR", 3, "A;B", "10;50"), ("GGKGGR", 3, "B", "90")])
    )
    assert hierarchy.links[
        ["node1", "site1", "node2", "site2"]
    ].to_numpy().tolist() == [["B", 52, "B", 92]]
    assert hierarchy.pairs.empty


@pytest.mark.parametrize("proteins", [("A", "B"), ("", "")])
def test_without_positions_the_links_are_peptide_pairs(proteins):
    first = ("AAKAAR", 3, proteins[0], "")
    run = run_of(
        [first, ("GGKGGR", 3, proteins[1], "")], [first, ("LLKLLR", 3, proteins[1], "")]
    )
    hierarchy = link_hierarchy(run)
    assert hierarchy.level == "peptide_pairs"
    joined = hierarchy.links.merge(hierarchy.matches, on="key")
    assert (
        joined["PepSeq2_x"].tolist()
        == joined["PepSeq2_y"].tolist()
        == ["GGKGGR", "LLKLLR"]
    )


def test_proteins_get_short_names_and_reach_their_last_peptide():
    header = "sp|P0A7V3|RS3_ECOLI"
    run = run_of([("AAKAAMoxR", 3, header, "10"), ("GGKGGR", 3, "B;C", "20;30")])
    proteins = protein_table(link_hierarchy(run), run.csms, [])
    assert proteins["label"].to_dict() == {header: "RS3_ECOLI", "B;C": "B +1"}
    assert proteins.loc[header, "last_residue"] == 16


def test_the_strongest_feature_is_weight_times_distance_from_the_mean(stored):
    svms = load_svms(V1 / "model")
    shuffled = replace(stored, features=stored.features[::-1].reset_index(drop=True))
    strongest = score_details(shuffled, shuffled.csms.loc[[7]], svms).loc[7]
    svm = svms[stored.csms.loc[7, "svm_model"]]
    features = stored.features[list(svm.features)]
    amounts = svm.weights * (features.loc[7] - features.mean())
    assert strongest["feature0"] == feature_name(amounts.abs().idxmax())
    assert strongest["shap0"] == pytest.approx(max(amounts, key=abs))
    assert strongest["base"] + amounts.sum() == pytest.approx(stored.csms.loc[7, "svm"])


def test_svms_of_another_run_explain_nothing(stored):
    svms = [
        replace(svm, intercept=svm.intercept + 1) for svm in load_svms(V1 / "model")
    ]
    assert score_details(stored, stored.csms, svms).empty


def test_a_full_page_drops_further_matches_first_and_says_so(stored, monkeypatch):
    content = sections.link_sections(stored, [], None)[0].blocks[0].content
    monkeypatch.setattr(
        sections,
        "_TOTAL_MEGABYTES",
        len(json.dumps(content, separators=",:")) / 1e6 - 0.001,
    )
    link_map, note = sections.link_sections(stored, [], None)[0].blocks
    keys = {
        table: next(
            column["values"]
            for column in link_map.content[table]
            if column["name"] == "key"
        )
        for table in ("links", "matches")
    }
    whole = len(link_hierarchy(stored).matches)
    assert set(keys["links"]) == set(keys["matches"])
    assert f"leaves out {whole - len(keys['matches'])} of {whole} matches" in note.text


def test_the_viewer_has_each_links_best_match_with_its_own_peaks(with_spectra):
    results, spectra, acquisition = with_spectra
    best = best_matches(results)
    assert (
        spectra.links
        == len(best)
        == results.summary.counts["residue_pairs"].after["all"].TT
    )
    assert list(spectra.packed) == [
        psmid for psmid in best["PSMID"] if psmid != results.csms["PSMID"].iloc[-1]
    ]
    assert sum(spectra.skipped.values()) == 1

    checked = 0
    measured = {
        (spectrum.run, spectrum.scan): spectrum for spectrum in acquisition.spectra
    }
    for match in best[best["PSMID"].isin(spectra.packed)].itertuples():
        spectrum = unpacked(spectra.packed[match.PSMID])
        mz = np.cumsum(spectrum["peaks"]["mz_step"]) / 1000
        assert (
            np.abs(mz[:, None] - measured[match.run, match.scan].mz).min(axis=1).max()
            < 0.00051
        )
        assert len(mz) + spectrum["peaks_left_out"] == len(
            measured[match.run, match.scan].mz
        )
        ions = pd.DataFrame(spectrum["ions"])
        if match.PepSeq1.endswith("R") and "y1" in set(
            ions.query("peptide == 1")["name"]
        ):
            y1 = ions.query("peptide == 1 and name == 'y1'").iloc[0]
            assert mz[y1["peak"]] == pytest.approx(175.119, abs=0.005)
            assert y1["bond"] == 1 - len(spectrum["peptides"][0]["residues"])
            checked += 1
    assert checked


def test_spectra_that_do_not_fit_are_counted(with_spectra, monkeypatch):
    results, spectra, _ = with_spectra
    monkeypatch.setattr(
        sections, "_TOTAL_MEGABYTES", sections._LEAST_MATCH_MEGABYTES + 0.015
    )
    viewer, note = sections.link_sections(results, [], spectra)[1].blocks
    assert list(viewer.spectra) == list(spectra.packed)[: len(viewer.spectra)]
    assert f"{len(spectra.packed) - len(viewer.spectra)} were left out" in note.text
    assert "1 could not be annotated" in note.text


def test_an_unreadable_peak_list_costs_only_the_spectra(with_spectra, tmp_path, caplog):
    spectra = annotate_best_matches(
        with_spectra[0], [tmp_path / "gone.mgf"], SearchSettings()
    )
    assert spectra.skipped == {"a peak list cannot be read": spectra.links}
    assert "gone.mgf" in caplog.text


def test_stored_spectra_belong_to_one_run(with_spectra, tmp_path, caplog):
    spectra = with_spectra[1]
    write_annotated_spectra(spectra, "a1", tmp_path)
    assert read_annotated_spectra(tmp_path, "a1") == spectra
    assert read_annotated_spectra(tmp_path, "b2") is None
    (tmp_path / "report_sections" / "spectra.json").write_text(
        '{"format": 1, "run_id": "a1", "packed": 3}'
    )
    assert read_annotated_spectra(tmp_path, "a1") is None
    assert "spectra.json is damaged" in caplog.text
