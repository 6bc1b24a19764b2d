"""The protocol of mzIdentML: what was searched for, and what passes."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import pandas as pd

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import distinct_peptides, linked_residues
from xirtlike.formats.exports.export_context import (
    ExportContext,
    SearchedModification,
    SearchProtocol,
)
from xirtlike.formats.exports.mzid_xml import (
    cv_param,
    element,
    linker_param,
    modification_param,
    section,
)

_ANY_RESIDUE = "."


def protocol_element(
    matches: pd.DataFrame,
    linker_masses: pd.Series,
    context: ExportContext,
    fdr_cut: float | None,
) -> str:
    """Write the `SpectrumIdentificationProtocol`; `fdr_cut` is None without an FDR."""
    protocol = context.protocol
    parameters = [
        cv_param(terms.CROSSLINK_SEARCH),
        cv_param(terms.MONOISOTOPIC_PRECURSORS),
        cv_param(terms.MONOISOTOPIC_FRAGMENTS),
    ]
    threshold = cv_param(terms.NO_THRESHOLD)
    if fdr_cut is not None:
        parameters.append(cv_param(terms.SEPARATE_FDR, True))
        threshold = cv_param(terms.FDR_THRESHOLD, fdr_cut)

    if context.decoys_per_target != 1:
        ratio = f"{context.decoys_per_target:g}"
        parameters.append(element("userParam", name="decoys per target", value=ratio))

    modifications = _all_modifications(matches, protocol)
    searched = [
        *_linker_elements(matches, linker_masses),
        *_modification_elements(modifications),
    ]
    children = [
        element("SearchType", cv_param(terms.SEARCH_TYPE)),
        section("AdditionalSearchParams", parameters),
        section("ModificationParams", searched),
        section("Enzymes", _enzyme_elements(protocol)),
        _tolerance_element("FragmentTolerance", protocol.fragment_tolerance),
        _tolerance_element("ParentTolerance", protocol.precursor_tolerance),
        element("Threshold", threshold),
    ]
    return section(
        "SpectrumIdentificationProtocol",
        children,
        id="protocol",
        analysisSoftware_ref="software",
    )


def _tolerance_element(tag: str, tolerance: tuple[float, str] | None) -> str:
    """Write a tolerance that is the same in both directions."""
    if tolerance is None:
        return ""
    plus = cv_param(terms.TOLERANCE_PLUS, *tolerance)
    minus = cv_param(terms.TOLERANCE_MINUS, *tolerance)
    return section(tag, [plus, minus])


def _enzyme_elements(protocol: SearchProtocol) -> Iterator[str]:
    for number, name in enumerate(protocol.enzymes):
        content = ""
        if name in terms.ENZYMES:
            content = element("EnzymeName", cv_param(terms.ENZYMES[name]))
        yield element(
            "Enzyme",
            content,
            id=f"enzyme{number}",
            name=name,
            semiSpecific=False,
            missedCleavages=protocol.missed_cleavages,
        )


def _linker_elements(matches: pd.DataFrame, linker_masses: pd.Series) -> Iterator[str]:
    """A donor and an acceptor for each crosslinker, on the residues that have it."""
    links = pd.DataFrame(
        {
            "name": matches["Crosslinker"],
            "mass": linker_masses,
            "donor": linked_residues(matches, "1"),
            "acceptor": linked_residues(matches, "2"),
        }
    )
    by_linker = links.dropna().groupby(["name", "mass"])
    for number, ((name, mass), rows) in enumerate(by_linker):
        donor = linker_param(name) + cv_param(terms.DONOR, number)
        acceptor = linker_param(name) + cv_param(terms.ACCEPTOR, number)
        yield _search_modification(donor, mass, set(rows["donor"]))
        yield _search_modification(acceptor, 0, set(rows["acceptor"]))


def _all_modifications(
    matches: pd.DataFrame, protocol: SearchProtocol
) -> list[SearchedModification]:
    """List the modifications of the settings, then any other that a peptide carries.

    If the settings name none, one that is on every residue of its kind counts as fixed.
    """
    stated = set()
    for entry in protocol.modifications:
        stated.add((entry.token, entry.site.removeprefix("peptide_")))

    residues, modified = _count_sites(matches)
    modifications = list(protocol.modifications)
    for (token, site), count in sorted(modified.items()):
        if (token, site.removeprefix("peptide_")) in stated:
            continue
        is_fixed = not stated and count == residues[site]
        modifications.append(SearchedModification(token, site, is_fixed))
    return modifications


def _count_sites(
    matches: pd.DataFrame,
) -> tuple[Counter[str], Counter[tuple[str, str]]]:
    """Over the distinct peptides: each residue, and each modification by its site."""
    residues = Counter[str]()
    modified = Counter[tuple[str, str]]()
    for text in distinct_peptides(matches):
        peptide = Peptide.parse(text)
        residues.update(peptide.sequence)
        sites = ["peptide_nterm", *peptide.sequence, "peptide_cterm"]
        for position, token in peptide.modifications:
            modified[token, sites[position]] += 1
    return residues, modified


def _modification_elements(modifications: list[SearchedModification]) -> Iterator[str]:
    """One element for all the residues of a modification, and one for each terminus."""
    residues = defaultdict(set)
    for entry in modifications:
        terminus = terms.TERMINI.get(entry.site)
        letter = _ANY_RESIDUE if terminus else entry.site
        residues[entry.token, entry.fixed, terminus].add(letter)

    for (token, is_fixed, terminus), letters in residues.items():
        mass = modification_mass(token)
        # The schema demands a mass. The peptides still name the modification.
        if mass is None:
            continue
        content = modification_param(token)
        if terminus:
            content = element("SpecificityRules", cv_param(terminus)) + content
        yield _search_modification(content, mass, letters, is_fixed)


def _search_modification(
    content: str, mass: float, residues: set[str], is_fixed: bool = False
) -> str:
    return element(
        "SearchModification",
        content,
        fixedMod=is_fixed,
        massDelta=f"{mass:.6f}",
        residues=" ".join(sorted(residues)),
    )
