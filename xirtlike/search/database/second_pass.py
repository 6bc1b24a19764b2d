"""The proteins that a first search saw as linear peptides, for a second search.

Crosslinks play no part in the choice, and the second search makes its decoys anew.
Otherwise the wrong crosslinks of the first would come back as targets only, and the FDR
would be understated.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from xirtlike.fdr.qvalues import best_q_values
from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import bare

PEPTIDE_FDR = 0.01

_SINGLE_PEPTIDES = ("linear", "mono-link", "loop-link")


def proteins_seen(
    proteins: Sequence[Protein], tables: Iterable[pd.DataFrame]
) -> tuple[Protein, ...]:
    """All proteins of the linear peptides that pass PEPTIDE_FDR."""
    columns = ["PepSeq1", "Protein1", "Decoy1", "Score", "DecoysPerTarget"]
    singles = pd.concat(
        table.loc[table["MatchType"].isin(_SINGLE_PEPTIDES), columns]
        for table in tables
    )
    if singles.empty:
        return ()
    singles = singles.sort_values(
        "Score", ascending=False, kind="stable", ignore_index=True
    )
    peptides = singles[~bare(singles["PepSeq1"]).duplicated()]
    is_decoy = peptides["Decoy1"].to_numpy()
    scores = peptides["Score"].to_numpy()
    ratios = (float(singles["DecoysPerTarget"].max()),)
    q_values, _ = best_q_values(scores, is_decoy.astype(int), None, ratios)
    passes = q_values <= PEPTIDE_FDR
    seen = set()
    for accessions in peptides["Protein1"][passes & ~is_decoy]:
        seen.update(accessions.split(";"))
    return tuple(protein for protein in proteins if protein.accession in seen)
