"""mzIdentML 1.2 and 1.3, with their terms for crosslinks. Terms are matched by accession."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import pandas as pd

from xirtlike.chemistry.modifications import find_token, token_for_name
from xirtlike.formats.results.engines import plain
from xirtlike.formats.results.notation import written
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.formats.text.markup import Element, as_table, elements, local_name
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

DONOR, ACCEPTOR, PAIR = "MS:1002509", "MS:1002510", "MS:1002511"
SCANS, TIME, UNKNOWN_MODIFICATION = "MS:1000797", "MS:1000016", "MS:1001460"
OUR_SCORE = "MS:1001153"
OURS = "xirtlike:"  # a user parameter that holds one of our columns

_NONCOVALENT, _TITLE = "MS:1003331", "MS:1000796"
_TIMES = (TIME, "MS:1000894", "MS:1001114")
_PER_MINUTE = {"UO:0000010": 60, "second": 60, "UO:0000031": 1, "minute": 1}
_SCORES = ("MS:1002545", "MS:1003024", "MS:1002681", "MS:1001171", OUR_SCORE)

Row = dict[str, str]


@dataclass(frozen=True, slots=True)
class _Link:
    donor: bool
    value: str  # the two ends of a link share it
    site: int
    crosslinker: str
    mass: str


@dataclass(frozen=True, slots=True)
class _Peptide:
    text: str
    links: tuple[_Link, ...]


@dataclass
class _References:
    """What the results refer to, by identifier."""

    accessions: dict[str, str] = field(default_factory=dict)
    peptides: dict[str, _Peptide] = field(default_factory=dict)
    evidence: dict[str, tuple[str, str, bool]] = field(default_factory=dict)  # protein, start, decoy
    runs: dict[str, str] = field(default_factory=dict)


def recognises(source: Source) -> bool:
    return source.origin == "MzIdentML"


def read(source: Source) -> Fields:
    scores = [name for name in source.frame if name.lower().endswith("score") and name != "DeltaScore"]
    if source.has("Score") or not scores:
        return plain.read(source, {})
    log.warning(
        "%s has none of the scores that xirtlike knows; '%s' was taken, as higher-better. "
        "Set input.columns to take another.",
        *(source.name, scores[0]),
    )
    return plain.read(source, {"Score": scores[0]})


def load(path: Path) -> pd.DataFrame:
    """A row for each pair of items, and for each item that is in no pair."""
    known = _References()
    rows: list[Row] = []
    lines: list[int] = []
    for element in elements(
        path, "DBSequence", "Peptide", "PeptideEvidence", "SpectraData", "SpectrumIdentificationResult"
    ):
        try:
            for row in _take(element, known):
                rows.append(row)
                lines.append(element.sourceline)
        except KeyError as error:
            raise InputError(
                f"{path}, line {element.sourceline}: {error} is not defined. Export the file again."
            ) from error
        except ValueError as error:
            raise InputError(f"{path}, line {element.sourceline}: {error}. Export the file again.") from error
    table = as_table(rows, lines, path)
    if "row" in table and table["row"].str.fullmatch(r"\d{1,15}").all():  # ours, grouped by spectrum
        table = table.iloc[table.pop("row").astype(int).argsort(kind="stable")]
    return table


def _take(element: Element, known: _References) -> Iterator[Row]:
    name, identifier = local_name(element), element.get("id")
    if name == "DBSequence":
        known.accessions[identifier] = element.get("accession", "")
    elif name == "Peptide":
        known.peptides[identifier] = _peptide(element)
    elif name == "PeptideEvidence":
        decoy = element.get("isDecoy", "").lower() in ("true", "1")
        known.evidence[identifier] = (element.get("dBSequence_ref"), element.get("start", ""), decoy)
    elif name == "SpectraData":
        known.runs[identifier] = run_from_file(unquote(element.get("location", "")))
    else:
        yield from _rows(element, known)


def _terms(element: Element) -> dict[str, Element]:
    return {term.get("accession", ""): term for term in element.iterchildren("{*}cvParam")}


def _peptide(element: Element) -> _Peptide:
    residues = list("".join(element.findtext("{*}PeptideSequence", "").split()))
    for swap in element.iterchildren("{*}SubstitutionModification"):
        if 0 < (location := int(swap.get("location", "0"))) <= len(residues):
            residues[location - 1] = swap.get("replacementResidue", "X")
    tags, links = [], []
    for modification in element.iterchildren("{*}Modification"):
        location = int(modification.get("location", "0"))
        site = min(max(location, 1), len(residues)) if location <= len(residues) + 1 else location
        terms, mass = _terms(modification), modification.get("monoisotopicMassDelta", "")
        if end := next((accession for accession in (DONOR, ACCEPTOR) if accession in terms), None):
            names = (
                term.get("name", "") for key, term in terms.items() if key.startswith(("XLMOD", "UNIMOD"))
            )
            unnamed = terms[UNKNOWN_MODIFICATION].get("value", "") if UNKNOWN_MODIFICATION in terms else ""
            name = next(names, unnamed).removeprefix("Xlink:")
            links.append(_Link(end == DONOR, terms[end].get("value", ""), site, name, mass))
        else:
            tags.append((location, _modification_name(terms, mass)))
    return _Peptide(written("".join(residues), tags), tuple(links))


def _modification_name(terms: dict[str, Element], mass: str) -> str:
    """A known accession, else the mass, else whatever name there is."""
    if token := next(filter(None, map(token_for_name, terms)), None):
        return token
    if mass:
        return f"{float(mass):+.4f}"
    names = [term.get("value") or term.get("name", "") for term in terms.values()]
    return next((name for name in names if find_token(name)), names[0] if names else "unknown")


def _rows(result: Element, known: _References) -> Iterator[Row]:
    groups: dict[object, list[Element]] = {}
    for number, item in enumerate(result.iterchildren("{*}SpectrumIdentificationItem")):
        terms = _terms(item)
        keys = (
            (accession, terms[accession].get("value"))
            for accession in (PAIR, _NONCOVALENT)
            if accession in terms
        )
        groups.setdefault(next(keys, number), []).append(item)
    spectrum = _spectrum(result, known)
    for key, items in groups.items():
        row = spectrum | _match(items, known, linked=isinstance(key, tuple) and key[0] == PAIR)
        row |= _values(items[0]) | _time(result, items[0])
        given = (entry for place in (result, items[0]) for entry in place.iterchildren("{*}userParam"))
        yield row | {
            entry.get("name")[len(OURS) :]: entry.get("value", "")
            for entry in given
            if entry.get("name", "").startswith(OURS)
        }


def _spectrum(result: Element, known: _References) -> Row:
    terms = {accession: term.get("value", "") for accession, term in _terms(result).items()}
    identifier = result.get("spectrumID", "")
    run, titled_scan = run_and_scan(terms.get(_TITLE, ""))
    listed = re.match(r"\d+", terms.get(SCANS) or terms.get("MS:1001115") or "")
    scan = listed[0] if listed else run_and_scan(identifier)[1] or titled_scan  # `index=3` is no scan
    return {
        "run": run or known.runs[result.get("spectraData_ref")],
        "scan": str(scan or ""),
        "spectrumID": identifier,
    }


def _match(items: list[Element], known: _References, *, linked: bool) -> Row:
    """The donor comes first. A labelled linker repeats both items for the heavy spectrum."""
    distinct = list({item.get("peptide_ref"): item for item in reversed(items)}.values())[::-1]
    peptides = [known.peptides[item.get("peptide_ref")] for item in distinct]
    row = dict.fromkeys(("PepSeq2", "LinkPos1", "LinkPos2"), "")
    row |= {"Charge": items[0].get("chargeState", ""), "rank": items[0].get("rank", "")}
    row |= {
        "exp m/z": items[0].get("experimentalMassToCharge", ""),
        "passThreshold": items[0].get("passThreshold", ""),
    }
    ends = [(at, link) for at, peptide in enumerate(peptides) for link in peptide.links]
    between = linked and len(items) > 1
    joined = [
        (first, second)
        for first in ends
        for second in ends
        if first[1].donor
        and not second[1].donor
        and (first[0] != second[0]) == (between and len(peptides) > 1)
    ]
    joined.sort(key=lambda pair: pair[0][1].value != pair[1][1].value)
    chosen = joined[0] if joined else list(dict(reversed(ends)).items())[::-1][:2]
    for side, (_, link) in zip("12", chosen, strict=False):
        row[f"LinkPos{side}"] = str(link.site)
    if chosen:
        row |= {"Crosslinker": chosen[0][1].crosslinker, "CrosslinkerModMass": chosen[0][1].mass}
    order = [at for at, _ in chosen] if between and len(chosen) == 2 else [0]
    for side, at in zip("12", order, strict=False):
        row |= {f"PepSeq{side}": peptides[at].text} | _proteins(distinct[at], side, known)
    if len(order) == 1 and len(peptides) > 1:
        row["UnlinkedPeptide"] = peptides[1].text
    return row


def _proteins(item: Element, side: str, known: _References) -> Row:
    places = [
        known.evidence[entry.get("peptideEvidence_ref")]
        for entry in item.iterchildren("{*}PeptideEvidenceRef")
    ]
    targets = [place for place in places if not place[2]]
    return {
        f"Protein{side}": ";".join(
            known.accessions[protein].replace(";", ",") for protein, _, _ in targets or places
        ),
        f"PepPos{side}": ";".join(start for _, start, _ in targets or places),
        f"Decoy{side}": str(bool(places) and not targets),
    }


def _values(item: Element) -> Row:
    terms = _terms(item)
    score = next((accession for accession in _SCORES if accession in terms), None)
    hidden = (score, PAIR, _NONCOVALENT, *_TIMES)
    named = [term for accession, term in terms.items() if accession not in hidden]
    if any(entry.get("name", "").startswith(OURS) for entry in item.iterchildren("{*}userParam")):
        named = []  # in our own export they repeat a run's results, which must not pass for evidence
    named += [
        entry for entry in item.iterchildren("{*}userParam") if "score" in entry.get("name", "").lower()
    ]
    row = {
        term.get("name", ""): term.get("value")
        for term in named
        if term.get("value") and not term.get("name", "").startswith(OURS)
    }
    return row | ({"Score": terms[score].get("value", "")} if score else {})


def _time(result: Element, item: Element) -> Row:
    """`rp` if the time has a unit; else it goes under a name that leaves the unit open."""
    terms = _terms(item) | _terms(result)
    for accession in _TIMES:
        if accession in terms and (value := terms[accession].get("value")):
            unit = terms[accession].get("unitAccession") or terms[accession].get("unitName")
            return (
                {"rp": str(float(value) / _PER_MINUTE[unit])}
                if unit in _PER_MINUTE
                else {"retention time": value}
            )
    return {}
