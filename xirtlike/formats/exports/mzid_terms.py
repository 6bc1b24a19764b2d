"""The terms of the controlled vocabularies that our mzIdentML uses."""

from typing import NamedTuple

from xirtlike.chemistry.crosslinkers import find_crosslinker


class Term(NamedTuple):
    """An entry of PSI-MS, Unimod, XLMOD or the unit ontology."""

    accession: str
    name: str

    @property
    def vocabulary(self) -> str:
        """Its `id` in the file's list of vocabularies."""
        prefix = self.accession.partition(":")[0]
        return "PSI-MS" if prefix == "MS" else prefix


SEARCH_TYPE = Term("MS:1001083", "ms-ms search")
CROSSLINK_SEARCH = Term("MS:1002494", "crosslinking search")
MONOISOTOPIC_PRECURSORS = Term("MS:1001211", "parent mass type mono")
MONOISOTOPIC_FRAGMENTS = Term("MS:1001256", "fragment mass type mono")

DONOR = Term("MS:1002509", "crosslink donor")
ACCEPTOR = Term("MS:1002510", "crosslink acceptor")
CROSSLINK_ITEM = Term("MS:1002511", "crosslink spectrum identification item")
MODIFICATION_INDEX = Term("MS:1002504", "modification index")
SITE_SCORE = Term("MS:1001968", "PTM localization PSM-level statistic")
UNKNOWN_MODIFICATION = Term("MS:1001460", "unknown modification")
PROTEIN_DESCRIPTION = Term("MS:1001088", "protein description")

SCAN = Term("MS:1000797", "peak list scans")
SCAN_TIME = Term("MS:1000016", "scan start time")
FASTA = Term("MS:1001348", "FASTA format")
MGF = Term("MS:1001062", "Mascot MGF format")
MZML = Term("MS:1000584", "mzML format")
THERMO_RAW = Term("MS:1000563", "Thermo RAW format")
# The standard demands a format even where no peak list is known.
TEXT_FILE = Term("MS:1001369", "text format")
BY_INDEX = Term("MS:1000774", "multiple peak list nativeID format")
BY_MZML_ID = Term("MS:1001530", "mzML unique identifier")
BY_THERMO_ID = Term("MS:1000768", "Thermo nativeID format")
BY_SCAN = Term("MS:1000776", "scan number only nativeID format")

# mzidentml-reader, and so xiVIEW and PRIDE, keep only the direct children of
# MS:1001143. Each of those belongs to a named program, so our columns go under the
# terms that mean the same.
SCORES = (
    ("rescored", Term("MS:1001492", "percolator:score")),
    ("Score", Term("MS:1002545", "xi:score")),
    ("q_value", Term("MS:1001491", "percolator:Q value")),
    ("pep", Term("MS:1001493", "percolator:PEP")),
    ("q_value", Term("MS:1002354", "PSM-level q-value")),
)

FDR_THRESHOLD = Term("MS:1002260", "PSM:FDR threshold")
NO_THRESHOLD = Term("MS:1001494", "no threshold")
SEPARATE_FDR = Term(
    "MS:1003343",
    "FDR applied separately to self crosslinks and protein heteromeric crosslinks",
)
TOLERANCE_PLUS = Term("MS:1001412", "search tolerance plus value")
TOLERANCE_MINUS = Term("MS:1001413", "search tolerance minus value")

# Our search may cut before proline.
ENZYMES = {
    "trypsin": Term("MS:1001313", "Trypsin/P"),
    "lys-c": Term("MS:1001310", "Lys-C/P"),
    "arg-c": Term("MS:1001303", "Arg-C"),
    "glu-c": Term("MS:1001314", "V8-DE"),
    "chymotrypsin": Term("MS:1001306", "Chymotrypsin"),
    "asp-n": Term("MS:1001304", "Asp-N"),
    "lys-n": Term("MS:1003093", "Lys-N"),
}
TERMINI = {
    "peptide_nterm": Term("MS:1001189", "modification specificity peptide N-term"),
    "peptide_cterm": Term("MS:1001190", "modification specificity peptide C-term"),
    "nterm": Term("MS:1002057", "modification specificity protein N-term"),
    "cterm": Term("MS:1002058", "modification specificity protein C-term"),
}
UNITS = {
    "minute": Term("UO:0000031", "minute"),
    "ppm": Term("UO:0000169", "parts per million"),
    "Da": Term("UO:0000221", "dalton"),
}

# XLMOD's own names, where ours differ.
_XLMOD_NAMES = {
    "XLMOD:01900": "L-Photo-Leucine",
    "XLMOD:01901": "L-Photo-Methionine",
    "XLMOD:02009": "Disulfide",
    "XLMOD:02010": "1-ethyl-3-(3-Dimethylaminopropyl)carbodiimide hydrochloride",
    "XLMOD:02120": "BuUrBu",
    "XLMOD:02136": "Sulfo-SDA",
    "XLMOD:02222": "azide-A-DSBSO",
}


def linker_term(name: str) -> Term | None:
    """XLMOD's term; None for an unknown linker, and for a light and heavy mixture."""
    linker = find_crosslinker(name)
    if linker is None or linker.xlmod is None or linker.label_shift:
        return None
    xlmod_name = _XLMOD_NAMES.get(linker.xlmod, linker.name)
    return Term(linker.xlmod, xlmod_name)
