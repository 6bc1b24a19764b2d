"""mzIdentML 1.2 and 1.3, whose terms for crosslinks are matched by accession."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import pandas as pd

from xirtlike.formats.results.engines.mzidentml_peptides import (
    PeptideEntry,
    choose_link,
    read_peptide_entry,
    terms_of,
)
from xirtlike.formats.results.named_columns import NAMES, read_by_names
from xirtlike.formats.results.result_format import ENGINE, ResultFormat
from xirtlike.formats.results.runs import runs_of_files
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.formats.text.arrow_text import NUMBER
from xirtlike.formats.text.markup import Cells, Element, as_table, elements, local_name
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

OURS = "xirtlike:"  # begins the name of a user parameter that holds one of our columns

_PAIR = "MS:1002511"
_NONCOVALENT = "MS:1003331"
_TITLE = "MS:1000796"
_SCANS = ("MS:1000797", "MS:1001115")
_TIMES = ("MS:1000016", "MS:1000894", "MS:1001114")
_PER_MINUTE = {"UO:0000010": 60, "second": 60, "UO:0000031": 1, "minute": 1}
# The most trusted first, each with whose it is.
_SCORES = {
    "MS:1002545": "xi",
    "MS:1003024": "OpenPepXL",
    "MS:1002681": "OpenXQuest",
    "MS:1001171": "Mascot",
    "MS:1001153": "unnamed",
}
_ELEMENTS = (
    "DBSequence",
    "Peptide",
    "PeptideEvidence",
    "SpectraData",
    "SpectrumIdentificationResult",
)
_NUMBER = re.compile(NUMBER)
_RESERVED = {folded(name) for names in NAMES.values() for name in names}
_RESERVED |= {"rank", "row", "rp"}


class _PeptideEvidence(NamedTuple):
    protein: str  # the identifier of its DBSequence
    start: str
    is_decoy: bool


@dataclass
class _References:
    """What the results refer to, by identifier."""

    accessions: dict[str, str] = field(default_factory=dict)
    peptides: dict[str, PeptideEntry] = field(default_factory=dict)
    occurrences: dict[str, _PeptideEvidence] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)

    @cached_property
    def runs(self) -> dict[str, str]:
        """First asked for by a result, and all files are listed before those."""
        by_file = runs_of_files(self.files.values())
        return {identifier: by_file[file] for identifier, file in self.files.items()}


def load(path: Path) -> pd.DataFrame:
    """A row for each pair of items, and for each item that is in no pair."""
    known = _References()
    rows: list[Cells] = []
    lines: list[int] = []
    for element in elements(path, *_ELEMENTS):
        try:
            if local_name(element) == "SpectrumIdentificationResult":
                new_rows = list(_rows(element, known))
                rows += new_rows
                lines += [element.sourceline] * len(new_rows)
            else:
                _remember(element, known)
        except (KeyError, ValueError) as error:
            cause = f"{error} is not defined" if isinstance(error, KeyError) else error
            raise InputError(
                f"{path}, line {element.sourceline}: {cause}. Export the file again."
            ) from error
    table = as_table(rows, lines, path)
    # Our own export is grouped by spectrum, and numbers its rows.
    if "row" in table and table["row"].str.fullmatch("[0-9]{1,15}").all():
        order = table.pop("row").astype(int).argsort(kind="stable")
        table = table.iloc[order]
    return table


def read(source: Source) -> Fields:
    """Read what `load` made. Without a known score, the file's first is taken."""
    scores = [
        name
        for name in source.frame
        if name.lower().endswith("score") and name != "DeltaScore"
    ]
    if source.has("Score") or not scores:
        return read_by_names(source, {})
    log.warning(
        "%s has none of the scores that xirtlike knows; '%s' was taken, as "
        "higher-better. Set input.columns to take another.",
        *(source.name, scores[0]),
    )
    fields = read_by_names(source, {"Score": scores[0]})
    fields[ENGINE] = source.constant(f"mzIdentML with {scores[0]}")
    return fields


def _remember(element: Element, known: _References) -> None:
    """Note an element that results refer to."""
    identifier = element.get("id")
    match local_name(element):
        case "DBSequence":
            accession = element.get("accession", "")
            known.accessions[identifier] = accession.replace(";", ",")
        case "Peptide":
            known.peptides[identifier] = read_peptide_entry(element)
        case "PeptideEvidence":
            known.occurrences[identifier] = _PeptideEvidence(
                protein=element.get("dBSequence_ref"),
                start=element.get("start", ""),
                is_decoy=element.get("isDecoy", "").lower() in ("true", "1"),
            )
        case "SpectraData":
            known.files[identifier] = unquote(element.get("location", ""))


def _rows(result: Element, known: _References) -> Iterator[Cells]:
    """Make a row of each match of one spectrum."""
    result_terms = terms_of(result)
    spectrum = _spectrum(result, result_terms, known)
    of_spectrum = _our_columns(result)
    for (kind, _), items in _groups(result).items():
        first = items[0]
        terms = terms_of(first)
        ours = _our_columns(first)
        row = spectrum | _match(items, known, linked=kind == _PAIR)
        # In our own export, further values repeat a run's results, which must not pass
        # for evidence.
        if not ours:
            row |= _further_values(first, terms)
        if score := _score_accession(terms):
            row["Score"] = terms[score].get("value", "")
        if score and not ours:
            row[ENGINE] = f"mzIdentML with the {_SCORES[score]} score"
        row |= _time(terms | result_terms)
        yield row | of_spectrum | ours


def _groups(result: Element) -> dict[tuple[str, object], list[Element]]:
    """A spectrum's items, by the term that joins them and that term's value."""
    groups: dict[tuple[str, object], list[Element]] = {}
    for number, item in enumerate(result.iterchildren("{*}SpectrumIdentificationItem")):
        terms = terms_of(item)
        key: tuple[str, object] = ("", number)
        for accession in (_NONCOVALENT, _PAIR):
            if accession in terms:
                key = (accession, terms[accession].get("value"))
        groups.setdefault(key, []).append(item)
    return groups


def _our_columns(element: Element) -> Cells:
    row = {}
    for entry in element.iterchildren("{*}userParam"):
        name = entry.get("name", "")
        if name.startswith(OURS):
            row[name.removeprefix(OURS)] = entry.get("value", "")
    return row


def _spectrum(result: Element, terms: dict[str, Element], known: _References) -> Cells:
    """Find the run and the scan of a spectrum. `index=3` is no scan."""
    values = {accession: term.get("value", "") for accession, term in terms.items()}
    identifier = result.get("spectrumID", "")
    title = values.get(_TITLE, "")
    run, titled_scan = run_and_scan(title)

    # The file tells namesakes apart, and a title cannot.
    file = result.get("spectraData_ref")
    file_run = known.runs.get(file, "")
    if not run or file_run.startswith(run + QUALIFIER_MARK):
        run = known.runs[file]

    stated = values.get(_SCANS[0]) or values.get(_SCANS[1], "")
    if first_listed := re.match(r"\d+", stated):
        scan = first_listed[0]
    else:
        _, native_scan = run_and_scan(identifier)
        scan = str(native_scan or titled_scan or "")
    row = {"run": run, "scan": scan, "spectrumID": identifier}
    if title and not scan:
        row["Title"] = title
    return row


def _match(items: list[Element], known: _References, *, linked: bool) -> Cells:
    """Give the cells of one match, with the donor as its first peptide.

    A labelled linker repeats both items for the heavy spectrum.
    """
    by_peptide: dict[str, Element] = {}
    for item in items:
        by_peptide.setdefault(item.get("peptide_ref"), item)
    distinct = list(by_peptide.values())
    peptides = [known.peptides[reference] for reference in by_peptide]
    first = items[0]
    row = {
        "PepSeq2": "",
        "LinkPos1": "",
        "LinkPos2": "",
        "Charge": first.get("chargeState", ""),
        "rank": first.get("rank", ""),
        "exp m/z": first.get("experimentalMassToCharge", ""),
        "passThreshold": first.get("passThreshold", ""),
    }
    is_pair = linked and len(items) > 1
    link = choose_link(peptides, between_two=is_pair and len(peptides) > 1)
    for side, placed in enumerate(link, 1):
        row[f"LinkPos{side}"] = str(placed.end.site)
    if link:
        row["Crosslinker"] = link[0].end.crosslinker
        row["CrosslinkerModMass"] = link[0].end.mass
    order = [0]
    if is_pair and len(link) == 2:
        order = [placed.peptide for placed in link]
    for side, place in enumerate(order, 1):
        row[f"PepSeq{side}"] = peptides[place].text
        row |= _proteins(distinct[place], side, known)
    if len(order) == 1 and len(peptides) > 1:
        row["UnlinkedPeptide"] = peptides[1].text
    return row


def _proteins(item: Element, side: int, known: _References) -> Cells:
    """Give the proteins, starts and decoy flag of one peptide."""
    references = item.iterchildren("{*}PeptideEvidenceRef")
    occurrences = [
        known.occurrences[reference.get("peptideEvidence_ref")]
        for reference in references
    ]
    targets = [occurrence for occurrence in occurrences if not occurrence.is_decoy]
    listed = targets or occurrences
    return {
        f"Protein{side}": ";".join(
            known.accessions[occurrence.protein] for occurrence in listed
        ),
        f"PepPos{side}": ";".join(occurrence.start for occurrence in listed),
        f"Decoy{side}": str(bool(occurrences) and not targets),
    }


def _score_accession(terms: dict[str, Element]) -> str | None:
    return next((accession for accession in _SCORES if accession in terms), None)


def _further_values(item: Element, terms: dict[str, Element]) -> Cells:
    """Give the terms that have no column of ours, and the engine's own numbers."""
    used = (_score_accession(terms), _PAIR, _NONCOVALENT, *_TIMES)
    entries = [term for accession, term in terms.items() if accession not in used]
    for entry in item.iterchildren("{*}userParam"):
        name = entry.get("name", "")
        is_number = _NUMBER.fullmatch(entry.get("value", ""))
        is_free = folded(name) not in _RESERVED
        if (is_number and is_free) or "score" in name.lower():
            entries.append(entry)
    return {
        entry.get("name", ""): entry.get("value")
        for entry in entries
        if entry.get("value")
    }


def _time(terms: dict[str, Element]) -> Cells:
    """Give the time as `rp` if it has a unit, else as `retention time`."""
    for accession in _TIMES:
        term = terms.get(accession)
        if term is None or not term.get("value"):
            continue
        unit = term.get("unitAccession") or term.get("unitName")
        if unit in _PER_MINUTE:
            time = float(term.get("value"))
            return {"rp": str(time / _PER_MINUTE[unit])}
        return {"retention time": term.get("value")}
    return {}


FORMATS = (ResultFormat("mzIdentML", read, xml_root="MzIdentML", load=load),)
