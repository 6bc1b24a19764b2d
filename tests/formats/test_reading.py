"""Our own table and plain ones: what must be there, decoys, several files, and bad input."""

import pandas as pd
import pytest

from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import COLUMNS, decoy_count
from xirtlike.runtime.errors import InputError


def without(table, *names):
    rows = [line.split(",") for line in table.splitlines()]
    return "\n".join(
        ",".join(c for c, name in zip(row, rows[0], strict=True) if name not in names)
        for row in rows
    )


def test_our_table_has_its_columns_and_types(read, table):
    matches = read(table)
    assert list(matches) == [*COLUMNS, "rp"]
    assert matches.iloc[1].tolist() == [
        *(
            "b",
            "run1",
            1400,
            4,
            "ACcmKR",
            "LLKAR",
            3,
            3,
            "P1;P3",
            "REV_P2",
            "5;7",
            "40",
        ),
        *(False, True, False, True, False, "", 3.75, 30.5),
    ]
    assert matches.dtypes[["scan", "LinkPos1", "isTT", "run"]].tolist() == [
        "Int64",
        "Int64",
        bool,
        "str",
    ]


def test_what_we_write_reads_back_the_same(read, table, tmp_path):
    matches = read(table.replace("run1", '"=a,b.mgf"')).assign(note=["007", "", "@x"])
    assert matches["run"][0] == "=a,b.mgf"
    write_table(matches, tmp_path / "out.csv")
    pd.testing.assert_frame_equal(read_matches(tmp_path / "out.csv"), matches)


def test_a_frame_reads_like_its_file_and_is_left_alone(read, save, table):
    frame = pd.read_csv(save(table)).set_axis([7, 7, 2])
    before = frame.copy()
    pd.testing.assert_frame_equal(read_matches(frame), read(table))
    pd.testing.assert_frame_equal(read_matches(read(table)), read(table))
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "1400,4",
            "1400,PEPTIDE",
            "line 3, column 'Charge': 'PEPTIDE' is not a whole number",
        ),
        ("1400,4", "1400,2.5", "line 3, column 'Charge': 2.5 is not a whole number"),
        ("1400,4", "1400,1400", "line 3, column 'Charge': 1400 is not a charge"),
        (
            "SEKR,4,3",
            "SEKR,4,5",
            "line 2, column 'LinkPos2': link site 5 is outside SEKR",
        ),
        ("SEKR,4,3", "SEKR,0,3", "line 2, column 'LinkPos1': .*link_site_base"),
        (
            "SEKR,4,3",
            "SEKR,,3",
            "line 2, column 'LinkPos1': the link site of PEPKMoxR is missing",
        ),
        ("GKAR", "GK?AR", "line 4, column 'PepSeq1': 'GK.AR' is not a peptide"),
        (
            "GKAR",
            "K" * 201,
            "line 4, column 'PepSeq1': a peptide has 201 residues; the limit is 200",
        ),
        (",SEKR,", ",,", "line 2, column 'PepSeq2': the second peptide is missing"),
        (
            "False,True",
            "False,maybe",
            "line 3, column 'Decoy2': 'maybe' is neither true nor false",
        ),
        ("3.75", "inf", "line 3, column 'Score': the number is infinite"),
        ("3.75", '"3,75"', "column 'Score': .* another decimal mark"),
        (",5;7,", ",5;x,", "line 3, column 'PepPos1': '5;x' is not a position"),
        ("Score,rp", "Score,Score", "two different columns named 'Score'"),
        (
            "1.5,41\n",
            "1.5,41\nTotal" + "," * 14 + "17.75,\n",
            "line 5, column 'PepSeq1': the peptide is missing",
        ),
    ],
)
def test_a_bad_cell_is_named_by_line_and_column(read, table, old, new, message):
    with pytest.raises(InputError, match=message):
        read(table.replace(old, new))


@pytest.mark.parametrize(
    "name", ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "Score"]
)
def test_a_missing_column_is_named(read, table, name):
    with pytest.raises(InputError, match=f"column '{name}'"):
        read(without(table, name), purpose="fdr")


def test_a_header_alone_is_refused(read, table):
    with pytest.raises(InputError, match="no rows"):
        read(table.splitlines()[0])


def test_a_number_that_reads_both_ways_needs_the_setting(read):
    text = "sequence\tScore\nPEPK\t1,234\nPEPR\t12,500\n"
    with pytest.raises(
        InputError, match=r"line 2, column 'Score': '1,234' can be 1234 or 1\.234"
    ):
        read(text)
    assert read(text, decimal_mark=",")["Score"].tolist() == [1.234, 12.5]


def test_predict_needs_only_peptides_and_sites(read):
    matches = read(
        "peptide1,peptide2,site1,site2\nPEPKR,SEKR,4,3\nLINEAR,,,\n", purpose="predict"
    )
    assert matches["LinkPos2"].tolist() == [3, pd.NA]
    assert (
        matches["isTT"].all()
        and matches["Score"].isna().all()
        and matches["PSMID"].tolist() == ["1", "2"]
    )


@pytest.mark.parametrize(
    ("false", "true"),
    [
        ("0", "1"),
        ("false", "TRUE"),
        ("target", "decoy"),
        ("T", "D"),
        ("", "+"),
        ("1", "-1"),
        ("-1", "1"),
        ("no", "yes"),
    ],
)
def test_decoy_flags_in_any_words(read, table, false, true):
    assert decoy_count(
        read(table.replace("False", false).replace("True", true))
    ).tolist() == [0, 1, 2]


def test_a_column_of_nothing_but_t_means_target(read):
    text = "PepSeq1,PepSeq2,LinkPos1,LinkPos2,Decoy1,Decoy2\nAKR,GKR,2,2,T,T\nAKR,SKR,2,2,T,D\n"
    assert decoy_count(read(text)).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("ours", "target", "decoy"), [("isTT", "1", "-1"), ("isDecoy", "target", "decoy")]
)
def test_one_label_for_the_pair_can_be_mapped(read, ours, target, decoy):
    text = f"PepSeq1,PepSeq2,LinkPos1,LinkPos2,Label\nAKR,GKR,2,2,{target}\nAKR,SKR,2,2,{decoy}\n"
    assert decoy_count(read(text, columns={ours: "Label"})).tolist() == [0, 1]


def test_signs_without_decoy_accessions_go_by_the_rarer_with_a_warning(read, caplog):
    text = "PepSeq1,PepSeq2,LinkPos1,LinkPos2,Decoy1,Decoy2\nAKR,GKR,2,2,1,1\nAKR,SKR,2,2,1,-1\n"
    assert decoy_count(read(text)).tolist() == [0, 1]
    assert "The rarer, -1" in caplog.text


@pytest.mark.parametrize(
    "prefix", ["REV_", "REV__", "DECOY1_", "decoy:", "Reverse_", "RAN_"]
)
def test_usual_prefixes_mark_decoys_without_flags(read, table, prefix):
    text = without(table, "Decoy1", "Decoy2").replace("REV_", prefix)
    assert decoy_count(read(text)).tolist() == [0, 1, 2]


def test_a_real_protein_named_like_a_decoy_is_a_target(read, table):
    assert read(without(table, "Decoy1", "Decoy2").replace("P1,P2", "P1,RAN_HUMAN"))[
        "isTT"
    ][0]


def test_an_unusual_prefix_is_suggested_and_then_understood(read, table):
    text = without(table, "Decoy1", "Decoy2").replace("REV_", "fake.")
    with pytest.raises(InputError, match=r"no decoys.*If 'fake\.' marks its decoys"):
        read(text, purpose="fdr")
    pd.testing.assert_frame_equal(read(text, decoy_prefix="fake."), read(table))


def test_a_peptide_in_a_target_and_a_decoy_protein_is_a_target(read, table):
    mixed = table.replace("REV_P2,5;7,40", "REV_P2;P4,5;7,40;90")
    for text in (mixed, without(mixed, "Decoy1", "Decoy2")):
        assert read(text).loc[
            1, ["Protein2", "PepPos2", "Decoy2", "isTT"]
        ].tolist() == [
            "P4",
            "90",
            False,
            True,
        ]


def test_flags_that_contradict_each_other_are_refused(read, table):
    with pytest.raises(InputError, match=r"row 2, column 'isTT': .* disagree"):
        read_matches(read(table).assign(isTT=True, isTD=False, isDD=False))


def test_a_table_without_decoys_serves_training_but_not_fdr(read, table):
    targets = "\n".join(table.splitlines()[:2])
    assert len(read(targets, purpose="train")) == 1
    with pytest.raises(InputError, match=r"has no decoys.*before any FDR filter"):
        read(targets, purpose="fdr")


def test_any_table_reads_through_a_mapping(read):
    text = "alpha,beta,p,q,E,Score,t\nPEPKR,SEKR,3,2,0.001,other,600\n"
    columns = {
        "PepSeq1": "alpha",
        "pepseq2": "Beta",
        "LinkPos1": "p",
        "LinkPos2": "q",
        "Score": "E",
        "rp": "t",
    }
    row = read(
        text,
        columns=columns,
        lower_score_is_better=True,
        link_site_base=0,
        time_unit="seconds",
    ).iloc[0]
    assert row[["LinkPos1", "LinkPos2", "Score", "rp", "input_Score"]].tolist() == [
        4,
        3,
        3,
        10,
        "other",
    ]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Scor": "rp"}, "Write ours first|Did you mean 'Score'"),
        ({"scx": "Fraction"}, "no column 'Fraction'"),
    ],
)
def test_a_faulty_mapping_is_explained(read, table, columns, message):
    with pytest.raises(InputError, match=message):
        read(table, columns=columns)


def test_repeated_identifiers_of_several_files_are_made_unique(save, table, caplog):
    matches = read_matches(
        [save(table, "one.csv"), save(table.replace("rp", "note"), "two.csv")]
    )
    assert matches["PSMID"].tolist() == ["a", "b", "c", "a#2", "b#2", "c#2"]
    assert matches["note"].tolist()[2:4] == ["", "21.25"]
    assert "3 PSMIDs repeat" in caplog.text


def test_a_file_given_twice_is_refused(save, table):
    with pytest.raises(InputError, match="given twice"):
        read_matches([save(table), save(table).parent])


def test_a_folder_gives_its_results_and_says_what_it_skips(
    save, table, tmp_path, caplog
):
    (
        save(table, "one.csv"),
        save("Searched on Monday.\n", "notes.txt"),
        save(">P1\nPEPK\n", "db.fasta"),
    )
    assert len(read_matches(tmp_path)) == 3
    assert "notes.txt was skipped" in caplog.text
    save(table + "d,too,few\n", "two.csv")
    with pytest.raises(InputError, match=r"two\.csv, line 5"):
        read_matches(tmp_path)


def test_results_of_an_earlier_run_are_set_aside(read, table):
    earlier = read(table).assign(q_value=0.0, rp_predicted=1.0, excluded="mine")
    assert "q_value" in read_matches(earlier)
    assert list(read_matches(earlier, purpose="fdr"))[-3:] == [
        "input_q_value",
        "input_rp_predicted",
        "excluded",
    ]


def test_lower_ranks_without_a_scan_are_excluded(read):
    assert read("sequence,rank\nPEPK,1\nPEPR,2\n")["excluded"].tolist() == [
        "",
        "a lower rank of its spectrum",
    ]


def test_an_unknown_modification_warns_once_and_its_rows_stay(read, table, caplog):
    matches = read(
        table.replace("SEKR", "S(Odd thing)EKR").replace("AKGR", "A[Odd thing]KGR")
    )
    assert matches["PepSeq2"].tolist() == ["Sodd_thingEKR", "LLKAR", "Aodd_thingKGR"]
    assert caplog.text.count("odd_thing") == 1


def test_one_crosslinker_and_one_run_get_one_spelling(read):
    matches = read(
        "run,PepSeq1,Crosslinker\nM\u00fc,AKR,BS3\nMu\u0308,GKR,bs-3\nM\u00fc,SKR,BS3\n"
    )
    assert set(matches["run"]) == {"M\u00fc"}
    assert set(matches["Crosslinker"]) == {"BS3"}


def test_the_group_of_a_match_is_read_under_any_spelling(read):
    assert read("PepSeq1,FDR GROUP\nAKR,self\n")["fdrGroup"].tolist() == ["self"]


def test_an_engines_own_numbers_survive_a_spreadsheet(read):
    matches = read(
        "PepSeq1;Score;mass;count;ratio\n"
        "AKR;1,5;1.234,5;5.644;3.011e+00\n"
        "GKR;2,5;2.000,25;6.000;#NAME?\n"
    )
    numbers = matches[["mass", "count", "ratio"]].astype(float).fillna(-1)
    assert numbers.to_numpy().tolist() == [[1234.5, 5644, 3.011], [2000.25, 6000, -1]]
