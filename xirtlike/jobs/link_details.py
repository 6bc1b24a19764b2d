"""What a finished run says beside its four levels: names, homomultimers, mono-links and loop-links."""

from dataclasses import replace

import pandas as pd

from xirtlike.config import Config
from xirtlike.fdr.homomultimers import (
    peptides_overlap,
    protein_pair_flags,
    residue_pair_flags,
)
from xirtlike.fdr.mono_loop_links import mono_and_loop_links
from xirtlike.fdr.qvalues import DecoyRatios
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.reference.protein_names import Names, name_columns, protein_names
from xirtlike.stored.result_folder import Results


def with_link_details(results: Results, config: Config, ratios: DecoyRatios) -> Results:
    """Fill the table `mono_loop_links`, and add names and the flag `homomultimeric` to the others.

    Args:
        results: A run's tables.
        config: Gives the FDR cut, and may name the FASTA file.
        ratios: Decoys per target.
    """
    database = read_fasta(config.input.fasta) if config.input.fasta else []
    names = protein_names(results.csms, database)
    csms = results.csms.assign(homomultimeric=peptides_overlap(results.csms))
    flags = {
        "csms": csms["homomultimeric"],
        "peptide_pairs": peptides_overlap(results.peptide_pairs),
        "residue_pairs": residue_pair_flags(
            results.residue_pairs, csms, config.fdr.cut
        ),
        "ppis": protein_pair_flags(results.ppis, csms, config.fdr.cut),
    }
    single_peptides = mono_and_loop_links(csms, config.fdr.cut, ratios)
    tables = {"mono_loop_links": _named(single_peptides, names)}
    for level, flag in flags.items():
        tables[level] = _named(getattr(results, level), names).assign(
            homomultimeric=flag
        )
    return replace(results, **tables)


def _named(table: pd.DataFrame, names: dict[str, Names]) -> pd.DataFrame:
    """A column of the input that has one of these names stays as it is."""
    columns = name_columns(table, names)
    return table.assign(
        **{name: cells for name, cells in columns.items() if name not in table}
    )
