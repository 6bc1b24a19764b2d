"""The search of a batch of spectra, stage by stage."""

from collections.abc import Sequence

import numpy as np

from xirtlike.formats.reference.fasta import Protein
from xirtlike.search.database import build_database
from xirtlike.search.devices import evidence_function
from xirtlike.search.index import build_index
from xirtlike.search.pairing import best_candidates
from xirtlike.search.peaks import Query, prepare
from xirtlike.search.refine import refine
from xirtlike.search.scoring_model import build_model
from xirtlike.search.settings import SearchSettings
from xirtlike.search.shortlist import every_peptide, likely_peptides

_EXHAUSTIVE_ITEMS = (
    1 << 21
)  # scored peptides held at once, unless one spectrum needs more


class Engine:
    """A digested and indexed database. Threads may share it."""

    def __init__(
        self, proteins: Sequence[Protein], settings: SearchSettings, seed: int = 0
    ) -> None:
        self.settings, self.linker = settings, settings.linker()
        self.weigh = evidence_function(settings.device)
        self.database = build_database(proteins, settings, seed)
        self.model, self.extras = build_model(self.database, settings)
        self.index = (
            None if settings.exhaustive else build_index(self.database.peptides)
        )

    def candidates(self, queries: Sequence[Query]) -> np.ndarray:
        """For each query, a row of its best candidates as MATCH records, in no order."""
        step = len(queries)
        if self.index is None:
            items = len(self.database.peptides.mass) * len(self.model.isotope_cost)
            step = max(1, _EXHAUSTIVE_ITEMS // items)
        return np.vstack(
            [
                self._search(queries[at : at + step])
                for at in range(0, len(queries), step)
            ]
        )

    def _search(self, queries: Sequence[Query]) -> np.ndarray:
        batch, peptides, model = prepare(queries), self.database.peptides, self.model
        if self.index is None:
            shortlist = every_peptide(batch, peptides, model)
        else:
            shortlist = likely_peptides(batch, peptides, model, self.index)
        evidence = self.weigh(batch, shortlist, peptides, model)
        matches = best_candidates(batch, shortlist, evidence, peptides, model)
        refine(batch, matches, peptides, model)
        return matches
