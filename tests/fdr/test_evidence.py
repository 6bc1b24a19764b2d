"""What a link rests on: ids, spectra, fragments, context and sites."""

import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.accepted import cut_again
from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import NewScores, estimate_fdr
from xirtlike.fdr.items import ID_COLUMNS, LEVELS
from xirtlike.fdr.settings import FdrSettings
from xirtlike.matches import content_order, take_rows
from xirtlike.runtime.errors import InputError

PAIR = {
    "PepSeq1": "AKAVEDGLR",
    "PepSeq2": "GKGR",
    "Protein1": "A",
    "Protein2": "B",
    "PepPos1": "11",
    "PepPos2": "51",
}


def estimate(matches, new=None, **settings):
    settings = FdrSettings(**{"estimate": "counted"} | settings)
    return estimate_fdr(matches, set_up_competition(matches, settings), new)


def swap(row):
    other = {"1": "2", "2": "1"}
    return {
        name[:-1] + other.get(name[-1], name[-1]): cell for name, cell in row.items()
    }


def fragments(first, second):
    return {"PepFragments1": first, "PepFragments2": second}


def test_ids_join_the_levels_and_spectra_are_the_rows_with_an_id(table):
    longer = {"PepSeq1": "RAKAVEDGLR", "PepPos1": "10", "LinkPos1": 3}
    rows = [
        PAIR | fragments(9, 2) | {"Score": 9},
        swap(PAIR) | fragments(4, 5) | {"Score": 8, "run": "second"},
        PAIR | longer | fragments(3, 3) | {"Score": 7},
        PAIR | fragments(1, 1) | {"Score": 6, "PepSeq2": "LKLR", "PepPos2": "71"},
        {"kind": "TD", "Score": 2},
        PAIR | fragments(8, 8) | {"Score": 1},  # below the lower cut
    ]
    result = estimate(table(rows))
    evidence = ["spectra", "peptide_pairs", "runs", "worse_peptide_fragments"]
    assert result.peptide_pairs[evidence].values.tolist() == [
        [2, 1, 2, 4],
        [1, 1, 1, 3],
        [1, 1, 1, 1],
    ]
    assert result.residue_pairs[evidence].values.tolist() == [
        [3, 2, 2, 4],
        [1, 1, 1, 1],
    ]
    assert result.ppis[evidence].values.tolist() == [[4, 3, 2, 4]]
    assert result.peptide_pairs["residue_pair_id"].tolist() == [1, 1, 2]
    assert result.residue_pairs["ppi_id"].tolist() == [1, 1]
    for level, column in ID_COLUMNS.items():
        spectra = getattr(result, level).set_index(column)["spectra"]
        assert result.csms[column].value_counts().to_dict() == spectra.to_dict()


def test_a_peptide_with_few_fragments_leaves_its_match_out(table):
    rows = [fragments(9, 2), fragments(2, 9) | {"kind": "TD"}, fragments(3, 3), {}]
    excluded = estimate(table(rows), min_fragments=3).csms["excluded"]
    assert excluded.tolist() == ["too few fragments"] * 2 + ["", ""]
    with pytest.raises(InputError, match="PepFragments1"):
        estimate(table([{}]), min_fragments=3)


@pytest.mark.parametrize(("kind", "second"), [("TT", "A"), ("TD", "REV_A")])
def test_consecutive_peptides_stay_if_their_spectrum_tells(table, kind, second):
    row = PAIR | {"kind": kind, "Protein2": second, "PepPos2": "20"}
    rows = [row | {"ConsecutiveDelta": delta} for delta in (12.0, 2.0, np.nan)]
    excluded = set_up_competition(table(rows)).excluded
    assert excluded.tolist() == ["", "consecutive peptides", "consecutive peptides"]


def test_a_link_that_passes_only_with_context_says_so(table):
    matches = table([{}, {}, {"kind": "TD"}])
    without = NewScores(np.array([3.0, 1, 2]))
    result = estimate(
        matches, NewScores(np.array([3.0, 2, 1]), without_context=without)
    )
    assert result.csms["needs_context"].tolist() == [False, True, False]
    assert result.residue_pairs["needs_context"].tolist() == [False, True]
    assert not estimate(matches).residue_pairs["needs_context"].any()


@pytest.mark.parametrize("kind", ["smooth", "counted"])
def test_cutting_again_gives_what_that_cut_would_have(table, kind):
    rng = np.random.default_rng(0)
    kinds = rng.choice(["TT", "TD", "DD"], 300, p=[0.75, 0.2, 0.05])
    score = rng.normal(0, 1, 300) + 3 * (kinds == "TT") * (rng.random(300) < 0.8)
    matches = table(
        [{"kind": k, "Score": s} for k, s in zip(kinds, score, strict=True)]
    )
    new = NewScores(score, without_context=NewScores(score + rng.normal(0, 1, 300)))
    first, wanted = (
        estimate(matches, new, estimate=kind, cut=cut) for cut in (0.01, 0.04)
    )
    tables = {level: getattr(first, level) for level in LEVELS}
    tables["csms"] = matches.assign(rescored=score, **first.csms)
    again = cut_again(tables, FdrSettings(estimate=kind, cut=0.04))
    assert again.counts == wanted.counts != first.counts
    assert again.summary == wanted.summary
    pd.testing.assert_frame_equal(again.residue_pairs, wanted.residue_pairs)


@pytest.mark.parametrize(
    ("blank", "levels"),
    [("PepPos", ["residue_pairs"]), ("Protein", ["residue_pairs", "ppis"])],
)
def test_a_level_that_cannot_be_formed_is_empty(table, caplog, blank, levels):
    matches = table([{"Score": 3}, {"Score": 2}, {"kind": "TD"}])
    result = estimate(matches.assign(**{f"{blank}1": "", f"{blank}2": ""}))
    assert result.summary.unformed_levels == levels and "--fasta" in caplog.text
    for level in ID_COLUMNS:
        assert getattr(result, level).empty == (level in levels)


def test_no_tie_hangs_on_the_name_of_a_run_or_the_order_of_the_peptides(table):
    kinds = ["TT", "TD"] * 100
    matches = table([{"scan": n // 2, "kind": kind} for n, kind in enumerate(kinds)])
    changed = matches.rename(columns=lambda name: next(iter(swap({name: 0}))))
    changed = changed.assign(run="renamed", PSMID="x" + matches["PSMID"])
    order = content_order(matches)
    assert (content_order(changed) == order).all()
    one, other = (
        set_up_competition(take_rows(each, order)) for each in (matches, changed)
    )
    assert one.excluded.equals(other.excluded)
    assert (one.keys.peptides == other.keys.peptides[::-1]).all()
    assert (one.keys.proteins == other.keys.proteins[::-1]).all()


def seen(site, chances, **cells):
    """A match of PAIR whose second site is certain."""
    return PAIR | {
        "LinkPos1": site,
        "LinkPos2": 2,
        "SiteProbability1": chances[site],
        "SiteCandidates1": ";".join(map(str, chances)),
        "SiteProbabilities1": ";".join(map(str, chances.values())),
        "SiteProbability2": 1.0,
        "SiteCandidates2": "2",
        "SiteProbabilities2": "1",
        **cells,
    }


def first_sites(table, rows):
    links = estimate(table(rows)).residue_pairs.set_index("ProteinLinkPos1")
    assert (links["SiteProbability2"] == 1).all() and (
        links["SiteCandidates2"] == "52"
    ).all()
    columns = zip(links["SiteProbability1"], links["SiteCandidates1"], strict=True)
    return dict(zip(links.index, columns, strict=True))


def test_repeats_of_a_guess_stay_a_guess(table):
    rows = [seen(4, {4: 0.6, 5: 0.4})] * 10
    assert first_sites(table, rows) == {"14": (0.6, "14;15")}


def test_two_spectra_settle_together_what_neither_settles(table):
    rows = [seen(5, {5: 0.5, 6: 0.5}, Score=2), swap(seen(4, {4: 0.5, 5: 0.5}))]
    links = estimate(table(rows)).residue_pairs
    assert links["SiteProbability1"].tolist() == [1, 1]
    assert links["SiteCandidates1"].tolist() == ["15", "52"]
    assert links["SiteProbability2"].tolist() == [1, 0.5]
    assert links["SiteCandidates2"].tolist() == ["52", "14;15"]


def test_a_spectrum_that_a_measured_link_explains_settles_no_other(table):
    rows = [seen(5, {5: 0.5, 6: 0.5}), seen(4, {4: 0.5, 5: 0.5}), seen(4, {4: 1.0})]
    assert first_sites(table, rows) == {"14": (1, "14"), "15": (0.5, "15;16")}


def test_spectra_that_contradict_a_site_do_not_settle_it(table):
    rows = [seen(5, {4: 0.98, 5: 0.02}), seen(5, {6: 0.99, 5: 0.01})]
    assert first_sites(table, rows) == {"15": (0.02, "14;15")}


def test_candidates_are_positions_in_the_protein_listed_first(table):
    rows = [seen(4, {4: 0.7, 5: 0.3}, Protein1="C;A", PepPos1="101;11")]
    assert first_sites(table, rows) == {"104;14": (0.7, "104;105")}


def test_a_link_without_a_spectrum_has_no_site_probability(table):
    links = estimate(table([seen(4, {4: 1.0}, Score=2), {}])).residue_pairs
    assert links["SiteProbability1"].isna().tolist() == [False, True]
    assert "SiteProbability1" not in estimate(table([{}])).residue_pairs
