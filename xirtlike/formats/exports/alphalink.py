"""The crosslink list of AlphaLink 2: `residue chain residue chain FDR`, counted from 1, without a header.

AlphaLink names the entries of its FASTA file A, B, C and so on, and passes over a link to any other chain.
"""

import string
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xirtlike.formats.exports.context import ExportContext
from xirtlike.formats.reference.fasta import fasta_records
from xirtlike.formats.text.tables import as_text, formula_safe, text_cells
from xirtlike.matches import bare
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_CHAIN_NAMES = string.ascii_uppercase + string.ascii_lowercase + string.digits

_OUTSIDE = "are not on the chains"
_UNPLACED = "have no position in their protein"
_AMBIGUOUS = "could lie in more than one place"
_ONE_COPY = "join two copies of a protein that has one chain"


class _Residue(NamedTuple):
    """A position in a protein, and the chains that are copies of that protein."""

    chains: tuple[str, ...]
    position: int


# For a protein of the results and a linked position in it, where that can be in the model.
_Places = dict[tuple[str, int], set[_Residue]]


def write_alphalink(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the accepted target residue pairs, each with its q-value.

    Args:
        matches: The matches of a finished run. Their peptides place the links on the chains.
        path: The file to write.
        context: Gives the residue pairs, the FDR cut, and the FASTA file of the chains.

    Raises:
        InputError: The results are not those of a finished run, or no accepted link can be written.
    """
    if context.residue_pairs is None:
        raise InputError(
            "AlphaLink needs residue pairs with their error rates. Convert one folder that "
            "`xirtlike rescore`, `run` or `fdr` wrote."
        )
    pairs = context.residue_pairs
    accepted = pairs[pairs["isTT"] & (pairs["q_value"] <= context.fdr_cut)]
    if accepted.empty:
        raise InputError(
            f"No residue pair passes {context.fdr_cut:.2%} FDR. Raise fdr.cut with --config."
        )
    chains = _read_chains(context.fasta)
    places = _places_on_chains(matches, chains) if chains else None

    links: dict[tuple[tuple[str, int], ...], float] = {}
    left_out = Counter[str]()
    for pair in accepted.sort_values("q_value", kind="stable").to_dict("records"):
        link = _link(pair, places)
        if isinstance(link, str):
            left_out[link] += 1
        else:
            links.setdefault(link, pair["q_value"])
    _report(len(accepted), left_out)
    _write_links(links, path)


def _read_chains(fasta: Path | None) -> dict[str, tuple[str, ...]]:
    """For each distinct sequence, with I as L, its chains. Empty if there is no FASTA file of a complex."""
    records = list(fasta_records(fasta)) if fasta else []
    if not 0 < len(records) <= len(_CHAIN_NAMES):
        log.warning(
            "Accessions stand for the chains, which AlphaLink calls A, B, C... To have those, give its "
            "FASTA file (at most %d chains) with --fasta.",
            len(_CHAIN_NAMES),
        )
        return {}
    chains: dict[str, tuple[str, ...]] = defaultdict(tuple)
    for name, (header, sequence) in zip(_CHAIN_NAMES, records, strict=False):
        chains[sequence.replace("I", "L")] += (name,)
        log.info("Chain %s is %s.", name, header.split()[0])
    return chains


def _places_on_chains(
    matches: pd.DataFrame, chains: dict[str, tuple[str, ...]]
) -> _Places:
    """Place each linked residue by its peptides, so that neither names nor numbering need agree."""
    places: _Places = defaultdict(set)
    targets = matches[matches["isTT"] & (matches["PepSeq2"] != "")]
    for side in "12":
        ends = targets[[f"Protein{side}", f"PepPos{side}", f"LinkPos{side}"]]
        ends = ends.assign(peptide=bare(targets[f"PepSeq{side}"]).str.replace("I", "L"))
        for proteins, starts, site, peptide in ends.drop_duplicates().itertuples(
            index=False
        ):
            residues = {
                _Residue(names, offset + site)
                for sequence, names in chains.items()
                for offset in _offsets(peptide, sequence)
            }
            for protein, start in _listed_positions(proteins, starts):
                # A longer peptide around the same residue can rule a place out.
                known = places[protein, start + site - 1]
                places[protein, start + site - 1] = (known & residues) or (
                    known | residues
                )
    return places


def _offsets(peptide: str, sequence: str) -> list[int]:
    offsets = []
    offset = sequence.find(peptide)
    while offset >= 0:
        offsets.append(offset)
        offset = sequence.find(peptide, offset + 1)
    return offsets


def _listed_positions(proteins: str, positions: str) -> list[tuple[str, int]]:
    listed = zip(proteins.split(";"), positions.split(";"), strict=False)
    return [
        (protein, int(position))
        for protein, position in listed
        if protein and position.isdecimal()
    ]


def _link(pair: dict, places: _Places | None) -> tuple[tuple[str, int], ...] | str:
    """The chain and position of both ends of a residue pair, or why it has to be left out."""
    ends = []
    for side in "12":
        positions = _listed_positions(
            pair[f"Protein{side}"], pair[f"ProteinLinkPos{side}"]
        )
        if not positions:
            return _UNPLACED
        if places is None:
            ends.append(
                {_Residue((protein,), position) for protein, position in positions}
            )
        else:
            ends.append(
                {residue for position in positions for residue in places[position]}
            )
    if not all(ends):
        return _OUTSIDE
    if any(len(residues) > 1 for residues in ends):
        return _AMBIGUOUS

    (first,), (second,) = ends
    needs_two_copies = first == second or pair["homomultimeric"]
    if needs_two_copies and len(second.chains) < 2:
        return _ONE_COPY
    second_chain = second.chains[1 if needs_two_copies else 0]
    return tuple(
        sorted([(first.chains[0], first.position), (second_chain, second.position)])
    )


def _report(accepted: int, left_out: Counter[str]) -> None:
    reasons = "; ".join(f"{count} {reason}" for reason, count in left_out.most_common())
    if left_out.total() == accepted:
        raise InputError(
            f"None of the {accepted} accepted residue pairs can be written: {reasons}. Give the FASTA file "
            "of the linked proteins, with an entry for each chain, with --fasta."
        )
    if left_out:
        log.warning(
            "%d of %d accepted residue pairs are left out: %s.",
            left_out.total(),
            accepted,
            reasons,
        )


def _write_links(links: dict[tuple[tuple[str, int], ...], float], path: Path) -> None:
    rows = [
        (*first, *second, q_value) for (first, second), q_value in sorted(links.items())
    ]
    table = pd.DataFrame(
        rows, columns=["chain1", "residue1", "chain2", "residue2", "fdr"]
    )
    for column in (
        "chain1",
        "chain2",
    ):  # white space parts the fields, and # starts a comment
        words = table[column].str.replace(r"[\s#]", "_", regex=True)
        table[column] = formula_safe(text_cells(words)).to_pylist()
    table["fdr"] = as_text(table["fdr"].round(6))
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for link in table.itertuples():
            file.write(
                f"{link.residue1} {link.chain1} {link.residue2} {link.chain2} {link.fdr}\n"
            )
