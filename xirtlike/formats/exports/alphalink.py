"""The crosslink list of AlphaLink 2: `residue chain residue chain FDR`, from 1.

It has no header. AlphaLink names the entries of its FASTA file A, B, C and so on, and
passes over a link to any other chain.
"""

import string
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xirtlike.formats.exports.common import accepted_targets
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.open_sites import has_open_site, warn_of_unchecked_sites
from xirtlike.formats.reference.fasta import fasta_records, occurrences
from xirtlike.formats.results.protein_lists import known_places
from xirtlike.formats.text.arrow_text import formula_safe
from xirtlike.formats.text.cells import as_text, text_cells
from xirtlike.matches import bare
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_CHAIN_NAMES = string.ascii_uppercase + string.ascii_lowercase + string.digits
# White space parts the fields, and # starts a comment.
_NOT_IN_A_FIELD = r"[\s#]"

_OUTSIDE = "are not on the chains"
_UNPLACED = "have no position in their protein"
_AMBIGUOUS = "could lie in more than one place"
_OPEN_SITE = "have a link site that their spectra leave open"
_ONE_COPY = "join two copies of a protein that has one chain"


class _ChainPosition(NamedTuple):
    """A position in a protein, and the chains that are copies of that protein."""

    chains: tuple[str, ...]
    position: int


class _Restraint(NamedTuple):
    """A link between two residues of the model."""

    chain1: str
    residue1: int
    chain2: str
    residue2: int


# The chains that have each sequence, with I as L.
_ChainsBySequence = dict[str, tuple[str, ...]]
# For a protein of the results and a linked position, where that can be in the model.
_PlacesInModel = dict[tuple[str, int], set[_ChainPosition]]


def write_alphalink(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the accepted residue pairs with settled sites, each with its q-value."""
    accepted = accepted_targets(
        context.residue_pairs, context.fdr_cut, "residue pair", "AlphaLink"
    )
    warn_of_unchecked_sites(matches)
    chains = _read_chains(context.fasta)
    places = _places_in_model(matches, chains) if chains else None

    q_values: dict[_Restraint, float] = {}
    left_out = Counter[str]()
    pairs = zip(accepted.to_dict("records"), has_open_site(accepted), strict=True)
    for pair, is_open in pairs:
        outcome = _OPEN_SITE if is_open else _restraint(pair, places)
        if isinstance(outcome, str):
            left_out[outcome] += 1
        else:
            q_values.setdefault(outcome, pair["q_value"])
    _tell_of_left_out(left_out, len(accepted))
    _write_restraints(q_values, path)


def _read_chains(fasta: Path | None) -> _ChainsBySequence:
    """Name the chains as AlphaLink does. Empty without the FASTA file of a complex."""
    records = list(fasta_records(fasta)) if fasta else []
    if not records or len(records) > len(_CHAIN_NAMES):
        log.warning(
            "Accessions stand for the chains, which AlphaLink calls A, B, C... To "
            "have those, give its FASTA file (at most %d chains) with --fasta.",
            len(_CHAIN_NAMES),
        )
        return {}
    _check_chains(records, fasta)
    chains: _ChainsBySequence = defaultdict(tuple)
    for name, (header, sequence) in zip(_CHAIN_NAMES, records, strict=False):
        chains[sequence.replace("I", "L")] += (name,)
        log.info("Chain %s is %s.", name, header.partition(" ")[0])
    return chains


def _check_chains(records: list[tuple[str, str]], fasta: Path | None) -> None:
    """AlphaLink gathers equal sequences before it gives out the letters."""
    seen = set()
    previous = ""
    for header, sequence in records:
        name = header.partition(" ")[0]
        if not sequence:
            raise InputError(
                f"{fasta}: {name} has no sequence, which would shift the letters of "
                "the chains after it. Remove that entry."
            )
        if sequence in seen and sequence != previous:
            raise InputError(
                f"{fasta}: {name} stands apart from the other copies of its sequence, "
                "so AlphaLink 2 would put the links on the wrong chains. List the "
                "copies next to each other, here and for AlphaLink."
            )
        seen.add(sequence)
        previous = sequence


def _places_in_model(
    matches: pd.DataFrame, chains: _ChainsBySequence
) -> _PlacesInModel:
    """Place each linked residue by its peptides, whatever its name and number."""
    places: _PlacesInModel = defaultdict(set)
    for proteins, starts, site, peptide in _linked_peptides(matches):
        found = set(_find_on_chains(peptide, site, chains))
        for protein, start in known_places(proteins, starts):
            residue = (protein, start + site - 1)
            known = places[residue]
            # A longer peptide around the same residue can rule a place out.
            places[residue] = (known & found) or (known | found)
    return places


def _linked_peptides(matches: pd.DataFrame) -> Iterator[tuple[str, str, int, str]]:
    """The proteins, starts, site and sequence of each peptide of a target crosslink."""
    is_pair = matches["PepSeq2"] != ""
    targets = matches[is_pair & matches["isTT"]]
    for side in "12":
        ends = targets[[f"Protein{side}", f"PepPos{side}", f"LinkPos{side}"]]
        sequences = bare(targets[f"PepSeq{side}"])
        ends = ends.assign(peptide=sequences.str.replace("I", "L"))
        yield from ends.drop_duplicates().itertuples(index=False)


def _find_on_chains(
    peptide: str, site: int, chains: _ChainsBySequence
) -> Iterator[_ChainPosition]:
    """Every place of a linked residue. The peptide has I as L; `site` is from 1."""
    for sequence, names in chains.items():
        for start in occurrences(peptide, sequence):
            yield _ChainPosition(names, start + site - 1)


def _restraint(pair: dict, places: _PlacesInModel | None) -> _Restraint | str:
    """The link on the chains, or why it is left out. Without `places`, by accession."""
    ends = []
    for side in "12":
        proteins = pair[f"Protein{side}"]
        positions = known_places(proteins, pair[f"ProteinLinkPos{side}"])
        if not positions:
            return _UNPLACED
        if places is None and len(positions) <= proteins.count(";"):
            return _AMBIGUOUS  # another protein has it too, at an unknown position
        candidates = set()
        for protein, position in positions:
            if places is None:
                copies = (protein, f"{protein}_copy")
                candidates.add(_ChainPosition(copies, position))
            else:
                candidates |= places[protein, position]
        ends.append(list(candidates))
    if not all(ends):
        return _OUTSIDE
    if any(len(candidates) > 1 for candidates in ends):
        return _AMBIGUOUS

    (first,), (second,) = ends
    needs_two_copies = first == second or pair["homomultimeric"]
    copy = 1 if needs_two_copies else 0
    if copy >= len(second.chains):
        return _ONE_COPY
    one_end = (first.chains[0], first.position)
    other_end = (second.chains[copy], second.position)
    return _Restraint(*min(one_end, other_end), *max(one_end, other_end))


def _tell_of_left_out(left_out: Counter[str], accepted: int) -> None:
    """Warn of the pairs that are left out, or refuse if that is all of them."""
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.most_common())
    if left_out.total() == accepted:
        remedy = (
            "Give the FASTA file of the linked proteins, with an entry for each "
            "chain, with --fasta."
        )
        if left_out[_OPEN_SITE] == accepted:
            remedy = "residue_pairs.csv lists the residues that remain possible."
        raise InputError(
            f"None of the {accepted} accepted residue pairs can be written: "
            f"{reasons}. {remedy}"
        )
    if left_out:
        log.warning(
            "%d of %d accepted residue pairs are left out: %s.",
            left_out.total(),
            accepted,
            reasons,
        )


def _write_restraints(q_values: dict[_Restraint, float], path: Path) -> None:
    restraints = sorted(q_values)
    table = pd.DataFrame(restraints)
    for column in ("chain1", "chain2"):
        words = table[column].str.replace(_NOT_IN_A_FIELD, "_", regex=True)
        table[column] = formula_safe(text_cells(words)).to_pylist()
    error_rates = pd.Series(map(q_values.get, restraints))
    table["fdr"] = as_text(error_rates.round(6))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for chain1, residue1, chain2, residue2, fdr in table.itertuples(index=False):
            print(residue1, chain1, residue2, chain2, fdr, file=file)
