"""The sequences of mzIdentML: proteins, peptides, and the evidence that joins them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import pandas as pd

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import decoy_side_unknown
from xirtlike.formats.exports.mzid_xml import (
    cv_param,
    element,
    linker_param,
    modification_param,
)
from xirtlike.formats.exports.open_sites import site_probability
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import header_names, proteins_by_name
from xirtlike.formats.results.protein_lists import listed_places
from xirtlike.matches import bare
from xirtlike.runtime.console import log

_NO_PROTEIN = "unknown"

# There are two of these for each link, so their text is made once.
_DONOR = cv_param(terms.DONOR, "{link}")
_ACCEPTOR = cv_param(terms.ACCEPTOR, "{link}")
_linker_param = lru_cache(maxsize=64)(linker_param)


class LinkedPeptides(NamedTuple):
    """One or two peptides with their link. Each link has its own peptide elements."""

    peptide1: str
    peptide2: str
    site1: int
    site2: int  # 0 without a link
    crosslinker: str
    mass: float
    has_site_scores: bool


class PeptidePlace(NamedTuple):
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
        references: For each match and side, the `peptide<side>` identifier and the
            `PeptideEvidenceRef` elements, `evidence<side>`.
    """

    links: list[LinkedPeptides]
    evidence: list[PeptidePlace]
    references: pd.DataFrame


def collect_sequences(
    matches: pd.DataFrame, linker_masses: pd.Series
) -> SequenceCollection:
    """Number the links of the matches, and the places of their peptides."""
    links: dict[LinkedPeptides, int] = {}
    link_numbers = []
    for link in _links(matches, linker_masses):
        number = links.setdefault(link, len(links))
        link_numbers.append(number)

    evidence: dict[PeptidePlace, int] = {}
    references = {}
    for side in "12":
        peptide_ids = [f"pep{number}_{side}" for number in link_numbers]
        references[f"peptide{side}"] = peptide_ids
        references[f"evidence{side}"] = [
            _evidence_references(places, evidence)
            for places in _places(matches, side, peptide_ids)
        ]
    return SequenceCollection(
        links=list(links),
        evidence=list(evidence),
        references=pd.DataFrame(references, dtype="str"),
    )


def sequence_elements(
    collection: SequenceCollection, database: list[Protein]
) -> Iterator[str]:
    """Write the children of `SequenceCollection`, and warn of what PRIDE will miss."""
    # Some engines give a decoy the accession of its target.
    proteins: dict[tuple[str, bool], int] = {}
    for place in collection.evidence:
        proteins.setdefault((place.accession, place.is_decoy), len(proteins))
    targets = [accession for accession, is_decoy in proteins if not is_decoy]
    entries = proteins_by_name(targets, database)
    _warn_of_missing_sequences(targets, entries)
    _warn_of_missing_positions(collection.evidence)

    for (accession, is_decoy), number in proteins.items():
        entry = None if is_decoy else entries.get(accession)
        yield _protein_element(number, accession, entry) + "\n"
    for number, link in enumerate(collection.links):
        yield from _peptide_elements(number, link)
    for number, place in enumerate(collection.evidence):
        protein_number = proteins[place.accession, place.is_decoy]
        yield _evidence_element(number, place, protein_number)


def _links(matches: pd.DataFrame, linker_masses: pd.Series) -> Iterator[LinkedPeptides]:
    columns = [
        matches["PepSeq1"],
        matches["PepSeq2"],
        matches["LinkPos1"].fillna(0),
        matches["LinkPos2"].fillna(0),
        matches["Crosslinker"],
        linker_masses.fillna(0),
        site_probability(matches).notna(),
    ]
    cells = [column.tolist() for column in columns]
    return map(LinkedPeptides, *cells)


def _places(
    matches: pd.DataFrame, side: str, peptide_ids: list[str]
) -> Iterator[list[PeptidePlace]]:
    """For each match, where its peptide of one side lies; nowhere if it has none."""
    decoys = matches[f"Decoy{side}"]
    if side == "1":
        decoys = decoys | decoy_side_unknown(matches)
    lengths = bare(matches[f"PepSeq{side}"]).str.len()
    rows = zip(
        peptide_ids,
        matches[f"Protein{side}"].replace("", _NO_PROTEIN).tolist(),
        matches[f"PepPos{side}"].tolist(),
        decoys.tolist(),
        lengths.tolist(),
        strict=True,
    )
    for peptide_id, proteins, positions, is_decoy, length in rows:
        places = listed_places(proteins, positions) if length else []
        yield [
            PeptidePlace(peptide_id, accession, is_decoy, start, length)
            for accession, start in places
        ]


def _evidence_references(
    places: list[PeptidePlace], numbers: dict[PeptidePlace, int]
) -> str:
    """Write the `PeptideEvidenceRef` elements. New places are added to `numbers`."""
    references = ""
    for place in places:
        number = numbers.setdefault(place, len(numbers))
        references += f'<PeptideEvidenceRef peptideEvidence_ref="evidence{number}"/>'
    return references


def _warn_of_missing_sequences(targets: list[str], entries: dict[str, Protein]) -> None:
    unknown = [accession for accession in targets if accession not in entries]
    if not unknown:
        return
    log.warning(
        "%d of %d target proteins, such as %s, are written without a sequence, which "
        "PRIDE asks for. Give the searched database with --fasta.",
        len(unknown),
        len(targets),
        unknown[0],
    )


def _warn_of_missing_positions(places: list[PeptidePlace]) -> None:
    if all(place.start or place.is_decoy for place in places):
        return
    log.warning(
        "Some target peptides have no position in their protein, so a viewer will "
        "misplace their links. Give the searched database with --fasta."
    )


def _protein_element(number: int, accession: str, entry: Protein | None) -> str:
    """Write a `DBSequence`. `entry` is None for a decoy or an unknown protein."""
    identity = {
        "id": f"protein{number}",
        "accession": accession,
        "searchDatabase_ref": "database",
    }
    if entry is None:
        return element("DBSequence", **identity)
    sequence = element("Seq", entry.sequence)
    header = entry.header or entry.accession
    description = cv_param(terms.PROTEIN_DESCRIPTION, header)
    gene = header_names(entry.header).gene
    return element(
        "DBSequence",
        sequence + description,
        **identity,
        name=gene or entry.accession,  # xiVIEW shows it on the protein
        length=len(entry.sequence),
    )


def _peptide_elements(number: int, link: LinkedPeptides) -> Iterator[str]:
    """Write one `Peptide`, or two for a crosslink. The donor has the linker's mass."""
    first = _modified_sequence(link.peptide1)
    acceptor = ""
    if link.site2:
        donor_params = _linker_param(link.crosslinker) + _DONOR.format(link=number)
        acceptor_params = _ACCEPTOR.format(link=number)
        if link.has_site_scores:  # they refer to the two ends by these numbers
            donor_params += cv_param(terms.MODIFICATION_INDEX, 1)
            acceptor_params += cv_param(terms.MODIFICATION_INDEX, 2)
        first += _modification_element(link.site1, link.mass, donor_params)
        acceptor = _modification_element(link.site2, 0, acceptor_params)
    if not link.peptide2:
        yield f'<Peptide id="pep{number}_1">{first}{acceptor}</Peptide>\n'
        return
    second = _modified_sequence(link.peptide2)
    yield f'<Peptide id="pep{number}_1">{first}</Peptide>\n'
    yield f'<Peptide id="pep{number}_2">{second}{acceptor}</Peptide>\n'


@lru_cache(maxsize=1 << 16)
def _modified_sequence(text: str) -> str:
    """The elements for the sequence of a peptide and its ordinary modifications."""
    peptide = Peptide.parse(text)
    elements = element("PeptideSequence", peptide.sequence)
    for position, token in peptide.modifications:
        mass = modification_mass(token)
        params = modification_param(token)
        elements += _modification_element(position, mass, params)
    return elements


def _modification_element(location: int, mass: float | None, params: str) -> str:
    """`location` counts from 1, and 0 is the N terminus."""
    attributes = f'location="{location}"'
    if mass is not None:
        attributes += f' monoisotopicMassDelta="{mass:.6f}"'
    return f"<Modification {attributes}>{params}</Modification>"


def _evidence_element(number: int, place: PeptidePlace, protein_number: int) -> str:
    span = ""
    if place.start:
        end = int(place.start) + place.length - 1
        span = f' start="{place.start}" end="{end}"'
    is_decoy = "true" if place.is_decoy else "false"
    return (
        f'<PeptideEvidence id="evidence{number}" peptide_ref="{place.peptide_id}" '
        f'dBSequence_ref="protein{protein_number}"{span} isDecoy="{is_decoy}"/>\n'
    )
