"""The real files in ../shared/formats: the counts and the worked rows of their description."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lxml import etree

from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.mzid import write_mzid
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import COLUMNS, decoy_count, is_crosslink
from xirtlike.runtime.errors import InputError

# Rows, then TT, TD and DD among the linked pairs.
COUNTS = {
    "xisearch1/HSA*": (10, 10, 0, 0),
    "xisearch1/ecoli*": (22, 20, 2, 0),
    "xisearch2/*": (300, 154, 114, 32),
    "xifdr/peplib*": (413, 411, 2, 0),
    "xifdr/293T*": (300, 286, 12, 2),
    "xifdr/PolII*": (422, 411, 11, 0),
    "xifdr_input/*": (300, 86, 93, 24),
    "xiview/PolII*": (100, 89, 11, 0),
    "plink2/*20.csv": (400, 160, 73, 45),
    "plink2/*cross-linked_spectra.csv": (300, 300, 0, 0),
    "plink3/*cross-linked*": (300, 300, 0, 0),
    "plink3/*loop-linked*": (40, 0, 0, 0),
    "plink3/*mono-linked*": (40, 0, 0, 0),
    "kojak/*": (363, 88, 120, 36),
    "kojak_percolator/*inter.pin": (200, 60, 116, 24),
    "kojak_percolator/*intra.pin": (200, 137, 16, 47),
    "kojak_percolator/*.txt": (401, 401, 0, 0),
    "openpepxl/OpenPepXL_output.idXML": (24, 17, 0, 0),
    "openpepxl/*2.idXML": (4, 0, 4, 0),
    "openpepxl/*.mzid": (7, 1, 0, 0),
    "openpepxl_csv/*": (200, 168, 27, 5),
    "msannika/*DSS_CSMs.xlsx": (987, 869, 114, 4),
    "msannika/*DSSO_CSMs.xlsx": (6419, 4642, 1553, 224),
    "msannika/*.txt": (4, 2, 2, 0),
    "xlinkx/*.xlsx": (181, 181, 0, 0),
    "xlinkx/*.txt": (4, 4, 0, 0),
    "xlinkx_decoy/*.xlsx": (1247, 0, 1247, 0),
    "xlinkx_decoy/*.txt": (300, 0, 300, 0),
    "merox/peplib*": (93, 93, 0, 0),
    "merox/ecoli*": (300, 280, 20, 0),
    "scout/*unfiltered*": (827, 486, 268, 73),
    "scout/*_filtered*": (271, 271, 0, 0),
    "maxlynx/*": (300, 217, 6, 1),
    "proteinprospector/*": (300, 271, 29, 0),
    "mzidentml/1.2/xiFDR*": (22, 20, 2, 0),
    # Of its five groups of items, the two TT are mono-links seen in a light and a heavy spectrum.
    "mzidentml/1.2/OpenxQuest*": (5, 0, 1, 2),
    "mzidentml/1.3/Xlink*": (42, 27, 0, 0),  # 16 spectra, with all their ranks
    "mzidentml/1.3/multiple*": (6, 2, 0, 0),
    "mzidentml/1.3/noncovalently*": (1, 0, 0, 0),
    "misread/prospector*": (1623, 210, 503, 910),
    "misread/xenith*": (21, 6, 11, 4),
    "misread/xlinkx*": (431, 431, 0, 0),
    "misread/kojak*": (6, 1, 1, 0),
    "../data/library-dss/annika*.xlsx": (826, 786, 39, 1),
    "../data/small/cul4a*": (1667, 1658, 9, 0),
}

# Scan, peptide, link site, protein sites, and further values of the row.
WORKED_ROWS = [
    (
        "xisearch1/HSA*",
        13821,
        "LDELRDEGKbs3nh2ASSAKQR",
        14,
        [219],
        {"rp": 3203.4 / 60, "Score": 16.73},
    ),
    ("xisearch2/*", 9959, "TGAGMoxMDCcmKK", 9, [24], {}),
    ("xifdr/293T*", 11430, "ADLINNLGTIAKSGTK", 12, [112, 107], {"rp": 3144.065 / 60}),
    ("plink2/*cross-linked_spectra.csv", None, "KMoxIAK", 1, [1024], {}),
    ("plink2/*cross-linked_spectra.csv", None, "FKVLGNTDR", 2, [37], {}),
    ("kojak/*", 2257, "GQKNSR", 3, [779], {"rp": 12.22, "Score": 1.095, "isTD": True}),
    ("openpepxl/OpenPepXL_output.idXML", None, "FIVKASSGPR", 4, [71], {}),
    ("msannika/*DSS_CSMs.xlsx", 2257, "GQKNSR", 3, [779], {"rp": 12.22}),
    (
        "xlinkx/*.txt",
        43526,
        "KNLIGALLFDSGETAEATR",
        1,
        [49],
        {"rp": 88.612, "Score": 445.6},
    ),
    ("merox/peplib*", 10061, "GKSDNVPSEEVVK", 2, [870], {}),
    ("merox/peplib*", 10061, "VKYVTEGMoxR", 2, [532], {}),
    ("scout/*unfiltered*", 49253, "HSLLYEYFTVYNELTKVK", 16, [530], {}),
    ("scout/*_filtered*", 49253, "HSLLYEYFTVYNELTKVK", 16, [530], {}),
    ("maxlynx/*", None, "DKPIR", 2, [1304], {"Score": 52.589, "isTD": True}),
    ("proteinprospector/*", 10873, "MTKSELIER", 3, [3], {"rp": 36.302, "Score": 2.61}),
    (
        "mzidentml/1.2/xiFDR*",
        14905,
        "MGHAGAIIAGGKGTADEK",
        12,
        [256],
        {"Charge": 5, "Score": 33.81},
    ),
]


@pytest.fixture(scope="module")
def sample(shared):
    @cache
    def read(pattern):
        (path,) = (shared / "formats").glob(pattern)
        return read_matches(path)

    return read


@pytest.fixture(scope="module")
def schema(shared):
    return etree.XMLSchema(
        etree.parse(shared / "formats/mzidentml/xsd/mzIdentML1.2.0.xsd")
    )


@pytest.mark.parametrize("pattern", COUNTS)
def test_counts(sample, pattern):
    matches = sample(pattern)
    classes = np.bincount(decoy_count(matches)[is_crosslink(matches)], minlength=3)
    assert (len(matches), *classes) == COUNTS[pattern]


@pytest.mark.parametrize(
    ("pattern", "scan", "peptide", "site", "protein_sites", "values"), WORKED_ROWS
)
def test_worked_rows(sample, pattern, scan, peptide, site, protein_sites, values):
    rows = sample(pattern) if scan is None else sample(pattern).query("scan == @scan")
    found = [
        (
            row[f"LinkPos{side}"],
            [int(start) + site - 1 for start in row[f"PepPos{side}"].split(";")],
        )
        for side in "12"
        for _, row in rows[
            (rows[f"PepSeq{side}"] == peptide) & is_crosslink(rows)
        ].iterrows()
        if row[list(values)].astype(float).tolist()
        == pytest.approx(list(map(float, values.values())), abs=0.006)
    ]
    assert (site, protein_sites) in found


@pytest.mark.parametrize(
    ("pattern", "column", "protons"),
    [
        ("xifdr/293T*", "match mass", 0),
        ("plink2/*20.csv", "Peptide_MH", 1),
        ("plink3/*cross-linked*", "Peptide_Mass", 1),
        ("kojak/*", "PSM Mass", 0),
        ("maxlynx/*", "Mass", 0),
        ("merox/ecoli*", "Calculated Mass", 1),
    ],
)
def test_our_peptides_weigh_what_the_engine_says(sample, pattern, column, protons):
    pairs = sample(pattern)[is_crosslink(sample(pattern))]
    ours = (
        pairs[["PepSeq1", "PepSeq2"]]
        .map(lambda text: Peptide.parse(text).mass())
        .sum(axis=1)
    )
    linker = pairs[column].astype(float) - 1.00728 * protons - ours
    assert (linker - linker.median()).abs().max() < 0.03


@pytest.mark.parametrize(
    "pattern",
    [
        name
        for name in COUNTS
        if not re.search("xlsx|_filtered|xifdr/P|misread|data", name)
    ],
)
def test_our_table_and_mzidentml_read_back_the_same(sample, schema, pattern, tmp_path):
    matches = sample(pattern)
    write_table(matches, tmp_path / "out.csv")
    pd.testing.assert_frame_equal(read_matches(tmp_path / "out.csv"), matches)
    write_mzid(matches, tmp_path / "out.mzid", ExportContext(crosslinker=138.068))
    schema.assertValid(etree.parse(tmp_path / "out.mzid"))
    columns = [
        name for name in matches if name in COLUMNS or matches[name].dtype.kind == "f"
    ]
    written = matches.loc[matches["PepSeq1"] != "", columns].reset_index(drop=True)
    pd.testing.assert_frame_equal(read_matches(tmp_path / "out.mzid")[columns], written)


def test_plinks_table_of_sites_names_the_table_to_give(sample):
    with pytest.raises(InputError, match=r"pLink's list.*shortest name"):
        sample("misread/plink2*")
