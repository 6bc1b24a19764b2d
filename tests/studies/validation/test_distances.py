import gzip

import numpy as np
import pandas as pd
import pytest

from tests.report.runs import finished
from xirtlike.formats.exports.viewer_scripts import write_viewer_scripts
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.structure import read_structure
from xirtlike.report.validation import structure_section
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.matches import simulate_matches
from xirtlike.studies.validation import distances
from xirtlike.studies.validation.distances import measure_distances
from xirtlike.studies.validation.numbering import align
from xirtlike.studies.validation.settings import ValidationSettings

gemmi = pytest.importorskip("gemmi")

SEQUENCE = "".join(np.random.default_rng(0).choice(list("ACDEFGHIKLMNPQRSTVWY"), 200))


def rod(chain, positions, shift=0, y=0.0, sequence=SEQUENCE):
    """PDB lines of a straight chain: position n of the protein lies at x = 3 n and is numbered n + shift."""
    names = gemmi.expand_one_letter_sequence(sequence, gemmi.ResidueKind.AA)
    return "".join(
        f"ATOM  {at:5d}  CA  {names[at - 1]} {chain}{at + shift:4d}    {3.0 * at:8.3f}{y:8.3f}{0:8.3f}"
        "  1.00  0.00           C\n"
        for at in positions
    )


def linked(*sites, linker="DSS"):
    """A run that accepts these pairs of positions, each seen on peptides of nine residues."""
    matches = simulate_matches(len(sites), repeats=1, right_share=1)[0].assign(
        Crosslinker=linker
    )
    for side, positions in enumerate(zip(*sites, strict=True), 1):
        matches[f"PepSeq{side}"] = [SEQUENCE[at - 5 : at + 4] for at in positions]
        matches[f"PepPos{side}"] = [str(at - 4) for at in positions]
        matches[f"Protein{side}"], matches[f"LinkPos{side}"] = "sp|P1|ROD", 5
    return finished(matches.assign(Score=-np.arange(len(sites)) + 100.0))


@pytest.fixture
def measure(tmp_path, monkeypatch):
    monkeypatch.setattr(distances, "_RANDOM_PAIRS", 500)

    def run(text, results, fasta=(), **settings):
        (tmp_path / "rod.pdb").write_text(text)
        return measure_distances(
            results,
            read_structure(tmp_path / "rod.pdb"),
            fasta,
            ValidationSettings(**settings),
            0,
        )

    return run


def test_numbering_is_aligned_across_a_tag_a_gap_and_a_renumbered_end(measure):
    tag = rod("A", range(1, 31), -60, y=500, sequence=SEQUENCE[::-1])
    text = (
        tag
        + rod("A", [*range(21, 80), *range(90, 130)], -24)
        + rod("A", range(140, 190), 1000)
    )
    found = measure(text, linked((30, 36), (60, 100), (110, 160), (30, 85), (10, 60)))
    assert found.links["distance"].tolist() == pytest.approx(
        [18, 120, 150, np.nan, np.nan], nan_ok=True
    )
    assert found.links.loc[2, ["Chain1", "Residue1", "Residue2"]].tolist() == [
        "A",
        "86",
        "1160",
    ]
    assert found.links["within"].tolist() == [True, False, False, pd.NA, pd.NA]


def test_the_shortest_over_copies_counts_and_a_residue_needs_a_copy_to_link_itself(
    measure,
):
    results = linked((30, 34), (100, 100), (50, 150))
    one = rod("A", range(1, 201))
    assert np.isnan(measure(one, results).links["distance"][1])
    turned = "".join(
        f"{line[:30]}{600 - float(line[30:38]):8.3f}{line[38:]}\n"
        for line in rod("B", range(1, 201), y=8).splitlines()
    )
    links = measure(one + turned, results).links
    assert links["distance"].tolist() == [12, 8, 8]
    assert links.loc[2, "Chain1"] != links.loc[2, "Chain2"]


def test_a_homologue_is_aligned_over_the_whole_sequence_of_the_fasta(measure):
    mutated = "".join(
        "G" if at % 4 == 0 and at > 20 else residue
        for at, residue in enumerate(SEQUENCE)
    )
    text, results = (
        rod("A", range(1, 201), 7, sequence=mutated),
        linked((50, 62), (100, 150)),
    )
    found = measure(text, results, [Protein("P1", SEQUENCE)])
    assert found.links["distance"].tolist() == [36, 150]
    assert found.chains["residues_compared"][0] > 190
    assert found.chains["numbering_shift"].tolist() == [7]
    assert found.chains["identity"][0] == pytest.approx(0.78, abs=0.03)


def test_the_structure_of_another_protein_is_refused(measure):
    with pytest.raises(InputError, match=r"No chain of rod\.pdb"):
        measure(rod("A", range(1, 201), sequence=SEQUENCE[::-1]), linked((50, 62)))


def test_a_paralogue_does_not_take_the_chain_of_its_sibling(tmp_path):
    sibling = "".join(
        "G" if at % 7 == 0 else residue for at, residue in enumerate(SEQUENCE)
    )
    (tmp_path / "two.pdb").write_text(
        rod("A", range(1, 201)) + rod("B", range(1, 201), sequence=sibling)
    )
    sequences = {"alpha": SEQUENCE.replace("I", "L"), "beta": sibling.replace("I", "L")}
    found = align(sequences, read_structure(tmp_path / "two.pdb").atoms)
    assert [(one.protein, one.chain) for one in found] == [
        ("alpha", "A"),
        ("beta", "B"),
    ]


@pytest.mark.parametrize(("span", "outcome"), [(6, "passed"), (60, "caution")])
def test_short_links_beat_random_pairs_and_long_ones_are_a_caution(
    measure, span, outcome
):
    results = linked(*((at, at + span) for at in range(10, 130, 6)))
    found = measure(rod("A", range(1, 201)), results)
    assert 0.05 < np.mean(found.random <= 30) < 0.25
    assert structure_section(found, results.summary).blocks[0].outcome == outcome


@pytest.mark.slow
def test_the_limit_follows_the_crosslinker_unless_given(measure):
    text = rod("A", range(1, 201))
    with_sda = linked((30, 50), linker="sda")
    assert measure(text, with_sda).limit == 25
    assert measure(text, with_sda, max_distance=35).limit == 35
    assert measure(text, linked((30, 50), linker="new")).limit_source.startswith(
        "assumed"
    )


def test_mmcif_and_gzip_read_as_pdb_does_and_calcium_is_no_residue(tmp_path):
    calcium = "HETATM  999 CA    CA A 900       0.000   0.000   0.000  1.00  0.00          CA\n"
    (tmp_path / "a.pdb").write_text(rod("A", range(1, 31), -5) + calcium)
    structure = gemmi.read_structure(str(tmp_path / "a.pdb"))
    structure.setup_entities()
    (tmp_path / "b.gz").write_bytes(
        gzip.compress(structure.make_mmcif_document().as_string().encode(), mtime=0)
    )
    atoms = read_structure(tmp_path / "a.pdb").atoms
    assert "".join(atoms["residue"]) == SEQUENCE[:30]
    pd.testing.assert_frame_equal(read_structure(tmp_path / "b.gz").atoms, atoms)
    (tmp_path / "pasted.pdb").write_text(
        rod("A", range(1, 31), -5).replace(" ", "\u00a0"), "utf-8"
    )
    pd.testing.assert_frame_equal(read_structure(tmp_path / "pasted.pdb").atoms, atoms)


@pytest.mark.parametrize(
    "text", ["", ">P1\nPEPTIDE\n", "data_x\nloop_\n_atom_site.id\n_atom_site.x\n1 'a"]
)
def test_a_file_without_coordinates_is_refused_by_name(tmp_path, text):
    (tmp_path / "bad.pdb").write_text(text)
    with pytest.raises(InputError, match=r"bad\.pdb"):
        read_structure(tmp_path / "bad.pdb")


def test_viewer_scripts_name_the_atoms_and_hold_no_foreign_command(tmp_path, caplog):
    rows = [
        ("A", "-3", "B", "40A", True),
        ("A", "1", "A", "90", False),
        ("A;quit", "1", "A", "2", True),
    ]
    write_viewer_scripts(
        pd.DataFrame(
            rows, columns=["Chain1", "Residue1", "Chain2", "Residue2", "within"]
        ),
        tmp_path,
    )
    pymol, chimerax = (
        (tmp_path / name).read_text() for name in ("links.pml", "links.pb")
    )
    assert "/A:-3@CA /B:40A@CA #0072B2\n" in chimerax
    assert 'distance links_too_long, (chain "A" and resi 1 and name CA' in pymol
    assert "resi \\-3 " in pymol
    assert "quit" not in pymol + chimerax
    assert "1 links are left out" in caplog.text
