"""One invented match in each layout: AMoxKCcmR at 11 of P1 with GSKR at 21 of P2, both linked at site 3."""

import pytest

from xirtlike.formats.results.reading import read_matches
from xirtlike.matches import decoy_count
from xirtlike.runtime.errors import InputError


def tabbed(*rows):
    return "".join(row.replace("|", "\t") + "\n" for row in rows)


KOJAK = (
    "Scan Number|Ret Time|Charge|PSM Mass|Score|dScore|Peptide #1|Linked AA #1|"
    "Protein #1|Protein #1 Site|Peptide #2|Linked AA #2|Protein #2|Protein #2 Site"
)
DISCOVERER = (
    "Spectrum File|First Scan|Charge|RT [min]|Crosslinker|Sequence A|Modifications A|"
)
DISCOVERER += (
    "Crosslinker Position A|Sequence B|Modifications B|Crosslinker Position B|"
)
DISCOVERED = "run.raw|7|3|10|DSS|AMKCR|K3(DSS);M2(Oxidation);C4(Carbamidomethyl)|3|GSKR|K3(DSS)|3|"
PLINK = "Order,Title,Charge,Peptide,Peptide_Type,Modifications,Score,Proteins"
PLINKED = "1,run.7.7.3.0.dta,3,GSKR(3)-AMKCR(3),3,Oxidation[M](9);Carbamidomethyl[C](11),1e-5,P2(23)-P1 (13)/"
IDXML = """<IdXML><IdentificationRun><ProteinIdentification><ProteinHit id="H" accession="P1"/>
<UserParam name="spectra_data" value="[file://run.mzML]"/></ProteinIdentification>
<PeptideIdentification RT="600" spectrum_reference="scan=7">
<PeptideHit score="5" sequence="AM(Oxidation)KC(Carbamidomethyl)R" charge="3" start="10" protein_refs="H">
<UserParam name="xl_type" value="cross-link"/><UserParam name="xl_pos1" value="2"/>
<UserParam name="xl_pos2" value="2"/><UserParam name="sequence_beta" value="GSKR"/>
<UserParam name="accessions_beta" value="P2"/><UserParam name="BetaPepEv:start" value="20"/>
<UserParam name="xl_target_decoy_alpha" value="target+decoy"/></PeptideHit>
</PeptideIdentification></IdentificationRun></IdXML>"""

LAYOUTS = {
    "xiSEARCH 1": "Run,Scan,PrecoursorCharge,ElutionStart,Peptide1,Link1,Protein1,Start1,"
    "Peptide2,Link2,Protein2,Start2,MatchScore,match score\n"
    "run,7,3,600,K.AMoxKCcmR.Ccm,3,P1,11,-.GSKR.A,3,P2,21,99,5\n",
    "xiSEARCH 2": "run_name,scan_number,precursor_charge,match_score,sequence_p1,link_pos_p1,protein_p1,"
    "start_pos_p1,base_sequence_p2,mods_p2,mod_pos_p2,link_pos_p2,protein_p2,start_pos_p2\n"
    "run,7,3,5,AoxMKcmCR,3,P1,11,GSKR,,,3,P2,21\n",
    "xiFDR": "run,scan,PeakListFileName,Charge,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,"
    "PepPos2,Score,RetentionTime,fdrGroup,PeptidePairFDR\n"
    ",7,run.mgf,3,AMoxKCcmR,GSKR,3,3,P1,P2,11,21,5,600,between,0\n",
    "Kojak": tabbed(
        "Kojak version 2.1.0", KOJAK, "7|10|3||5|1|AM[15.99]KCR|3|P1|13|GSKR|3|P2|23"
    ),
    "Kojak 1": tabbed(
        "Scan Number|Charge|Score|dScore|Peptide #1|Link #1|Protein #1|Peptide #2|Link #2|Protein #2",
        "7|3|5|1|AM[15.99]KCR|3|>P1(13);|GSKR|3|P2(23);",
    ),
    "MS Annika": tabbed(
        DISCOVERER
        + "Accession A|Accession B|A in protein|B in protein|Combined Score|Alpha T/D|Beta T/D",
        DISCOVERED + "P1|P2|10|20|5|T|T",
    ),
    "XlinkX": tabbed(
        DISCOVERER
        + "Protein Accession A|Protein Accession B|Leading Protein Position A|"
        "Leading Protein Position B|XlinkX Score",
        DISCOVERED + "P1|P2|13|23|5",
    ),
    "MeroX": "Score;Charge;Peptide 1;Protein 1;From;Peptide2;Protein 2;From;Scan number;"
    "Retention time in sec;best linkage position peptide 1;best linkage position peptide 2\n"
    "5;3;[AmKBR];>P1;11;[GSKR};>P2;21;7~run;600;K3;K3\n",
    "Scout": "Class,ScanNumber,Charge,AlphaPeptide,BetaPeptide,AlphaPos,BetaPos,AlphaMappings,BetaMappings,"
    "Alpha protein(s) position(s),Beta protein(s) position(s),XLScore,ClassificationScore,FileName\n"
    "FullTarget,7,3,AM(+15.994900)KC(+57.021460)R,GSKR,2,2,P1,P2,13,23,99,5,C:\\data\\run.raw\n",
    "MaxLynx": tabbed(
        "Raw file|Scan number|Charge|Score|Sequence1|Modified sequence1|Modified sequence2|"
        "Proteins1|Proteins2|Peptide index of Crosslink 1|Peptide index of Crosslink 2|"
        "Protein index of Crosslink 1|Protein index of Crosslink 2|Decoy",
        "run|7|3|5|AMKCR|_AM(Oxidation (M))KCR_|_GSKR_|P1|P2|3|3|13|23|",
    ),
    "Prospector": tabbed(
        "Fraction|MSMS Info|z|RT|Score|DB Peptide 1|Peptide 1|Peptide 2|Acc 1|Acc 2|XLink AA 1|XLink AA 2",
        "run|7|3|10|5|MAMKCR|M(Met-loss)AM(Oxidation)K(+DSS)C(Carbamidomethyl)R|"
        "GSK(+DSS)R+Incorrect Mono 1Da|P1|P2|13|23",
    ),
    "OpenPepXL": IDXML,
}


@pytest.mark.parametrize("engine", LAYOUTS)
def test_every_engine_gives_the_same_match(read, engine):
    row = read(LAYOUTS[engine], "run.txt").iloc[0]
    assert row["run":"isTT"].tolist() == [
        *(
            "run",
            7,
            3,
            "AMoxKCcmR",
            "GSKR",
            3,
            3,
            "P1",
            "P2",
            "11",
            "21",
            False,
            False,
            True,
        )
    ]
    assert row["Score"] == 5
    assert row.get("rp") == (
        None if engine in ("xiSEARCH 2", "Kojak 1", "Scout", "MaxLynx") else 10
    )


def test_plink_counts_modifications_through_both_peptides_and_turns_its_score(read):
    row = read(f"{PLINK}\n{PLINKED}\n").iloc[0]
    assert row[["run", "scan", "PepSeq2", "Protein2", "PepPos2", "Score"]].tolist() == [
        *("run", 7, "AMoxKCcmR", "P1", "11", 5)
    ]
    assert read(f"{PLINK},Alpha_Seq_Coverage\n{PLINKED},1\n")["Score"][0] == 1e-5


@pytest.mark.parametrize(("scores", "best"), [((0.001, 0.9), 3), ((0.9, 0.001), 0.9)])
def test_unfiltered_plink_shows_which_way_its_score_runs(read, scores, best):
    matches = read(
        "Title,Peptide,Modifications,SVM_Score,Score,Target_Decoy,Proteins,Protein_Type\n"
        f"r.1.1.3.0.dta,AKR(2)-GKR(2),null,4,{scores[0]},2,A(5)-B-2(9)/C(6)-B-2(9)/,2\n"
        f"r.2.2.3.0.dta,AKR(2)-SKR(2),null,-2,{scores[1]},1,,1\n"
    )
    assert matches["Score"][0] == best > matches["Score"][1]
    assert matches.loc[0, ["Protein1", "PepPos1", "Protein2"]].tolist() == [
        "A;C",
        "4;5",
        "B-2",
    ]
    assert matches.loc[1, ["isTD", "Decoy1", "Decoy2", "fdrGroup"]].tolist() == [
        True,
        False,
        False,
        "self",
    ]


def test_filtered_plink_names_the_unfiltered_file(read):
    with pytest.raises(InputError, match=r"no decoys.*`reports` folder, db_2024\.csv"):
        read(
            f"{PLINK}\n{PLINKED}\n", "db_2024.filtered_cross-linked_spectra.csv", "fdr"
        )


def test_a_folder_of_plink_reports_counts_each_match_once(save, tmp_path):
    save(f"{PLINK},Target_Decoy\n{PLINKED},2\n", "db.csv")
    save(f"{PLINK}\n{PLINKED}\n", "db.filtered_cross-linked_spectra.csv")
    save(
        "Peptide_Order,Peptide\n,Spectrum_Order,Title,Score\n1,AKR(2)-GKR(2)\n,1,r.1.1.3,0.1\n",
        "db.peptides.csv",
    )
    assert len(read_matches(tmp_path)) == 1


def test_plinks_file_numbers_tell_runs_apart_where_titles_do_not(read):
    row = PLINKED.replace("run.7.7.3.0.dta", "scan=7")
    matches = read(f"{PLINK},FileID\n{row},0\n{row},1\n", "db.csv")
    assert matches["run"].tolist() == ["db@0", "db@1"]


@pytest.mark.parametrize(
    ("shift", "cysteine"), [(57.0215, "Ccm"), (45.9877, "Cmmts"), (0, "C")]
)
def test_an_unwritten_fixed_modification_is_found_from_the_masses(
    read, shift, cysteine
):
    plain = 373.2438 + 359.2281 + 138.0681  # AKR, GKR and the linker
    text = tabbed(
        KOJAK,
        f"1|1|3|{plain}|5|1|AKR|2|P1|2|GKR|2|P2|2",
        f"2|1|3|{plain + 103.0092 + shift}|5|1|AKCR|2|P1|2|GKR|2|P2|2",
    )
    assert read(text)["PepSeq1"][1] == f"AK{cysteine}R"
    assert read(text, fixed_modifications={"A": "+1.5"})["PepSeq1"][1] == "A(+1.5)KCR"


def test_percolator_rows_spill_their_proteins(read):
    matches = read(
        tabbed(
            "SpecId|Label|scannr|Score|Charge2|Charge3|Peptide|Proteins",
            "T-my-run-7-10.50|1|7|5|0|1|-.AKR(2)--GSKR(3).-|P1|P2",
            "D-my-run-8-11.00|-1|8|4|1|0|-.AKR(2)--GSKR(3).-|P1|DECOY0_P2",
            "D-my-run-9-12.00|-1|9|3|1|0|-.AKR(2)--GSKR(3).-|DECOY0_P1|DECOY0_P2",
        ),
        "x.inter.pin",
    )
    assert matches.loc[0, ["run", "Charge", "LinkPos2", "Protein2", "rp"]].tolist() == [
        "my-run",
        3,
        3,
        "P2",
        10.5,
    ]
    assert decoy_count(matches).tolist() == [0, 1, 2]


@pytest.mark.parametrize("sites", ["2,1", "3,2"])
def test_xirt_input_counts_from_whichever_base_suits_the_residues(read, sites):
    text = (
        "PSMID,Peptide1,Peptide2,LinkPos1,LinkPos2,Fasta1,Fasta2,score,isTT,isTD,isDD\n"
    )
    row = read(
        text
        + f"1,MTKELR,AKGR,{sites},sp|P1|A alpha; beta;sp|P3|C c,P2,5,False,True,False\n"
    ).iloc[0]
    assert row[["LinkPos1", "LinkPos2", "Protein1", "isTD"]].tolist() == [
        3,
        2,
        "sp|P1|A;sp|P3|C",
        True,
    ]


def test_xisearch_without_its_score_is_not_read_by_a_sub_score(read):
    with pytest.raises(InputError, match="no column 'match score'"):
        read(LAYOUTS["xiSEARCH 1"].replace("match score", "other"))


def test_scores_of_two_engines_are_not_pooled(save):
    files = [save(LAYOUTS[engine], f"{engine}.txt") for engine in ("Kojak", "Scout")]
    with pytest.raises(InputError, match=r"different kinds \(Kojak, Scout\)"):
        read_matches(files, purpose="fdr")


def test_a_fasta_tells_the_decoy_peptides_of_xlinkx_whatever_i_and_l(
    read, save, caplog
):
    pairs = (("ALKDR", "EKSGR"), ("DKLAR", "EKSGR"))
    rows = (f"run.raw|7|3|10|DSS|{first}||3|{second}||2|5" for first, second in pairs)
    text = tabbed(DISCOVERER + "XlinkX Score", *rows)
    assert decoy_count(read(text)).tolist() == [1, 1] and "input.fasta" in caplog.text
    matches = read(
        text, fasta=save(">sp|P1|A\nMMAIKDRW\n>sp|P2|B\nGSKERW\n", "db.fasta")
    )
    assert decoy_count(matches).tolist() == [1, 2]
    assert matches.loc[0, ["Protein1", "PepPos1", "Protein2", "Decoy2"]].tolist() == [
        "P1",
        "3",
        "REV_P2",
        True,
    ]


def test_a_fasta_fills_in_starts_and_the_wrong_one_is_refused(read, save):
    text = "sequence,protein\nAIKDR,P2\n"
    assert (
        read(text, fasta=save(">P1\nALKDR\n>P2\nMALKDR\n", "db.fasta"))["PepPos1"][0]
        == "2"
    )
    with pytest.raises(InputError, match="Only 0 of 1 target peptides"):
        read(text, fasta=save(">P1\nWWWWW\n", "db.fasta"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_never_expanded(read, encoding):
    text = '<!DOCTYPE IdXML [<!ENTITY name "P1">]>' + IDXML.replace('"P1"', '"&name;"')
    with pytest.raises(InputError, match="DOCTYPE"):
        read(text.encode(encoding))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (IDXML[:-30], "not well-formed XML"),
        ("<mzML/>", "spectra go after --spectra"),
        ("<MzIdentML/>", "holds no matches"),
        ("Best CSM Score,Sequence A\n5,AKR\n", "table of crosslinks.*CSMs tab"),
        ("AbsPos1,AbsPos2\n1,2\n", "no search result that xirtlike knows"),
    ],
)
def test_other_files_are_refused_with_a_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_further_columns_do_not_change_the_format(read):
    header, row = LAYOUTS["Scout"].splitlines()
    matches = read(f"{header},XlinkxScore,SEQUENCE_A,PepSeq1\n{row},1,AMKCR,AMKCR\n")
    assert matches.loc[0, ["SearchEngine", "Score", "PepSeq1"]].tolist() == [
        "Scout",
        5,
        "AMoxKCcmR",
    ]


def test_a_dimer_of_kojak_is_no_crosslink(read):
    row = read(tabbed(KOJAK, "7|10|3||5|1|AKR|-1|P1|-|GSKR|-1|P2|-")).iloc[0]
    assert row[["PepSeq1", "PepSeq2", "UnlinkedPeptide"]].tolist() == [
        "AKR",
        "",
        "GSKR",
    ]


def test_prospectors_own_report_names_both_accessions_alike(read):
    text = (
        LAYOUTS["Prospector"]
        .replace("Acc 1", "Acc #")
        .replace("Acc 2", "Acc #")
        .replace("P2", "decoy")
    )
    assert read(text).loc[0, ["Protein1", "Protein2", "isTD"]].tolist() == [
        "P1",
        "decoy",
        True,
    ]


def test_masses_in_a_discoverer_sequence_add_to_its_list(read):
    text = (
        LAYOUTS["XlinkX"]
        .replace("AMKCR", "AM[+15.995]K[+1.008]C[+57.021]R")
        .replace(";M2(Oxidation)", "")
    )
    assert read(text)["PepSeq1"][0] == "AMoxKCcmR"


def test_percolator_input_as_xenith_writes_it(read):
    text = tabbed(
        "PsmId|Label|scannr|Score|Charge_2|Charge_3|Peptide|Proteins",
        "D-7-10.50-2-inter|-1|7|5|0|1|-.AKR(2)--GSKR(3).-|P1|decoy_P2",
        "T-8-11.00-intra|1|8|6|1|0|-.AKR(2)--GSKR(3).-|P1|P1|decoy_P1",
    )
    matches = read(text)[["Charge", "Protein1", "Protein2", "isTT", "rp"]]
    assert matches.to_numpy().tolist() == [
        [3, "P1", "decoy_P2", False, 10.5],
        [2, "P1", "P1", True, 11],
    ]


def test_decoys_in_percolators_output_are_known_without_kojaks_identifiers(read):
    text = tabbed(
        "PSMId|score|peptide|proteinIds",
        "a|2|-.AKR(2)--GSKR(3).-|P1|P2",
        "b|1|-.AKR(2)--GSKR(3).-|P1|DECOY_P2",
    )
    assert decoy_count(read(text)).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("written", "ours"),
    [
        ("AGKsda-loopER", "AGKsdaloopER"),
        ("AGKsda-loop", "AGKsdaloop"),
        ("AGbs3-hydKER", "AGKbs3ohER"),
        ("AGMox-am", "AGMox-am"),
    ],
)
def test_a_modification_may_have_a_hyphen(read, written, ours):
    assert read(f"sequence,z\n{written},2\n")["PepSeq1"][0] == ours


def test_columns_of_one_name_follow_their_peptides_in_any_order(read):
    lines = LAYOUTS["MeroX"].splitlines()
    backwards = "\n".join(";".join(line.split(";")[::-1]) for line in lines)
    assert read(backwards).loc[0, ["PepPos1", "PepPos2"]].tolist() == ["11", "21"]
