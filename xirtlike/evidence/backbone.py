"""The backbone ions of many matches in their spectra, and the evidence of each.

An ion's evidence is the log of a likelihood ratio, in nats: how much likelier the peaks
around its m/z are if the peptide is right than if they fall there by chance. A missing
ion counts against the peptide. Arrays by ion have the shape (bonds, 2), as in `Bonds`.
"""

from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.ion_matching import FOUND, NO_PEAK, SEEN_RATIO
from xirtlike.evidence.pairs import FROM_END, FROM_START, PeptideRows

# The chance that an ion of the right peptide is seen: from the start and from the end.
CHANCE_PLAIN = np.array([0.35, 0.65])
CHANCE_LINKED = 0.25

_MASS_PER_CHARGE = 500.0  # a fragment takes one more charge for each


@dataclass(frozen=True)
class Backbone:
    """The best peak of every fragment, whichever residue holds the link.

    Attributes:
        peptides: Whose fragments they are.
        match: The match of each bond, in its batch; shape (bonds,).
        plain: Of `FOUND`, for each fragment as it is.
        linked: Of `FOUND`, for each fragment with the partner or a stub.
    """

    peptides: PeptideRows
    match: np.ndarray
    plain: np.ndarray
    linked: np.ndarray

    def as_stated(self) -> np.ndarray:
        """Of `FOUND`, with the link on the reported site."""
        return np.where(self.peptides.bonds.holds_site, self.linked, self.plain)

    def by_site(self, plain: np.ndarray, linked: np.ndarray) -> np.ndarray:
        """Sum the evidence of the ions for each possible site.

        Returns:
            Shape (peptides, residues); minus infinity for the padding.
        """
        bonds = self.peptides.bonds
        site_before = linked[:, FROM_START] + plain[:, FROM_END]
        site_after = plain[:, FROM_START] + linked[:, FROM_END]
        steps = np.zeros(self.peptides.letters.shape)
        steps[:, 0] = np.bincount(bonds.peptide, site_before, len(self.peptides))
        steps[bonds.peptide, bonds.number] = site_after - site_before
        return np.where(self.peptides.letters > 0, steps.cumsum(axis=1), -np.inf)


def find_backbone(
    batch: MatchBatch,
    peptides: PeptideRows,
    match: np.ndarray,
    load: np.ndarray,
    loss: np.ndarray | float = 0.0,
) -> Backbone:
    """Look for the fragments of peptides, each with its `match` and `load` in daltons.

    `loss` is taken off each fragment: by direction, and NaN where there is no such ion.
    """
    bonds = peptides.bonds
    match = match[bonds.peptide]
    mass = bonds.residue_mass - loss
    loads = np.vstack([load[bonds.peptide], batch.pairs.stubs[match].T])
    plain = _best_form(batch, match, mass, np.zeros((1, len(match))))
    return Backbone(peptides, match, plain, _best_form(batch, match, mass, loads))


def crosslink_backbone(batch: MatchBatch, loss: np.ndarray | float = 0.0) -> Backbone:
    """Look for the fragments of both peptides of each match."""
    pairs = batch.pairs
    match = np.arange(len(pairs)).repeat(2)
    return find_backbone(batch, pairs.peptides, match, pairs.load, loss)


def _best_form(
    batch: MatchBatch, match: np.ndarray, residue_mass: np.ndarray, loads: np.ndarray
) -> np.ndarray:
    """Try each series with each load; `loads` has the shape (forms, bonds), or NaN."""
    best = np.zeros(residue_mass.shape, FOUND)
    best["peak"] = NO_PEAK
    forms = np.zeros(len(match))
    precursor_charge = batch.pairs.charge[match, None]
    for series in ("by", "cz"):
        has_series = batch.has_series(series[0])[match]
        offsets = [SERIES_OFFSET[letter] for letter in series]
        for load in loads:
            is_tried = has_series & np.isfinite(load)
            if not is_tried.any():
                continue
            forms += is_tried
            mass = residue_mass + offsets + np.where(is_tried, load, np.nan)[:, None]
            highest = np.fmin(precursor_charge, np.floor(1 + mass / _MASS_PER_CHARGE))
            found = batch.matcher.find(match[:, None], mass, 1, highest.astype(int))
            in_range = best["in_range"] | found["in_range"]
            np.copyto(best, found, where=found["ratio"] > best["ratio"])
            best["in_range"] = in_range
    best["ratio"] /= forms[:, None]
    return best


def ion_evidence(found: np.ndarray, chance: np.ndarray | float) -> np.ndarray:
    """The evidence of ions that are seen with this chance if the peptide is right."""
    evidence = np.log1p(chance * (found["ratio"] - 1.0))
    return np.where(found["in_range"], evidence, 0.0)


def peaks_of(
    batch: MatchBatch, match: np.ndarray, found: np.ndarray, is_counted: np.ndarray
) -> np.ndarray:
    """Mark the isotope clusters of some ions that are seen.

    Returns:
        Shape (peaks + 1,). The last entry, which `NO_PEAK` finds, is false.
    """
    bond, direction = np.nonzero(is_counted & (found["ratio"] >= SEEN_RATIO))
    is_marked = np.zeros(len(batch.matcher.mz) + 1, bool)
    is_marked[batch.matcher.clusters(match[bond], found[bond, direction])] = True
    is_marked[NO_PEAK] = False
    return is_marked
