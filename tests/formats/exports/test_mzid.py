"""What our mzIdentML holds. test_mzidentml_reader.py loads it into the real reader."""

import gzip
import re
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
from lxml import etree

from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports import mzid_terms
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.results.reading import read_matches
from xirtlike.jobs.convert import convert

DSS, DSSO = CROSSLINKERS["DSS"].mass, CROSSLINKERS["DSSO"].mass


@pytest.fixture
def export(tmp_path):
    """Write mzIdentML; returns a function that gives an attribute of every element of one name."""

    def run(matches, **options):
        convert(matches, tmp_path / "out.mzid", **{"crosslinker": "DSS", **options})
        tree = etree.parse(tmp_path / "out.mzid")
        return lambda path, name=None: [
            element.get(name) if name else element.text
            for element in tree.iterfind(".//" + re.sub(r"(^|/)(?=\w)", r"\1{*}", path))
        ]

    return run


def precursor_masses(matches, linker):
    return (
        matches[["PepSeq1", "PepSeq2"]]
        .map(lambda text: Peptide.parse(text).mass())
        .sum(axis=1)
        + linker
    )


def test_mzidentml_reads_back_the_same(awkward, tmp_path):
    convert(awkward, tmp_path / "out.mzid")
    back = read_matches(tmp_path / "out.mzid")
    pd.testing.assert_frame_equal(back[awkward.columns], awkward)
    assert float(back["CrosslinkerModMass"][0]) == pytest.approx(-18.0106, abs=1e-4)
    assert back["rank"].tolist() == ["2", "1", "1"]


def test_mzidentml_holds_its_matches_in_the_standard_elements(read, table, tmp_path):
    convert(read(table), tmp_path / "out.mzid", crosslinker="DSS")
    tree = etree.parse(tmp_path / "out.mzid")
    etree.strip_elements(tree, "{*}userParam")
    back = read(etree.tostring(tree))
    pd.testing.assert_frame_equal(
        back.loc[:, "run":"rp"], read(table).loc[:, "run":"rp"]
    )


def test_mzidentml_with_awkward_text_is_valid(awkward, shared, tmp_path):
    convert(awkward.assign(Protein1="bell\x07"), tmp_path / "out.mzid")
    schema = etree.XMLSchema(
        etree.parse(shared / "formats/mzidentml/xsd/mzIdentML1.2.0.xsd")
    )
    schema.assertValid(etree.parse(tmp_path / "out.mzid"))


def test_results_read_back_once_and_not_as_evidence(read, table, tmp_path):
    convert(
        read(table).assign(rescored=[9.5, 8, 7], q_value=0.25),
        tmp_path / "out.mzid",
        crosslinker="DSS",
    )
    back = read_matches(tmp_path / "out.mzid")
    assert back["Score"].tolist() == [12.5, 3.75, 1.5]
    assert back["rescored"].astype(float).tolist() == [9.5, 8, 7]
    assert not [name for name in back if re.search("percolator|PSM-level", name)]


def test_only_accepted_matches_pass(read, table, export, caplog):
    found = export(read(table).assign(q_value=[0.01, 0.02, None]))
    assert (
        found("SpectrumIdentificationItem", "passThreshold")
        == ["true"] * 2 + ["false"] * 4
    )
    assert found("Threshold/cvParam", "value") == ["0.01"]
    assert "every match is marked as passing" not in caplog.text
    assert export(read(table))("Threshold/cvParam", "name") == ["no threshold"]
    assert "every match is marked as passing" in caplog.text


def test_targets_get_their_sequence_and_gene(read, table, export, save, caplog):
    fasta = save(
        ">sp|P1|ONE_HUMAN One & all GN=ONE\nMAAAACKRAPEPKMR\n>P2\nSEKR\n",
        "proteins.fasta",
    )
    found = export(read(table), fasta=fasta)
    assert found("DBSequence/Seq") == ["MAAAACKRAPEPKMR", "SEKR"]
    assert found("DBSequence", "name")[0] == "ONE"
    assert found("SearchDatabase", "location") == ["proteins.fasta"]
    assert (
        "1 of 3 target proteins, such as P3, are written without a sequence"
        in caplog.text
    )


def test_search_settings_are_written_only_if_they_are_stated(read, table, export):
    found = export(read(table))
    assert not found("Enzyme") and not found("FragmentTolerance")
    assert found("SearchModification", "residues") == ["K", "K", "C", "M"]
    search = {"crosslinker": "DSS", "enzyme": "lys-c", "fragment_tolerance": "0.2Da"}
    found = export(read(table), config={"search": search})
    assert found("EnzymeName/cvParam", "name") == ["Lys-C/P"]
    assert found("FragmentTolerance/cvParam", "unitName") == ["dalton"] * 2
    assert not found("ParentTolerance")


def test_spectra_are_named_by_file_and_native_id(read, table, export, save, caplog):
    matches = read(table)
    mz = precursor_masses(matches, DSS) / matches["Charge"] + PROTON
    titles = [
        f"{row.run}.{row.scan}.{row.scan}.{row.Charge}" for row in matches.itertuples()
    ]
    entries = [
        f"BEGIN IONS\nTITLE={title}\nPEPMASS={mass:.5f}\nCHARGE={title[-1]}+\n100 1\nEND IONS\n"
        for title, mass in zip(titles, mz, strict=True)
    ]
    found = export(
        matches,
        spectra=save(
            gzip.compress("".join(entries[::-1]).encode(), mtime=0), "all runs.mgf.gz"
        ),
    )
    assert found("SpectrumIdentificationResult", "spectrumID") == [
        "index=2",
        "index=1",
        "index=0",
    ]
    assert found("SpectraData", "location") == ["all%20runs.mgf"]
    assert found("SpectraData/FileFormat/cvParam", "accession") == ["MS:1001062"]
    assert "point at no spectrum" not in caplog.text

    found = export(
        matches.assign(
            PeakListFileName=[r"C:\data\a.mgf", "a.mgf", ""], ScanId=[7, 0, 3]
        )
    )
    assert found("SpectrumIdentificationResult", "spectrumID") == [
        "index=7",
        "index=0",
        "scan=17",
    ]
    assert found("SpectraData", "location") == ["a.mgf", "run2"]
    assert "1 of 3 matches, first in run 'run2', point at no spectrum" in caplog.text


def test_a_match_of_the_wrong_mass_still_points_at_its_spectrum(
    read, table, export, save
):
    matches = read(table).assign(run="run1", scan=[1, 2, 3])
    mz = precursor_masses(matches, [DSS, DSS, DSS + 500]) / matches["Charge"] + PROTON
    entries = [
        f"BEGIN IONS\nSCANS={scan}\nPEPMASS={mass:.5f}\n100 1\nEND IONS\n"
        for scan, mass in enumerate(mz, 1)
    ]
    found = export(matches, spectra=save("".join(entries), "run1.mgf"))
    identifiers = found("SpectrumIdentificationResult", "spectrumID")
    assert identifiers == ["index=0", "index=1", "index=2"]


def test_a_raw_file_is_no_peak_list_for_pride(read, table, export, caplog):
    export(read(table).assign(PeakListFileName="a.RAW", spectrumID="scan=1"))
    assert "3 of 3 matches, first in run 'run1', point at no spectrum" in caplog.text


def test_the_linker_is_asked_for_if_nothing_tells(cli, save, table, tmp_path):
    arguments = ["convert", save(table), "-o", tmp_path / "out.mzid"]
    for wrong in ([], ["--crosslinker", "glue"], ["--crosslinker", "nan"]):
        failed = cli(*arguments, *wrong)
        assert (
            failed.status == 2
            and "crosslinker" in failed.err
            and not (tmp_path / "out.mzid").exists()
        )
    assert cli(*arguments, "--crosslinker", "226,0477").status == 0
    assert 'monoisotopicMassDelta="226.047700"' in (tmp_path / "out.mzid").read_text()


def test_the_results_own_linker_goes_before_the_one_named(read, table, caplog):
    masses = linker_masses(
        read(table).assign(Crosslinker=["DSSO", "", "mine"]), CROSSLINKERS["DSS"]
    )
    assert masses.tolist() == [DSSO, DSS, DSS]
    assert "1 rows state another crosslinker" in caplog.text


def test_the_linker_is_what_the_engines_masses_leave_over(read, table):
    matches = pd.concat([read(table)] * 2, ignore_index=True)
    linkers = [DSSO] * 4 + [226.0477] * 2
    calculated = precursor_masses(matches, linkers).round(4)
    found = linker_masses(matches.assign(Peptide_MH=calculated + PROTON))
    assert found.tolist() == pytest.approx(linkers, abs=2e-4)

    # Most of these precursors are an isotope peak too high, and the others nearer to ADH, which links acids.
    observed = (
        precursor_masses(matches, [DSS + 0.014] * 2 + [DSS + 1.00335] * 4)
        / matches["Charge"]
        + PROTON
    )
    assert linker_masses(matches.assign(**{"m/z": observed})).tolist() == [DSS] * 6
    assert linker_masses(matches.assign(**{"m/z": observed + 7})).isna().all()


@pytest.fixture(scope="module")
def vocabulary():
    """The name and the parents of each term, from psims's copies."""
    vendored = (
        Path(find_spec("psims").origin).parent / "controlled_vocabulary" / "vendor"
    )
    terms = {}
    for file in ("psi-ms.obo.gz", "XLMOD.obo.gz", "unit.obo.gz"):
        text = gzip.decompress((vendored / file).read_bytes()).decode()
        for entry in text.split("[Term]")[1:]:
            accession, name = re.search(r"id: (\S+)\s*\nname: (.*\S)", entry).groups()
            parents = re.findall(r"\n(?:is_a:|relationship: part_of) (\S+)", entry)
            terms[accession] = (name, parents)
    return terms


# By element, the terms that the standard's mapping rules allow, with their children.
# The specification adds the modification index, MS:1002504.
ALLOWED = {
    "SoftwareName": "MS:1001456",
    "DBSequence": "MS:1001342",
    "Modification": "MS:1002509 MS:1002510 MS:1001471 XLMOD:00004 MS:1002504",
    "SearchType": "MS:1001083",
    "AdditionalSearchParams": "MS:1001210 MS:1002489",
    "SpecificityRules": "MS:1001056",
    "EnzymeName": "MS:1001045",
    "FragmentTolerance": "MS:1001412 MS:1001413",
    "Threshold": "MS:1001494 MS:1002573",
    "FileFormat": "MS:1001347 MS:1000560",
    "SpectrumIDFormat": "MS:1000767 MS:1001529",
    "SpectrumIdentificationResult": "MS:1001405",
    "SpectrumIdentificationItem": "MS:1001405",
}


def test_every_term_stands_where_the_standard_allows_it(
    awkward, vocabulary, save, tmp_path
):
    def lineage(accession):
        return {accession}.union(*map(lineage, vocabulary[accession][1]))

    convert(
        awkward.assign(rescored=2.0, q_value=0.0, pep=0.0, SiteProbability1=0.5),
        tmp_path / "out.mzid",
        fasta=save(">P2\nAKRSKR\n>P4\nMKDR\n", "db.fasta"),
        config={
            "search": {
                "crosslinker": "DSS",
                "enzyme": "lys-c",
                "fragment_tolerance": "5ppm",
            }
        },
    )
    seen = set()
    for term in etree.parse(tmp_path / "out.mzid").iter("{*}cvParam"):
        place = etree.QName(term.getparent()).localname
        if place != "SearchModification" and term.get("cvRef") != "UNIMOD":
            seen.add(place)
            assert lineage(term.get("accession")) & set(ALLOWED[place].split()), (
                term.attrib
            )
    assert seen == ALLOWED.keys() - {"SoftwareName"}  # no term stands for xirtlike


def test_every_term_has_the_name_that_its_vocabulary_gives(
    read, table, export, vocabulary
):
    names = {accession: name for accession, (name, _) in vocabulary.items()}
    found = export(read(table))
    ours = {*zip(found("cvParam", "accession"), found("cvParam", "name"), strict=True)}
    ours |= {
        term for term in vars(mzid_terms).values() if isinstance(term, mzid_terms.Term)
    }
    ours |= {term for _, term in mzid_terms.SCORES}
    ours |= {
        *mzid_terms.ENZYMES.values(),
        *mzid_terms.TERMINI.values(),
        *mzid_terms.UNITS.values(),
    }
    ours |= {mzid_terms.linker_term(name) for name in CROSSLINKERS} - {None}
    ours = {
        accession: name
        for accession, name in ours
        if not accession.startswith("UNIMOD")
    }
    assert ours == {accession: names[accession] for accession in ours}
