"""The `SpectrumIdentificationProtocol` of mzIdentML: what was searched for, and what passes."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

import pandas as pd

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.context import SearchedModification, SearchProtocol
from xirtlike.formats.exports.mzid_terms import Term, cv_param, escaped
from xirtlike.matches import bare

_SEARCH_TYPE = Term("MS:1001083", "ms-ms search")
_ALWAYS = (
    Term("MS:1002494", "crosslinking search"),
    Term("MS:1001211", "parent mass type mono"),
    Term("MS:1001256", "fragment mass type mono"),
)


def protocol_element(
    matches: pd.DataFrame,
    linker_masses: pd.Series,
    protocol: SearchProtocol,
    fdr_cut: float | None,
) -> str:
    """Write the protocol. The crosslinker and the modifications are completed from the matches.

    Args:
        matches: The table of matches.
        linker_masses: Daltons for each row; NaN without a link.
        protocol: What is known of the search's settings.
        fdr_cut: The q-value up to which a match passes; None if no FDR was estimated.
    """
    additional = [cv_param(term) for term in _ALWAYS]
    threshold = cv_param(terms.NO_THRESHOLD)
    if fdr_cut is not None:
        additional.append(cv_param(terms.SEPARATE_FDR, "true"))
        threshold = cv_param(terms.FDR_THRESHOLD, fdr_cut)
    modifications = [
        *_linker_elements(matches, linker_masses),
        *_modification_elements(_all_modifications(matches, protocol)),
    ]
    children = [
        _wrapped("SearchType", [cv_param(_SEARCH_TYPE)]),
        _wrapped("AdditionalSearchParams", additional),
        _wrapped("ModificationParams", modifications),
        _wrapped("Enzymes", _enzyme_elements(protocol)),
    ]
    if protocol.fragment_tolerance:
        children.append(
            _tolerance_element("FragmentTolerance", *protocol.fragment_tolerance)
        )
    if protocol.precursor_tolerance:
        children.append(
            _tolerance_element("ParentTolerance", protocol.precursor_tolerance, "ppm")
        )
    children.append(_wrapped("Threshold", [threshold]))
    return (
        '<SpectrumIdentificationProtocol id="protocol" analysisSoftware_ref="software">\n'
        f"{''.join(children)}</SpectrumIdentificationProtocol>\n"
    )


def _wrapped(tag: str, children: Iterable[str]) -> str:
    """An element around its children. The schema allows none of these to be empty."""
    content = "\n".join(children)
    return f"<{tag}>\n{content}\n</{tag}>\n" if content else ""


def _tolerance_element(tag: str, tolerance: float, unit: str) -> str:
    plus = cv_param(terms.TOLERANCE_PLUS, tolerance, unit)
    minus = cv_param(terms.TOLERANCE_MINUS, tolerance, unit)
    return _wrapped(tag, [plus, minus])


def _enzyme_elements(protocol: SearchProtocol) -> Iterator[str]:
    missed = ""
    if protocol.missed_cleavages is not None:
        missed = f' missedCleavages="{protocol.missed_cleavages}"'
    for number, name in enumerate(protocol.enzymes):
        known = [cv_param(terms.ENZYMES[name])] if name in terms.ENZYMES else []
        yield (
            f'<Enzyme id="enzyme{number}" name="{escaped(name)}" semiSpecific="false"{missed}>'
            f"{_wrapped('EnzymeName', known)}</Enzyme>"
        )


def _linker_elements(matches: pd.DataFrame, linker_masses: pd.Series) -> Iterator[str]:
    """A donor and an acceptor for each crosslinker, on the residues where the matches have it."""
    second_peptides = matches["PepSeq2"].where(
        matches["PepSeq2"] != "", matches["PepSeq1"]
    )
    links = pd.DataFrame(
        {
            "name": matches["Crosslinker"],
            "mass": linker_masses,
            "peptide1": bare(matches["PepSeq1"]),
            "peptide2": bare(second_peptides),
            "site1": matches["LinkPos1"],
            "site2": matches["LinkPos2"],
        }
    ).dropna()
    for number, ((name, mass), rows) in enumerate(links.groupby(["name", "mass"])):
        linker = terms.linker_param(name)
        donors = _linked_residues(rows["peptide1"], rows["site1"])
        acceptors = _linked_residues(rows["peptide2"], rows["site2"])
        yield _search_modification(
            mass, donors, False, linker + cv_param(terms.DONOR, number)
        )
        yield _search_modification(
            0, acceptors, False, linker + cv_param(terms.ACCEPTOR, number)
        )


def _linked_residues(sequences: pd.Series, sites: pd.Series) -> set[str]:
    ends = zip(sequences.tolist(), sites.tolist(), strict=True)
    return {sequence[site - 1] for sequence, site in ends}


def _all_modifications(
    matches: pd.DataFrame, protocol: SearchProtocol
) -> list[SearchedModification]:
    """Those of the settings, then any other that a peptide carries.

    Without settings, one that is on every residue of its kind counts as fixed.
    """
    residues = Counter[str]()
    modified = Counter[tuple[str, str]]()
    for text in {*matches["PepSeq1"].unique(), *matches["PepSeq2"].unique()} - {""}:
        if text.isalpha() and text.isupper():
            residues.update(text)
            continue
        peptide = Peptide.parse(text)
        sites = ["peptide_nterm", *peptide.sequence, "peptide_cterm"]
        residues.update(peptide.sequence)
        modified.update(
            (token, sites[position]) for position, token in peptide.modifications
        )

    searched = {
        (entry.token, entry.site.removeprefix("peptide_"))
        for entry in protocol.modifications
    }
    others = [
        SearchedModification(
            token, site, fixed=not searched and count == residues[site]
        )
        for (token, site), count in sorted(modified.items())
        if (token, site.removeprefix("peptide_")) not in searched
    ]
    return [*protocol.modifications, *others]


def _modification_elements(modifications: list[SearchedModification]) -> Iterator[str]:
    """One element for all the residues of a modification, and one for each of its termini."""
    residues = defaultdict(set)
    for entry in modifications:
        terminus = entry.site if entry.site in terms.TERMINI else None
        residues[entry.token, entry.fixed, terminus].add(
            "." if terminus else entry.site
        )
    for (token, fixed, terminus), letters in residues.items():
        mass = modification_mass(token)
        if (
            mass is None
        ):  # the schema demands one; the peptides still name the modification
            continue
        rules = (
            _wrapped("SpecificityRules", [cv_param(terms.TERMINI[terminus])])
            if terminus
            else ""
        )
        yield _search_modification(
            mass, letters, fixed, rules + terms.modification_param(token)
        )


def _search_modification(
    mass: float, residues: set[str], fixed: bool, children: str
) -> str:
    return (
        f'<SearchModification fixedMod="{str(fixed).lower()}" massDelta="{mass:.6f}" '
        f'residues="{" ".join(sorted(residues))}">{children}</SearchModification>'
    )
