"""The `SequenceCollection` of mzIdentML: proteins, peptides, and the evidence that joins them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.mzid_terms import cv_param, escaped
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import header_names, proteins_by_name
from xirtlike.matches import bare
from xirtlike.runtime.console import log

_NO_PROTEIN = "unknown"


class _Link(NamedTuple):
    """One or two peptides with their link. The standard gives each link peptides of its own."""

    peptide1: str
    peptide2: str
    site1: int
    site2: int  # 0 without a link
    crosslinker: str
    mass: float


class _Evidence(NamedTuple):
    """The place of a peptide in a protein."""

    peptide_id: str
    accession: str
    is_decoy: bool
    start: str  # "" if unknown
    length: int


@dataclass(frozen=True)
class SequenceCollection:
    """Every link and place once, with what each match refers to.

    Attributes:
        links: The distinct links. Link n has the peptides `pep<n>_1` and `pep<n>_2`.
        evidence: The distinct places. Place n is `evidence<n>`.
        references: For each match and side, the `peptide<side>` identifier and the `PeptideEvidenceRef`
            elements, `evidence<side>`.
    """

    links: list[_Link]
    evidence: list[_Evidence]
    references: pd.DataFrame


def collect_sequences(
    matches: pd.DataFrame, linker_masses: pd.Series
) -> SequenceCollection:
    """Number the links of the matches, and the places of their peptides.

    Args:
        matches: The table of matches. Every row has a peptide.
        linker_masses: Daltons for each row; NaN without a link.
    """
    columns = (
        matches["PepSeq1"],
        matches["PepSeq2"],
        matches["LinkPos1"].fillna(0),
        matches["LinkPos2"].fillna(0),
        matches["Crosslinker"],
        linker_masses.fillna(0),
    )
    links: dict[_Link, int] = {}
    link_numbers = []
    for cells in zip(*(column.tolist() for column in columns), strict=True):
        link_numbers.append(links.setdefault(_Link(*cells), len(links)))

    evidence: dict[_Evidence, int] = {}
    references = {}
    for side in "12":
        peptide_ids = [f"pep{number}_{side}" for number in link_numbers]
        elements = []
        for places in _places(matches, side, peptide_ids):
            numbers = [evidence.setdefault(place, len(evidence)) for place in places]
            elements.append("".join(map(_evidence_reference, numbers)))
        references[f"peptide{side}"] = peptide_ids
        references[f"evidence{side}"] = elements
    return SequenceCollection(
        list(links), list(evidence), pd.DataFrame(references, dtype="str")
    )


def decoy_side_unknown(matches: pd.DataFrame) -> pd.Series:
    """The decoy matches whose engine does not say which peptide is the decoy. The first stands in."""
    return ~(matches["isTT"] | matches["Decoy1"] | matches["Decoy2"])


def _places(
    matches: pd.DataFrame, side: str, peptide_ids: list[str]
) -> Iterator[list[_Evidence]]:
    """For each match, where its peptide of this side lies; nothing if there is no such peptide."""
    decoys = matches[f"Decoy{side}"]
    if side == "1":
        decoys = decoys | decoy_side_unknown(matches)
    rows = zip(
        peptide_ids,
        matches[f"Protein{side}"].tolist(),
        matches[f"PepPos{side}"].tolist(),
        decoys.tolist(),
        bare(matches[f"PepSeq{side}"]).str.len().tolist(),
        strict=True,
    )
    for peptide_id, proteins, positions, is_decoy, length in rows:
        accessions = (proteins or _NO_PROTEIN).split(";") if length else []
        starts = positions.split(";")
        if len(starts) != len(accessions):
            starts = [""] * len(accessions)
        yield [
            _Evidence(peptide_id, accession, is_decoy, start, length)
            for accession, start in zip(accessions, starts, strict=True)
        ]


def _evidence_reference(number: int) -> str:
    return f'<PeptideEvidenceRef peptideEvidence_ref="evidence{number}"/>'


def sequence_elements(
    collection: SequenceCollection, database: list[Protein]
) -> Iterator[str]:
    """Write the children of `SequenceCollection`, and warn of what a repository will miss.

    Args:
        collection: The links and places.
        database: The searched proteins; empty if they are not known.
    """
    proteins: dict[tuple[str, bool], int] = {}
    for place in collection.evidence:
        proteins.setdefault((place.accession, place.is_decoy), len(proteins))
    targets = [accession for accession, is_decoy in proteins if not is_decoy]
    entries = proteins_by_name(targets, database)
    _warn_of_gaps(collection, targets, entries)

    for (accession, is_decoy), number in proteins.items():
        yield _protein_element(
            number, accession, None if is_decoy else entries.get(accession)
        )
    for number, link in enumerate(collection.links):
        yield from _peptide_elements(number, link)
    for number, place in enumerate(collection.evidence):
        yield _evidence_element(
            number, place, proteins[place.accession, place.is_decoy]
        )


def _warn_of_gaps(
    collection: SequenceCollection, targets: list[str], entries: dict[str, Protein]
) -> None:
    unknown = [accession for accession in targets if accession not in entries]
    if unknown:
        log.warning(
            "%d of %d target proteins, such as %s, are written without a sequence, which PRIDE asks for. "
            "Give the searched database with --fasta.",
            len(unknown),
            len(targets),
            unknown[0],
        )
    if any(not place.start and not place.is_decoy for place in collection.evidence):
        log.warning(
            "Some target peptides have no position in their protein, so a viewer will misplace their "
            "links. Give the searched database with --fasta."
        )


def _protein_element(number: int, accession: str, entry: Protein | None) -> str:
    opening = f'<DBSequence id="protein{number}" accession="{escaped(accession)}" searchDatabase_ref="database"'
    if entry is None:
        return f"{opening}/>\n"
    names = header_names(entry.header)
    label = names.gene or entry.accession  # xiVIEW shows it on the protein
    description = cv_param(terms.PROTEIN_DESCRIPTION, entry.header or entry.accession)
    return (
        f'{opening} name="{escaped(label)}" length="{len(entry.sequence)}">'
        f"<Seq>{entry.sequence}</Seq>{description}</DBSequence>\n"
    )


def _peptide_elements(number: int, link: _Link) -> Iterator[str]:
    donor = ""
    acceptor = ""
    if link.site2:
        donor_terms = _linker_param(link.crosslinker) + cv_param(terms.DONOR, number)
        donor = _modification_element(link.site1, link.mass, donor_terms)
        acceptor = _modification_element(
            link.site2, 0, cv_param(terms.ACCEPTOR, number)
        )
    if link.peptide2:
        yield f'<Peptide id="pep{number}_1">{_residues(link.peptide1)}{donor}</Peptide>\n'
        yield f'<Peptide id="pep{number}_2">{_residues(link.peptide2)}{acceptor}</Peptide>\n'
    else:
        yield f'<Peptide id="pep{number}_1">{_residues(link.peptide1)}{donor}{acceptor}</Peptide>\n'


_linker_param = lru_cache(maxsize=64)(terms.linker_param)


@lru_cache(maxsize=1 << 16)
def _residues(text: str) -> str:
    """The sequence of a peptide and its ordinary modifications."""
    peptide = Peptide.parse(text)
    elements = [f"<PeptideSequence>{peptide.sequence}</PeptideSequence>"]
    for position, token in peptide.modifications:
        mass = modification_mass(token)
        elements.append(
            _modification_element(position, mass, terms.modification_param(token))
        )
    return "".join(elements)


def _modification_element(location: int, mass: float | None, params: str) -> str:
    delta = "" if mass is None else f' monoisotopicMassDelta="{mass:.6f}"'
    return f'<Modification location="{location}"{delta}>{params}</Modification>'


def _evidence_element(number: int, place: _Evidence, protein_number: int) -> str:
    span = ""
    if place.start:
        span = f' start="{place.start}" end="{int(place.start) + place.length - 1}"'
    return (
        f'<PeptideEvidence id="evidence{number}" peptide_ref="{place.peptide_id}" '
        f'dBSequence_ref="protein{protein_number}"{span} isDecoy="{str(place.is_decoy).lower()}"/>\n'
    )
