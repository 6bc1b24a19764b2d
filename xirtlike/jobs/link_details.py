"""What a run adds to its four levels: names, homomultimers, mono- and loop-links."""

from dataclasses import replace

import pandas as pd

from xirtlike.config import Config
from xirtlike.fdr.homomultimers import (
    peptides_overlap,
    protein_pair_flags,
    residue_pair_flags,
)
from xirtlike.fdr.mono_loop_links import ID_COLUMN, mono_and_loop_links
from xirtlike.fdr.qvalues import DecoyRatios
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.reference.protein_names import (
    ProteinNames,
    name_columns,
    protein_names,
)
from xirtlike.jobs.results import Results


def with_link_details(results: Results, config: Config, ratios: DecoyRatios) -> Results:
    """Fill `mono_loop_links`, and add names and `homomultimeric` to the tables."""
    cut = config.fdr.cut
    fasta = config.input.fasta
    database = read_fasta(fasta) if fasta else []
    names = protein_names(results.csms, database)

    overlap = peptides_overlap(results.csms)
    csms = results.csms.assign(homomultimeric=overlap)
    flags = {
        "csms": overlap,
        "peptide_pairs": peptides_overlap(results.peptide_pairs),
        "residue_pairs": residue_pair_flags(results.residue_pairs, csms, cut),
        "ppis": protein_pair_flags(results.ppis, csms, cut),
    }
    tables = {}
    for level, flag in flags.items():
        named = _with_names(getattr(results, level), names)
        tables[level] = named.assign(homomultimeric=flag)

    single_peptides, link_id = mono_and_loop_links(csms, config.fdr, ratios)
    tables["csms"][ID_COLUMN] = link_id
    tables["mono_loop_links"] = _with_names(single_peptides, names)
    return replace(results, **tables)


def _with_names(table: pd.DataFrame, names: dict[str, ProteinNames]) -> pd.DataFrame:
    """Add the columns of gene and protein names that the table lacks."""
    columns = name_columns(table, names)
    new = {name: cells for name, cells in columns.items() if name not in table}
    return table.assign(**new)
