"""How well the spectrum supports each peptide of a match."""

from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import formula_mass
from xirtlike.evidence.backbone import (
    CHANCE_LINKED,
    CHANCE_PLAIN,
    Backbone,
    ion_evidence,
    peaks_of,
)
from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.ion_matching import SEEN_RATIO
from xirtlike.evidence.pairs import PeptideRows, of_partner

SURE_EVIDENCE = 15.0  # nats
_CONFIDENT_EVIDENCE = 10.0

# Tetrahydropyridine, which is what a PLK ion keeps of the partner.
_LYSINE_RING = formula_mass("C5 H9 N")
_ERROR_WITHOUT_IONS = 2.0  # in units of the run's spread


@dataclass(frozen=True)
class Support:
    """The worse peptide gets no credit for peaks that the better one explains.

    Attributes:
        worse: Its place among the peptides of the batch; shape (matches,).
        evidence: In nats; shape (peptides,).
        fragments: How many backbone ions are seen; shape (peptides,).
        is_taken: The peaks of the better peptide, as `peaks_of` gives them.
        features: By name; each of shape (matches,).
    """

    worse: np.ndarray
    evidence: np.ndarray
    fragments: np.ndarray
    is_taken: np.ndarray
    features: dict[str, np.ndarray]

    @property
    def is_confident(self) -> np.ndarray:
        """Whether the fragments alone vouch for both peptides; shape (matches,)."""
        return self.evidence[self.worse] >= _CONFIDENT_EVIDENCE


def by_rank(values: dict[str, np.ndarray], worse: np.ndarray) -> dict[str, np.ndarray]:
    """Split values by peptide into those of each match's worse and better one."""
    return {
        f"{name}_{rank}": by_peptide[peptide]
        for rank, peptide in (("worse", worse), ("better", worse ^ 1))
        for name, by_peptide in values.items()
    }


def measure_support(batch: MatchBatch, backbone: Backbone) -> Support:
    """Measure what docs/evidence.md describes, the precursor and intensities aside."""
    pairs = batch.pairs
    peptides = pairs.peptides
    bonds = peptides.bonds
    found = backbone.as_stated()
    by_ion = ion_evidence(
        found, np.where(bonds.holds_site, CHANCE_LINKED, CHANCE_PLAIN)
    )
    worse = _worse_peptides(peptides, peptides.by_peptide(by_ion))
    better = worse ^ 1
    of_worse = (bonds.peptide == worse[backbone.match])[:, None]

    of_better_peaks = peaks_of(batch, backbone.match, found, ~of_worse)
    of_worse_peaks = peaks_of(batch, backbone.match, found, of_worse)
    # Both peptides of a homodimer explain the same peaks.
    is_counted = ~(of_worse & of_better_peaks[found["peak"]])
    is_counted |= pairs.is_homodimer[backbone.match, None]
    is_seen = is_counted & (found["ratio"] >= SEEN_RATIO)
    evidence = peptides.by_peptide(by_ion * is_counted)

    bonds_seen = peptides.by_peptide(is_seen.any(axis=1, keepdims=True))
    chance_real = is_seen * found["ratio"] / (found["ratio"] + 1)
    errors = peptides.by_peptide(chance_real * np.abs(found["error"]))
    errors = errors / batch.matcher.reading["spread"].repeat(2) + _ERROR_WITHOUT_IONS
    whole_peptides = _whole_peptides(batch)
    by_peptide = {
        "evidence": evidence,
        "coverage": bonds_seen / (peptides.length - 1).clip(1),
        "series": _longest_series(peptides, is_seen),
        "linked_fragments": peptides.by_peptide(is_seen & bonds.holds_site),
        "doublets": whole_peptides.pop("doublets"),
        "fragment_error": errors / (peptides.by_peptide(chance_real) + 1),
    }
    features = by_rank(by_peptide, worse)
    features["intensity_worse"] = np.where(
        pairs.is_homodimer,
        _intensity_share(batch, of_worse_peaks),
        _intensity_share(batch, of_worse_peaks & ~of_better_peaks),
    )
    features["explained_intensity"] = _intensity_share(
        batch, of_worse_peaks | of_better_peaks
    )
    for name, is_present in whole_peptides.items():
        features[name] = is_present.reshape(-1, 2).sum(axis=1)
    plain = ion_evidence(backbone.plain, CHANCE_PLAIN)
    linked = ion_evidence(backbone.linked, CHANCE_LINKED)
    at_best_site = backbone.by_site(plain, linked).max(axis=1)
    features["lead"] = evidence[better] + evidence[worse] - at_best_site[better]
    fragments = peptides.by_peptide(is_seen)
    return Support(worse, evidence, fragments, of_better_peaks, features)


def _worse_peptides(peptides: PeptideRows, evidence: np.ndarray) -> np.ndarray:
    """Ties go by mass and site, so that the order of the two means nothing."""
    order = np.lexsort((peptides.site, peptides.mass, evidence))
    rank = np.argsort(order)
    return np.flatnonzero(rank < of_partner(rank))


def _longest_series(peptides: PeptideRows, is_seen: np.ndarray) -> np.ndarray:
    """The longest run of neighbouring ions from one end; shape (peptides,)."""
    bonds = peptides.bonds
    place = np.arange(len(is_seen))[:, None]
    last_gap = np.maximum.accumulate(np.where(is_seen, -1, place), axis=0)
    in_a_row = np.minimum((place - last_gap).max(axis=1), bonds.number)
    longest = np.zeros(len(peptides), int)
    np.maximum.at(longest, bonds.peptide, in_a_row)
    return longest


def _intensity_share(batch: MatchBatch, is_marked: np.ndarray) -> np.ndarray:
    matcher = batch.matcher
    total = matcher.total_by_match(matcher.intensity)
    marked = matcher.total_by_match(matcher.intensity * is_marked[:-1])
    return marked / np.where(total > 0, total, 1)


def _whole_peptides(batch: MatchBatch) -> dict[str, np.ndarray]:
    """Trnka's ions, and the charges that show two stubs; each of shape (peptides,)."""
    pairs = batch.pairs
    linker = pairs.linker_mass
    added = np.column_stack([0 * linker, linker, linker + _LYSINE_RING, pairs.stubs])
    # By peptide, addition and charge.
    match = np.arange(len(pairs)).repeat(2)[:, None, None]
    mass = pairs.peptides.mass[:, None] + added.repeat(2, axis=0)
    precursor_charge = pairs.charge[match]
    charge = np.arange(1, max(pairs.charge.max(), 2))
    highest = np.minimum(charge, (precursor_charge - 1).clip(1))
    found = batch.matcher.find(match, mass[..., None], charge, highest)
    is_present = found["ratio"] >= SEEN_RATIO * precursor_charge
    return {
        "p_ions": is_present[:, 0].any(axis=1),
        "pl_ions": is_present[:, 1].any(axis=1),
        "plk_ions": is_present[:, 2].any(axis=1),
        "doublets": (is_present[:, 3:].sum(axis=1) >= 2).sum(axis=1),
    }
