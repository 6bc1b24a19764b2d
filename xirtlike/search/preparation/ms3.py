"""What MS3 scans say of single peptides that a cleavable linker has released.

Such a scan's precursor is a peptide with a stub, so only the few peptides of that mass
are scored against it. What they gain counts for them in their MS2 scan. Targets and
decoys are treated alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import (
    FIRST_END,
    SECOND_END,
    SINGLE,
    STUB,
    Peptides,
    ScoringModel,
    Shortlist,
)
from xirtlike.search.scoring.peak_scores import scored_batch
from xirtlike.search.scoring.peptide_scoring import score_shortlist

_ISOTOPE_ERRORS = 2  # peaks by which the chosen ion may be too high
_NOT_A_PEPTIDE = 0.5  # the prior share of MS3 scans that hold something else
_PEPTIDE_BITS = 32


class Ms3Evidence(NamedTuple):
    """Nats for some peptides of some queries. `keys` has both, and ascends."""

    keys: np.ndarray
    nats: np.ndarray

    def add_to_shortlist(self, shortlist: Shortlist, model: ScoringModel) -> Shortlist:
        """With these peptides, of which the MS2 scan may show too few ions."""
        if not len(self.keys):
            return shortlist
        isotopes = len(model.isotope_cost)
        query, peptide = np.divmod(self.keys, 1 << _PEPTIDE_BITS)
        groups = isotopes * query[:, None] + np.arange(isotopes)
        listed = _keys(_groups(shortlist), shortlist.peptide)
        keys = np.union1d(listed, _keys(groups, peptide[:, None]))
        group, peptide = np.divmod(keys, 1 << _PEPTIDE_BITS)
        first = np.searchsorted(group, np.arange(len(shortlist.first)))
        return Shortlist(peptide.astype(shortlist.peptide.dtype), first)

    def add_to_evidence(
        self, shortlist: Shortlist, evidence: np.ndarray, model: ScoringModel
    ) -> None:
        """In place; `evidence` has shape (items of the shortlist, 4)."""
        if len(self.keys):
            query = _groups(shortlist) // len(model.isotope_cost)
            evidence += self._of(query, shortlist.peptide)[:, None]

    def add_to_candidates(self, candidates: np.ndarray, model: ScoringModel) -> None:
        """In place, to refined CANDIDATE records of shape (queries, candidates)."""
        if not len(self.keys):
            return
        peptide = candidates["peptide"]
        nats = self._of(np.arange(len(candidates))[:, None, None], peptide)
        is_single = model.hypotheses["kind"][candidates["hypothesis"]] == SINGLE
        nats[is_single, 1] = 0
        nats[~is_single & (peptide[..., 0] == peptide[..., 1])] /= 2
        candidates["evidence"] += nats
        candidates["odds"] += nats.sum(axis=2)

    def _of(self, query: np.ndarray, peptide: np.ndarray) -> np.ndarray:
        keys = _keys(query, peptide)
        place = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[place] == keys, self.nats[place], 0.0)


def ms3_evidence(
    queries: Sequence[Query],
    peptides: Peptides,
    model: ScoringModel,
    stubs: Sequence[float],
) -> Ms3Evidence:
    """Score the MS3 scans of some queries. Those of one peptide add up."""
    owners = np.array([row for row, query in enumerate(queries) for _ in query.ms3])
    if not len(owners):
        return Ms3Evidence(np.zeros(0, np.int64), np.zeros(0))
    scans = [scan for query in queries for scan in query.ms3]
    isotopes = len(model.isotope_cost)
    fitting = [
        _fitting(scan, queries[owner], isotope, peptides, stubs)
        for scan, owner in zip(scans, owners, strict=True)
        for isotope in range(isotopes)
    ]
    shortlist = Shortlist(np.concatenate(fitting), np.cumsum([0, *map(len, fitting)]))
    # The rest of the precursor is the stub, so the linked ions are those that carry it.
    ions = model.ions.copy()
    ions["rate"][ions["role"] == STUB] = 0
    scored = score_shortlist(
        scored_batch(scans), shortlist, peptides, model._replace(ions=ions)
    )
    nats = (
        scored[:, [FIRST_END, SECOND_END]].max(axis=1)
        + peptides.cost[shortlist.peptide]
    )
    nats = np.logaddexp(math.log(_NOT_A_PEPTIDE), nats + math.log(1 - _NOT_A_PEPTIDE))
    is_gain = nats > 0
    keys = _keys(owners[_groups(shortlist) // isotopes], shortlist.peptide)
    keys, place = np.unique(keys[is_gain], return_inverse=True)
    return Ms3Evidence(keys, np.bincount(place, nats[is_gain]))


def _fitting(
    scan: Query, parent: Query, isotope: int, peptides: Peptides, stubs: Sequence[float]
) -> np.ndarray:
    """The peptides that weigh what an MS3 scan isolated. Its MS2 scan measured that."""
    if isotope > _ISOTOPE_ERRORS:
        return np.zeros(0, np.int64)
    masses = scan.mass - isotope * ISOTOPE_STEP - np.array(stubs)
    tolerance = parent.daltons * scan.charge + parent.ppm * 1e-6 * scan.mass
    starts, ends = np.searchsorted(
        peptides.mass, [masses - tolerance, masses + tolerance]
    )
    return np.unique(np.concatenate(list(map(np.arange, starts, ends))))


def _groups(shortlist: Shortlist) -> np.ndarray:
    sizes = np.diff(shortlist.first)
    return np.repeat(np.arange(len(sizes)), sizes)


def _keys(number: np.ndarray, peptide: np.ndarray) -> np.ndarray:
    return (number.astype(np.int64) << _PEPTIDE_BITS) + peptide
