"""OpenPepXL: idXML, and its export as text, which has the same names."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import (
    read_positions,
    read_proteins,
    shifted,
)
from xirtlike.formats.results.result_format import ResultFormat
from xirtlike.formats.results.runs import read_runs, read_titles
from xirtlike.formats.results.scores import higher_is_better
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.text.markup import Cells, Element, as_table, elements, local_name
from xirtlike.runtime.errors import InputError


class _Side(NamedTuple):
    """The columns of one peptide."""

    number: str
    word: str
    sequence: tuple[str, ...]
    accessions: str
    start: str


_SIDES = (
    _Side("1", "alpha", ("sequence", "peptide1"), "accessions", "start"),
    _Side(
        "2", "beta", ("sequence_beta", "peptide2"), "accessions_beta", "BetaPepEv:start"
    ),
)
_BETWEEN_POSITIONS = r"[\s_,]+"  # it differs from column to column
_HEAVY_SPECTRUM = r",\s*(?:spectrum|scan|index|controllerType|sample|function|frame)=.*"


def load(path: Path) -> pd.DataFrame:
    """Load an idXML file as the table that its text export would be."""
    rows = []
    lines = []
    accessions: dict[str, str] = {}
    files: list[str] = []
    for element in elements(path, "ProteinIdentification", "PeptideIdentification"):
        parameters = _parameters(element)
        if local_name(element) == "ProteinIdentification":
            for hit in element.iterchildren("{*}ProteinHit"):
                accessions[hit.get("id")] = hit.get("accession", "")
            listed = parameters.get("spectra_data", "")
            files = listed.strip("[]").split(", ")
            continue
        spectrum = _spectrum(element, parameters, files)
        stated = {name: value for name, value in spectrum.items() if value}
        for hit in element.iterchildren("{*}PeptideHit"):
            row = spectrum | parameters | _parameters(hit)
            row |= stated
            row |= _attributes(hit, accessions)
            rows.append(row)
            lines.append(hit.sourceline)
    if rows and not any("xl_type" in row for row in rows):
        raise InputError(
            f"{path} is idXML, but not of a crosslink search. Give OpenPepXL's result."
        )
    return as_table(rows, lines, path)


def read(source: Source) -> Fields:
    """Read the text export, or what `load` made of an idXML file."""
    references = source.text("spectrum_reference", optional=True, keep=True)
    light_spectra = references.str.replace(_HEAVY_SPECTRUM, "", regex=True)
    fields = {
        "run": read_runs(source, source.text("file_origin", optional=True)),
        "scan": read_titles(source, light_spectra)["scan"],
        "Charge": source.integers("charge", "precursor_charge", optional=True),
        "Crosslinker": source.text("xl_mod", optional=True),
        "Score": _scores(source),
    }
    for side in _SIDES:
        fields |= _read_side(source, side)
    return fields | source.evidence(
        PepScore1="OpenPepXL:log_occupancy_alpha",
        PepScore2="OpenPepXL:log_occupancy_beta",
        ExplainedIntensity="OpenPepXL:TIC",
        PrecursorErrorPpm="precursor_mz_error_ppm",
    )


def _parameters(element: Element) -> Cells:
    entries = element.iterchildren("{*}UserParam")
    parameters = {entry.get("name", ""): entry.get("value", "") for entry in entries}
    parameters.pop("fragment_annotation", None)  # a whole spectrum in one cell
    return parameters


def _spectrum(identification: Element, parameters: Cells, files: list[str]) -> Cells:
    """Give the cells that all hits of a spectrum share."""
    by_index = {str(index): file for index, file in enumerate(files)}
    index = parameters.get("id_merge_index", "0")
    return {
        "file_origin": by_index.get(index, by_index.get("0", "")),
        "rt": identification.get("RT", ""),
        "mz": identification.get("MZ", ""),
        "spectrum_reference": identification.get("spectrum_reference", ""),
        "higher_score_better": identification.get("higher_score_better", "true"),
    }


def _attributes(hit: Element, accessions: dict[str, str]) -> Cells:
    row = {name: hit.get(name, "") for name in ("sequence", "charge", "score", "start")}
    references = hit.get("protein_refs", "").split()
    row["accessions"] = ";".join(
        accessions.get(reference, "") for reference in references
    )
    return row


def _read_side(source: Source, side: _Side) -> Fields:
    peptides = source.text(*side.sequence, optional=side.number == "2")
    accessions = source.text(side.accessions, optional=True)
    proteins = accessions.str.replace(r",(\S)", r";\1", regex=True)
    starts = source.codes(side.start, optional=True)
    listed = starts.str.replace(_BETWEEN_POSITIONS, ";", regex=True)
    starts_from_zero = read_positions(source, listed)
    fields = {
        "PepSeq": read_peptides(source, peptides),
        "Protein": read_proteins(source, proteins),
        "PepPos": shifted(source, starts_from_zero, 1),
        "LinkPos": _sites(source, side.number, starts_from_zero),
    }
    if column := source.find(f"xl_target_decoy_{side.word}"):
        fields["Decoy"] = read_flags(source, column)
    ions = source.evidence(
        linear=f"matched_linear_{side.word}", linked=f"matched_xlink_{side.word}"
    )
    if len(ions) == 2:
        fields["PepFragments"] = ions["linear"] + ions["linked"]
    return {name + side.number: column for name, column in fields.items()}


def _scores(source: Source) -> pd.Series:
    """After XFDR the main score can be a q-value, with the engine's own beside it."""
    if source.has("OpenPepXL:score"):
        own = source.numbers("OpenPepXL:score")
        if own.notna().all():
            return own
    scores = source.numbers("score")
    is_higher_better = source.codes("higher_score_better", optional=True)
    if is_higher_better.isin(("false", "0")).any():
        return higher_is_better(scores)
    return scores


def _sites(source: Source, side: str, starts_from_zero: pd.Series) -> pd.Series:
    """Read link sites, which OpenPepXL counts from 0, as counted from 1.

    Tables prepared for xiFDR have 1 in place of 0, which the site in the protein shows.
    """
    own_name = f"xl_pos{side}"
    sites = source.integers(own_name, f"LinkPos{side}", optional=side == "2")
    if not source.has(own_name):
        in_protein = source.text(f"{own_name}_protein", optional=True, keep=True)
        from_one = _first_number(in_protein) - _first_number(starts_from_zero)
        is_first_residue = (sites == 1) & (from_one == 1)
        sites = sites.mask(is_first_residue, 0)
    return sites + 1


def _first_number(lists: pd.Series) -> pd.Series:
    first = lists.str.replace(r"(?s)[^0-9].*", "", regex=True)
    return first.replace("", "nan").astype(float)


FORMATS = (
    ResultFormat(
        "OpenPepXL",
        read,
        needs=("xl_type", ("xl_pos1", "xl_pos1_protein")),
        time=("rt", "seconds"),
        unfiltered="Give OpenPepXL's own idXML, from before XFDR and IDFilter",
        xml_root="IdXML",
        load=load,
    ),
)
