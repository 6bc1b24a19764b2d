import pytest

from xirtlike import InputError
from xirtlike.fdr.decoy_names import target_names
from xirtlike.formats.reference.decoy_accessions import find_decoy_names
from xirtlike.formats.reference.decoy_proteins import read_target_proteins

REAL = (
    "Ran_Q69L RAN_Q69L RAN_HUMAN Rev_WT rev_WT REV_WT REV_HV1H2 Rev-erbA HIV1_Rev HIV1_REV Dec_1 DEC_1 "
    "Ran_P62826 Decoy_receptor_3 Reverse_transcriptase Random_coil Shuffled_GFP sp|P04618|REV_HV1H2"
)
MARKS = (
    "REV_{} rev_{} Rev_{} REV__{} Reverse_{} DECOY_{} decoy:{} DECOY1_{} DECOY-{} ##Decoy_{} XXX_{} "
    "{}_REVERSED {}_decoy {}-DECOY {}_rev"
)
SEQUENCES = ("MAVLDKGFTEYRWW", "MSGFEKVLDATRCC", "MPEPTIDEKLLHQN")


@pytest.mark.parametrize("mark", MARKS.split())
def test_a_mark_that_fits_the_file_swallows_no_real_protein(mark):
    targets = ["P11111", "P22222", "P33333", "P44444"]
    expected = {mark.format(name): name for name in targets}
    word = mark.replace("{}", "")
    real = [name for name in REAL.split() if not name.startswith(word)]
    assert find_decoy_names([*targets, *expected, *real]).targets == expected


@pytest.mark.parametrize("name", REAL.split())
def test_a_lone_construct_in_a_file_without_decoys_is_a_target(name):
    assert not find_decoy_names(
        [name, "RCC", "Importin", "NTF", "CRM", "BSA", "Tat"]
    ).targets


@pytest.mark.parametrize(
    ("names", "decoys"),
    [
        ("REV_WT REV_REV_WT P1 REV_P1", "REV_REV_WT REV_P1"),
        ("P1 REV_P1 REV_REV_P1", "REV_P1 REV_REV_P1"),
        ("P12345 REV_P12345 RAN_Q54321", "REV_P12345 RAN_Q54321"),
        (
            "Ran_Q69L RCC1 Ran_RCC1 DECOY_RCC1 DECOY_Ran_Q69L",
            "DECOY_RCC1 DECOY_Ran_Q69L",
        ),
        ("sp|P1|A DECOY0_sp_17 DECOY1_sp_9 decoy", "DECOY0_sp_17 DECOY1_sp_9 decoy"),
        (
            "sp|P1|A sp|P1_REVERSED|A-REVERSED sp|REV_P1|A",
            "sp|P1_REVERSED|A-REVERSED sp|REV_P1|A",
        ),
        ("BSA REV_GFP", "REV_GFP"),
        ("CLOCK DEC_1 DEC_2", ""),
        ("1 2 REV_1 REV_2", "REV_1 REV_2"),
        ("P12345 P12345(decoy)", "P12345(decoy)"),
    ],
)
def test_guesses(names, decoys):
    assert set(find_decoy_names(names.split()).targets) == set(decoys.split())


@pytest.mark.parametrize(
    ("stated", "decoy"), [("wrong_", "wrong_P1"), ("_fake", "P1_fake")]
)
def test_a_stated_mark_is_the_only_one(stated, decoy):
    assert find_decoy_names(["P1", "REV_P1", "DECOY_P1", decoy], stated).targets == {
        decoy: "P1"
    }


def test_only_decoys_are_traced():
    names = ["Ran_Q69L", "DECOY_Ran_Q69L", "Rev_WT", "REV_Rev_WT", "P1_REVERSED"]
    traced = target_names(names, [True, False, False, False, False])
    assert traced == ["Ran_Q69L", "Ran_Q69L", "Rev_WT", "Rev_WT", "P1"]


def database(decoy_name, extra=""):
    entries = [
        f">sp|P1111{n}|N{n}\n{sequence}\n" for n, sequence in enumerate(SEQUENCES)
    ]
    entries += [
        f">{decoy_name.format(n=n)}\n{sequence[::-1]}\n"
        for n, sequence in enumerate(SEQUENCES)
    ]
    return "".join(entries) + extra


@pytest.mark.parametrize(
    "decoy_name",
    [
        "rev_sp|P1111{n}|N{n}",
        "sp|P1111{n}_REVERSED|N{n}",
        "sp|P1111{n}|N{n} reversed",
        "x{n}",
        "REV_{n}",
    ],
)
def test_decoy_entries_are_known_by_mark_or_by_sequence(save, decoy_name):
    targets, decoys = read_target_proteins(
        save(database(decoy_name, ">Ran_Q69L\nMAAQGEPQVQFK\n"))
    )
    assert [protein.sequence for protein in targets] == [*SEQUENCES, "MAAQGEPQVQFK"]
    assert len(decoys) == 3


def test_a_database_holds_the_target_of_each_decoy(save):
    targets, _ = read_target_proteins(
        save(database("REV_sp|P1111{n}|N{n}", ">REV_WT\nMAGRSGDSDEDLLK\n"))
    )
    assert targets[-1].name == "REV_WT"


def test_reversed_entries_without_the_stated_prefix_are_named(save, caplog):
    _, decoys = read_target_proteins(save(database("x{n}")), "wrong_")
    assert not decoys and "x0" in caplog.text


def test_reversed_entrapment_stays(save):
    assert not read_target_proteins(save(database("ENTRAP_{n}")))[1]


def test_a_database_of_decoys_is_refused(save):
    with pytest.raises(InputError, match="only decoys"):
        read_target_proteins(save(">REV_A\nKKK\n"))
