"""The gene and protein names behind accessions, from FASTA headers and the engine."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import both_peptides

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)", re.IGNORECASE)
_ISOFORM = re.compile(r"(?<=[A-Z\d]{5}\d)-\d+$")  # P02768-2
# UniProt, Ensembl and NCBI each mark the gene in their own way.
_GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=)([^\s\];]+)")
_FIELDS_AFTER_NAME = re.compile(
    r"\s*(?:\b(?:OS|OX|GN|PE|SV)=|\[\w+=|\[[A-Z][a-z]+ [a-z][^\]]*\]$).*", re.DOTALL
)
_ENTRY_NAME = re.compile(r"^[A-Z\d]{1,10}_[A-Z\d]{2,5}\s+(?=\S)")  # ALBU_HUMAN

# What engines call their columns, in lower case, and the peptide that each is about.
_DESCRIPTION_COLUMNS = {
    f"{stem}{side}": side
    for stem in ("proteinname", "description", "fasta", "name")
    for side in "12"
}
_GENE_COLUMNS = {
    "alpha gene mapping(s)": "1",
    "beta gene mapping(s)": "2",
    "gene1": "1",
    "gene2": "2",
}
_NOTHING = ("", "-", "nan", "null", "none")


class ProteinNames(NamedTuple):
    """What a protein is called besides its accession; "" where unknown."""

    gene: str = ""
    protein: str = ""


_NO_NAMES = ProteinNames()


def header_names(header: str) -> ProteinNames:
    """`sp|P02768|ALBU_HUMAN Albumin OS=Homo sapiens GN=ALB` gives ALB and Albumin."""
    words = header.split(maxsplit=1)
    if len(words) < 2:
        return _NO_NAMES
    return _described_names(words[1])


def proteins_by_name(
    names: Iterable[str], database: Sequence[Protein]
) -> dict[str, Protein]:
    """The entry for each accession, first word or whole header that has one."""
    entries: dict[str, Protein] = {}
    for protein in database:
        entries.setdefault(protein.header, protein)
        entries.setdefault(protein.accession, protein)
        entries.setdefault(protein.name, protein)
    found = {}
    for name in names:
        entry = entries.get(name) or entries.get(_accession(name))
        if name and entry:
            found[name] = entry
    return found


def canonical(name: str) -> str:
    """The accession without its isoform: P02768 of `sp|P02768-2|ALBU_HUMAN`."""
    return _ISOFORM.sub("", _accession(name))


def headers_by_name(
    names: Collection[str], database: Sequence[Protein]
) -> dict[str, str]:
    """An isoform that the database lacks has the header of its protein."""
    entries = proteins_by_name({*names, *map(canonical, names)}, database)
    found = {name: entries.get(name) or entries.get(canonical(name)) for name in names}
    return {name: entry.header for name, entry in found.items() if entry}


def protein_names(
    matches: pd.DataFrame, database: Sequence[Protein]
) -> dict[str, ProteinNames]:
    """The names of a result's target proteins. Those of the database go first."""
    gathered: dict[str, ProteinNames] = {}
    for accession, found in _all_names(matches, database):
        known = gathered.get(accession, _NO_NAMES)
        description = "" if found.protein == accession else found.protein
        names = ProteinNames(
            gene=known.gene or found.gene,
            protein=known.protein or description,
        )
        if any(names):
            gathered[accession] = names
    return gathered


def name_columns(
    table: pd.DataFrame, names: dict[str, ProteinNames]
) -> dict[str, pd.Series]:
    """`Gene1/2` and `ProteinName1/2` for any level, where any such name is known.

    Each cell is a `;` list in the order of the accessions. Decoys have no names.
    """
    genes = {accession: entry.gene for accession, entry in names.items()}
    proteins = {accession: entry.protein for accession, entry in names.items()}
    sides = [side for side in "12" if f"Protein{side}" in table]
    columns = {}
    for stem, known in {"Gene": genes, "ProteinName": proteins}.items():
        if not any(known.values()):
            continue
        for side in sides:
            is_decoy = table[f"Decoy{side}"]
            accessions = table[f"Protein{side}"].mask(is_decoy, "")
            columns[stem + side] = _name_lists(accessions, known)
    return columns


def _name_lists(accessions: pd.Series, known: dict[str, str]) -> pd.Series:
    """Translate `;` lists into equally long ones; "" where no name is known."""
    lists = {}
    for listed in accessions.unique():
        names = [known.get(accession, "") for accession in listed.split(";")]
        lists[listed] = ";".join(names) if any(names) else ""
    return accessions.map(lists).astype("str")


def _all_names(
    matches: pd.DataFrame, database: Sequence[Protein]
) -> Iterator[tuple[str, ProteinNames]]:
    """Find everything that names a protein, the most trusted first."""
    if database:
        lists = both_peptides(matches, "Protein").unique()
        accessions = set(";".join(lists).split(";"))
        for accession, header in headers_by_name(accessions, database).items():
            yield accession, header_names(header)
    for accession, gene in _stated(matches, _GENE_COLUMNS):
        yield accession, ProteinNames(gene=gene)
    for accession, text in _stated(matches, _DESCRIPTION_COLUMNS):
        first_word = text.lstrip(">").partition(" ")[0]
        is_header = "|" in first_word or first_word == accession
        read = header_names if is_header else _described_names
        yield accession, read(text)


def _accession(name: str) -> str:
    uniprot = _UNIPROT.match(name)
    if uniprot:
        return uniprot[1]
    return name.partition(" ")[0]


def _described_names(description: str) -> ProteinNames:
    """Read a header without its first word."""
    gene = _GENE.search(description)
    protein = _FIELDS_AFTER_NAME.sub("", description)
    protein = _ENTRY_NAME.sub("", protein)
    _, is_ensembl, described = protein.partition(" description:")
    if is_ensembl:
        protein = described.partition(" [Source")[0]
    return ProteinNames(
        gene=gene[1] if gene else "",
        protein=protein.strip().replace(";", ","),
    )


def _stated(matches: pd.DataFrame, sides: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Each target protein with its entry in the engine's own columns `sides`."""
    present = {str(name).lower(): name for name in matches.columns}
    for column, side in sides.items():
        if column not in present:
            continue
        is_target = ~matches[f"Decoy{side}"]
        cells = matches.loc[is_target, [f"Protein{side}", present[column]]]
        distinct = cells.dropna().drop_duplicates()
        for accessions, cell in distinct.itertuples(index=False):
            yield from _entries(accessions, str(cell))


def _entries(accessions: str, cell: str) -> Iterator[tuple[str, str]]:
    """Pair two `;` lists of equal length. A single protein's entry may hold a `;`."""
    proteins = accessions.split(";")
    texts = cell.split(";") if len(proteins) > 1 else [cell]
    if not accessions or len(texts) != len(proteins):
        return
    for protein, text in zip(proteins, texts, strict=True):
        entry = text.strip()
        if entry.lower() not in _NOTHING:
            yield protein, entry
