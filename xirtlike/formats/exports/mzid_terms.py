"""The terms of the controlled vocabularies that our mzIdentML uses, and how they are written."""

import re
from typing import NamedTuple

import pandas as pd

from xirtlike.chemistry.crosslinkers import find_crosslinker
from xirtlike.chemistry.modifications import MODIFICATIONS


class Term(NamedTuple):
    """An entry of PSI-MS, Unimod, XLMOD or the unit ontology."""

    accession: str
    name: str

    @property
    def vocabulary(self) -> str:
        prefix = self.accession.partition(":")[0]
        return "PSI-MS" if prefix == "MS" else prefix


DONOR = Term("MS:1002509", "crosslink donor")
ACCEPTOR = Term("MS:1002510", "crosslink acceptor")
CROSSLINK_ITEM = Term("MS:1002511", "crosslink spectrum identification item")
UNKNOWN_MODIFICATION = Term("MS:1001460", "unknown modification")
PROTEIN_DESCRIPTION = Term("MS:1001088", "protein description")

SCAN = Term("MS:1000797", "peak list scans")
SCAN_TIME = Term("MS:1000016", "scan start time")
MGF = Term("MS:1001062", "Mascot MGF format")
MZML = Term("MS:1000584", "mzML format")
THERMO_RAW = Term("MS:1000563", "Thermo RAW format")
ANY_FILE = Term("MS:1000560", "mass spectrometer file format")
BY_INDEX = Term("MS:1000774", "multiple peak list nativeID format")
BY_MZML_ID = Term("MS:1001530", "mzML unique identifier")
BY_THERMO_ID = Term("MS:1000768", "Thermo nativeID format")
BY_SCAN = Term("MS:1000776", "scan number only nativeID format")

# mzidentml-reader, and so xiVIEW and PRIDE, keep only the direct children of MS:1001143. Each of those
# belongs to a named program, so our columns go under the terms that mean the same.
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
_SPECIAL = re.compile('[&<>"\x00-\x1f\ufffe\uffff]')
_VALUE = "\0"  # stands for the value in a template; no escaped text holds it


def escaped(text: str) -> str:
    """Text for an attribute. XML cannot hold most control characters; they become U+FFFD."""
    return _SPECIAL.sub(_character_reference, text)


def _character_reference(found: re.Match[str]) -> str:
    character = found[0]
    return f"&#{ord(character)};" if character in '&<>"\t\n\r' else "\ufffd"


def cv_param(term: Term, value: object = None, unit: str | None = None) -> str:
    """Write a `cvParam` element.

    Args:
        term: What it states.
        value: Its value, if the term takes one.
        unit: A key of `UNITS`.
    """
    return _element(term, None if value is None else escaped(str(value)), unit)


def _element(term: Term, value: str | None, unit: str | None) -> str:
    attributes = f'cvRef="{term.vocabulary}" accession="{term.accession}" name="{escaped(term.name)}"'
    if value is not None:
        attributes += f' value="{value}"'
    if unit:
        attributes += f' unitCvRef="UO" unitAccession="{UNITS[unit].accession}" unitName="{UNITS[unit].name}"'
    return f"<cvParam {attributes}/>"


def cv_params(term: Term, numbers: pd.Series, unit: str | None = None) -> pd.Series:
    """Write a `cvParam` element for each row that has a value.

    Args:
        term: What they state.
        numbers: The values as text, "" where missing.
        unit: A key of `UNITS`.

    Returns:
        The element of each row, or "".
    """
    before, after = _element(term, _VALUE, unit).split(_VALUE)
    return (before + numbers + after).where(numbers != "", "")


def user_params(name: str, cells: pd.Series) -> pd.Series:
    """Write a `userParam` element for each row.

    Args:
        name: The parameter's name.
        cells: The values as text.
    """
    has_special = cells.str.contains(_SPECIAL.pattern)
    if has_special.any():
        cells = cells.mask(has_special, cells[has_special].map(escaped))
    return f'<userParam name="{escaped(name)}" value="' + cells + '"/>'


def modification_param(token: str) -> str:
    """The `cvParam` that names a modification: Unimod's term if it has one."""
    known = MODIFICATIONS.get(token)
    if known and known.unimod:
        return cv_param(Term(f"UNIMOD:{known.unimod}", known.names[0]))
    return cv_param(UNKNOWN_MODIFICATION, token)


def linker_term(name: str) -> Term | None:
    """The XLMOD term of a crosslinker; None for an unknown one, and for a mixture of light and heavy."""
    linker = find_crosslinker(name)
    if linker is None or linker.xlmod is None or linker.label_shift:
        return None
    return Term(linker.xlmod, _XLMOD_NAMES.get(linker.xlmod, linker.name))


def linker_param(name: str) -> str:
    """The `cvParam` that names a crosslinker."""
    term = linker_term(name)
    return cv_param(term) if term else cv_param(UNKNOWN_MODIFICATION, name or None)
