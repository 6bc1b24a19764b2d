"""The peptides of an mzIdentML file, and the links between them."""

from dataclasses import dataclass
from typing import NamedTuple

from xirtlike.chemistry.modifications import find_token, token_for_name
from xirtlike.formats.results.notation import nearest_residue, written
from xirtlike.formats.text.markup import Element

_DONOR = "MS:1002509"
_ACCEPTOR = "MS:1002510"
_UNKNOWN_MODIFICATION = "MS:1001460"


@dataclass(frozen=True, slots=True)
class LinkEnd:
    is_donor: bool
    value: str  # the two ends of a link share it
    site: int
    crosslinker: str
    mass: str


@dataclass(frozen=True, slots=True)
class PeptideEntry:
    text: str  # in our notation
    ends: tuple[LinkEnd, ...]


class PlacedEnd(NamedTuple):
    peptide: int  # its place among the peptides of the match
    end: LinkEnd


def terms_of(element: Element) -> dict[str, Element]:
    """Collect the cvParam children of an element, by accession."""
    return {
        term.get("accession", ""): term for term in element.iterchildren("{*}cvParam")
    }


def read_peptide_entry(element: Element) -> PeptideEntry:
    """Read a peptide with the ends of its links."""
    sequence = _sequence(element)
    tags = []
    ends = []
    for modification in element.iterchildren("{*}Modification"):
        location = int(modification.get("location", "0"))
        mass = modification.get("monoisotopicMassDelta", "")
        terms = terms_of(modification)
        marker = terms.get(_DONOR, terms.get(_ACCEPTOR))
        if marker is None:
            tags.append((location, _modification_name(terms, mass)))
            continue
        # A site that lies outside the peptide stays there, to be refused.
        site = location
        if location <= len(sequence) + 1:
            site = nearest_residue(location, sequence)
        end = LinkEnd(
            is_donor=_DONOR in terms,
            value=marker.get("value", ""),
            site=site,
            crosslinker=_linker_name(terms),
            mass=mass,
        )
        ends.append(end)
    return PeptideEntry(written(sequence, tags), tuple(ends))


def choose_link(peptides: list[PeptideEntry], *, between_two: bool) -> list[PlacedEnd]:
    """A donor and its acceptor; failing that, the first end of up to two peptides.

    `between_two` is false for a loop-link and for a peptide linked to itself.
    """
    ends = [
        PlacedEnd(place, end)
        for place, peptide in enumerate(peptides)
        for end in peptide.ends
    ]
    donors = [placed for placed in ends if placed.end.is_donor]
    acceptors = [placed for placed in ends if not placed.end.is_donor]
    pairs = [
        [donor, acceptor]
        for donor in donors
        for acceptor in acceptors
        if (donor.peptide != acceptor.peptide) == between_two
    ]
    if pairs:
        return min(pairs, key=lambda pair: pair[0].end.value != pair[1].end.value)
    firsts = [
        PlacedEnd(place, peptide.ends[0])
        for place, peptide in enumerate(peptides)
        if peptide.ends
    ]
    return firsts[:2]


def _sequence(element: Element) -> str:
    text = element.findtext("{*}PeptideSequence", "")
    residues = list("".join(text.split()))
    for swap in element.iterchildren("{*}SubstitutionModification"):
        location = int(swap.get("location", "0"))
        if 0 < location <= len(residues):
            residues[location - 1] = swap.get("replacementResidue", "X")
    return "".join(residues)


def _linker_name(terms: dict[str, Element]) -> str:
    for accession, term in terms.items():
        if accession.startswith(("XLMOD", "UNIMOD")):
            return term.get("name", "").removeprefix("Xlink:")
    if _UNKNOWN_MODIFICATION in terms:
        return terms[_UNKNOWN_MODIFICATION].get("value", "").removeprefix("Xlink:")
    return ""


def _modification_name(terms: dict[str, Element], mass: str) -> str:
    """Name a modification by its accession, else its mass, else as the file does."""
    for accession in terms:
        if token := token_for_name(accession):
            return token
    if mass:
        return f"{float(mass):+.4f}"
    names = [term.get("value") or term.get("name", "") for term in terms.values()]
    known = list(filter(find_token, names))
    return (known or names or ["unknown"])[0]
