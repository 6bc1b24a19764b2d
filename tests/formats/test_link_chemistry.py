"""A fixed modification that an engine leaves unwritten meets the link site."""

import pytest

HEADER = "PepSeq1,PepSeq2,LinkPos1,LinkPos2,Score\n"
KOJAK = (
    "Scan Number,Charge,PSM Mass,Score,dScore,Peptide #1,Linked AA #1,Protein #1,"
    "Peptide #2,Linked AA #2,Protein #2\n"
)


@pytest.mark.parametrize(
    ("row", "fixed", "peptides"),
    [
        ("AKGK,GKR,2,2", {"K": "TMT6plex"}, ["AKGKtmt", "GKR"]),
        ("AKGKGK,,2,4", {"K": "tmt"}, ["AKGKGKtmt", ""]),
        ("AKGKac,GKR,2,2", {"K": "Lys8"}, ["AKc6n2GKac(c6n2)", "GKc6n2R"]),
        ("AKc6n2GKc6n2,GKR,2,2", {"K": "tmt"}, ["AKc6n2GKc6n2(tmt)", "GKR"]),
        ("AKd4GK,GKR,2,2", {"K": "c6n2"}, ["AKd4GKc6n2", "GKc6n2R"]),
        ("ACGCR,GKR,2,2", {"C": "cm"}, ["ACGCcmR", "GKR"]),
        # An amine linker on the N-terminus leaves the side chain free.
        ("CAGR,GKR,1,2", {"C": "cm"}, ["CcmAGR", "GKR"]),
    ],
)
def test_a_side_chain_has_one_occupant_beside_its_label(read, row, fixed, peptides):
    matches = read(f"{HEADER}{row},5\n", fixed_modifications=fixed)
    assert matches.loc[0, ["PepSeq1", "PepSeq2"]].tolist() == peptides
    again = read(matches.to_csv(index=False), fixed_modifications=fixed)
    assert again.loc[0, ["PepSeq1", "PepSeq2"]].tolist() == peptides


def test_a_diazirine_may_end_on_a_blocked_cysteine(read):
    rows = "".join(f"AKR,G{residue}R,2,2,5\n" for residue in "CADEFG")
    matches = read(HEADER + rows, fixed_modifications={"C": "cm"})
    assert matches["PepSeq2"][0] == "GCcmR"


def test_masses_show_what_the_free_cysteines_of_a_thiol_linker_carry(read):
    pair = 348.1580 + 334.1423 + 220.0484  # ACR, GCR and the linker
    blocked = pair + 103.0092 + 45.9877
    rows = f"1,3,{pair},5,1,ACR,2,P1,GCR,2,P2\n2,3,{blocked},5,1,ACCR,2,P1,GCR,2,P2\n"
    assert read(KOJAK + rows)["PepSeq1"].tolist() == ["ACR", "ACCmmtsR"]


def test_a_stop_may_follow_a_peptide(read):
    assert read(f"{HEADER}R.AKGT.*,GKR,2,2,5\n")["PepSeq1"][0] == "AKGT"
