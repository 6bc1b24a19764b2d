"""The gene and protein names behind accessions, from FASTA headers and from the engine's own columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from xirtlike.formats.reference.fasta import Protein

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)", re.IGNORECASE)
# UniProt, Ensembl and NCBI each mark the gene in their own way.
_GENE = re.compile(r"(?:\bGN=|\bgene_symbol:|\[gene=)([^\s\];]+)")
_FIELDS_AFTER_NAME = re.compile(
    r"\s*(?:\b(?:OS|OX|GN|PE|SV)=|\[\w+=|\[[A-Z][a-z]+ [a-z][^\]]*\]$).*", re.DOTALL
)
_ENTRY_NAME = re.compile(r"^[A-Z\d]{1,10}_[A-Z\d]{2,5}\s+(?=\S)")  # ALBU_HUMAN

# What engines call their columns, in lower case, for the first and the second peptide.
_DESCRIPTION_COLUMNS = (
    ("proteinname1", "proteinname2"),
    ("description1", "description2"),
    ("fasta1", "fasta2"),
    ("name1", "name2"),
)
_GENE_COLUMNS = (("alpha gene mapping(s)", "beta gene mapping(s)"), ("gene1", "gene2"))
_NOTHING = ("", "-", "nan", "null", "none")


class Names(NamedTuple):
    """What a protein is called besides its accession; "" where unknown."""

    gene: str = ""
    protein: str = ""


def header_names(header: str) -> Names:
    """Read `sp|P02768|ALBU_HUMAN Albumin OS=Homo sapiens GN=ALB` as the gene ALB and the protein Albumin."""
    _, *description = header.split(maxsplit=1) or [""]
    return _described_names("".join(description))


def proteins_by_name(
    names: Iterable[str], database: Sequence[Protein]
) -> dict[str, Protein]:
    """Find proteins in a database by what a result file calls them.

    Args:
        names: Accessions, or first words of headers such as `sp|P02768|ALBU_HUMAN`, or whole headers.
        database: The entries of a FASTA file.

    Returns:
        The entry for each name that has one.
    """
    entries: dict[str, Protein] = {}
    for protein in database:
        entries.setdefault(protein.header, protein)
        entries.setdefault(protein.accession, protein)
    found = {}
    for name in names:
        entry = entries.get(name) or entries.get(_accession(name))
        if name and entry:
            found[name] = entry
    return found


def protein_names(
    matches: pd.DataFrame, database: Sequence[Protein]
) -> dict[str, Names]:
    """Gather the names of the target proteins of a result.

    Args:
        matches: The table of matches, with the engine's other columns.
        database: The searched proteins; may be empty. Their headers go before the engine's columns.

    Returns:
        For each protein, as the table calls it, that has a gene or a protein name.
    """
    genes: dict[str, str] = {}
    descriptions: dict[str, str] = {}

    def note(protein: str, names: Names) -> None:
        if names.gene:
            genes.setdefault(protein, names.gene)
        if names.protein and names.protein != protein:
            descriptions.setdefault(protein, names.protein)

    if database:
        lists = {*matches["Protein1"].unique(), *matches["Protein2"].unique()}
        listed = {protein for text in lists for protein in text.split(";")}
        for protein, entry in proteins_by_name(listed, database).items():
            note(protein, header_names(entry.header))
    for protein, gene in _stated(matches, _GENE_COLUMNS):
        note(protein, Names(gene=gene))
    for protein, text in _stated(matches, _DESCRIPTION_COLUMNS):
        first_word = text.lstrip(">").partition(" ")[0]
        is_header = "|" in first_word or first_word == protein
        note(protein, header_names(text) if is_header else _described_names(text))
    named = genes.keys() | descriptions.keys()
    return {
        protein: Names(genes.get(protein, ""), descriptions.get(protein, ""))
        for protein in named
    }


def name_columns(table: pd.DataFrame, names: dict[str, Names]) -> dict[str, pd.Series]:
    """Give the names for a table's `Protein1` and `Protein2`.

    Args:
        table: Matches, or the items of any FDR level.
        names: As `protein_names` returns them.

    Returns:
        `Gene1` and `Gene2` if any gene is known, and `ProteinName1` and `ProteinName2` if any protein name
        is. Each cell is a `;` list in the order of the accessions. Decoys have no names.
    """
    kinds = {
        "Gene": {protein: entry.gene for protein, entry in names.items() if entry.gene},
        "ProteinName": {
            protein: entry.protein for protein, entry in names.items() if entry.protein
        },
    }
    columns = {}
    for kind, known in kinds.items():
        for side in "12":
            if known and f"Protein{side}" in table:
                accessions = table[f"Protein{side}"].mask(table[f"Decoy{side}"], "")
                lists = {text: _name_list(text, known) for text in accessions.unique()}
                columns[kind + side] = accessions.map(lists).astype("str")
    return columns


def _name_list(accessions: str, known: dict[str, str]) -> str:
    names = [known.get(accession, "") for accession in accessions.split(";")]
    return ";".join(names) if any(names) else ""


def _accession(name: str) -> str:
    uniprot = _UNIPROT.match(name)
    return uniprot[1] if uniprot else name.partition(" ")[0]


def _described_names(description: str) -> Names:
    gene = _GENE.search(description)
    protein = _ENTRY_NAME.sub("", _FIELDS_AFTER_NAME.sub("", description))
    if " description:" in protein:  # Ensembl
        protein = protein.partition(" description:")[2].partition(" [Source")[0]
    return Names(gene[1] if gene else "", protein.strip().replace(";", ","))


def _stated(
    matches: pd.DataFrame, column_pairs: Sequence[tuple[str, str]]
) -> Iterator[tuple[str, str]]:
    """Each target protein with its entry in these columns, where the two lists are equally long."""
    columns = {str(name).lower(): name for name in matches.columns}
    for pair in column_pairs:
        for side, column in zip("12", pair, strict=True):
            if column not in columns:
                continue
            rows = matches.loc[
                ~matches[f"Decoy{side}"], [f"Protein{side}", columns[column]]
            ]
            for accessions, cell in (
                rows.dropna().drop_duplicates().itertuples(index=False)
            ):
                proteins = accessions.split(";")
                texts = str(cell).split(";") if proteins[1:] else [str(cell)]
                if not accessions or len(texts) != len(proteins):
                    continue
                for protein, text in zip(proteins, texts, strict=True):
                    if text.strip().lower() not in _NOTHING:
                        yield protein, text.strip()
