"""The evidence for other ways to link the peptides of a best match.

The ways differ in a few ions, so each peak counts once, whichever ions fit it.
Peptides come as the masses of their residues, padded with 0.
"""

import math

import numpy as np

from xirtlike.chemistry.residues import WATER
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.records import FREE, MAX_PEAKS, ScoringModel, SpectrumBatch
from xirtlike.search.scoring.peak_lookup import (
    find_peak,
    gain_of,
    load_spectrum,
)
from xirtlike.search.scoring.peptide_scoring import ion_ladder, rate_scale

# An ion that a peptide gives with its link on one side of a bond.
_EXPECTED = np.dtype(
    [
        ("bond", "i8"),
        ("needs_link_before", "?"),
        ("rate", "f8"),
        ("gain", "f8"),  # 0 without a peak
        ("cluster", "i8"),
    ]
)


@kernel_part
def _expected_ions(
    lookup: np.void, residues: np.ndarray, precursor: float, scale: float
) -> np.ndarray:
    """Match every ion that a peptide gives with the rest of the precursor anywhere."""
    bonds = np.count_nonzero(residues) - 1
    mass = residues.sum() + WATER
    expected = np.empty(lookup["ion_count"] * bonds, _EXPECTED)
    count = 0
    for ion in lookup["ions"][: lookup["ion_count"]]:
        role = np.int64(ion["role"])
        start, sign = ion_ladder(ion, mass, precursor)
        prefix = 0.0
        for bond in range(bonds):
            prefix += residues[bond]
            peak, score = find_peak(lookup, start + sign * prefix, role)
            one = expected[count]
            one["bond"] = bond
            one["needs_link_before"] = (role == FREE) == (ion["side"] == 1)
            one["rate"] = ion["rate"] * scale
            one["gain"] = gain_of(one["rate"] * score) if score else 0.0
            one["cluster"] = lookup["peaks"][peak]["cluster"]
            count += 1
    return expected[:count]


@inlined
def _exists(ion: np.void, first: int, last: int) -> bool:
    """Whether a link on these residues, which differ only in a loop, gives an ion."""
    return ion["bond"] >= last if ion["needs_link_before"] else ion["bond"] < first


@kernel_part
def _expect_as_seen(ions: np.ndarray, site: int) -> None:
    """Lower the rates of a peptide that shows few ions: its gaps say little."""
    seen = 1.0
    expected = 1.0
    for ion in ions:
        if _exists(ion, site, site):
            seen += -math.expm1(-ion["gain"])
            expected += ion["rate"]
    for ion in ions:
        ion["rate"] *= min(1.0, seen / expected)


@kernel_part
def _credit(ions: np.ndarray, first: int, last: int, credited: np.ndarray) -> float:
    """The evidence that ions add to `credited`, the gain of each cluster so far."""
    evidence = 0.0
    for row in range(len(ions)):
        ion = ions[row]
        if _exists(ion, first, last):
            added = max(0.0, ion["gain"] - credited[ion["cluster"]])
            credited[ion["cluster"]] += added
            evidence += added - ion["rate"]
    return evidence


@kernel_part
def _weigh(
    ions: np.ndarray, first: int, last: int, known: np.ndarray, scratch: np.ndarray
) -> float:
    """As `_credit`, but what is `known` of the clusters stays as it is."""
    for row in range(len(ions)):
        cluster = ions[row]["cluster"]
        scratch[cluster] = known[cluster]
    return _credit(ions, first, last, scratch)


@cached_kernel
def site_evidence(
    batch: SpectrumBatch,
    model: ScoringModel,
    lookup: np.void,
    links: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    is_site: np.ndarray,
) -> np.ndarray:
    """The evidence with the link on each possible residue, while the partner's stays.

    `links` holds by crosslink the spectrum, the calculated mass, the two sites, and
    the residues. Those, `is_site` and the result have shape (links, 2, longest).
    """
    spectra, masses, sites, residues = links
    evidence = np.zeros(residues.shape)
    of_partner = np.zeros(MAX_PEAKS)
    scratch = np.zeros(MAX_PEAKS)
    for link in range(len(spectra)):
        load_spectrum(lookup, batch, spectra[link], model.ions)
        one, other = residues[link, 0], residues[link, 1]
        ions = (
            _expected_ions(lookup, one, masses[link], _own_scale(one)),
            _expected_ions(lookup, other, masses[link], _own_scale(other)),
        )
        for side in range(2):
            _expect_as_seen(ions[side], sites[link, side])
        # Two copies of a peptide give the same ions, and neither has the first claim.
        are_copies = np.array_equal(one, other)
        for side in range(2):
            of_partner[:] = 0.0
            if not are_copies:
                partner_site = sites[link, 1 - side]
                _credit(ions[1 - side], partner_site, partner_site, of_partner)
            for at in range(residues.shape[2]):
                if is_site[link, side, at]:
                    found = _weigh(ions[side], at, at, of_partner, scratch)
                    evidence[link, side, at] = found
    return evidence


@kernel_part
def _own_scale(residues: np.ndarray) -> float:
    return rate_scale(np.count_nonzero(residues) - 1)


@cached_kernel
def loop_evidence(
    batch: SpectrumBatch,
    model: ScoringModel,
    lookup: np.void,
    loops: tuple[np.ndarray, np.ndarray, np.ndarray],
    is_possible: np.ndarray,
) -> np.ndarray:
    """The evidence for a loop between each possible first and last residue.

    `loops` holds by loop-link the spectrum, the calculated mass and the residues.
    `is_possible` and the result have shape (loops, longest, longest).
    """
    spectra, masses, residues = loops
    evidence = np.zeros(is_possible.shape)
    nothing = np.zeros(MAX_PEAKS)
    scratch = np.zeros(MAX_PEAKS)
    for loop in range(len(spectra)):
        load_spectrum(lookup, batch, spectra[loop], model.ions)
        own = residues[loop]
        ions = _expected_ions(lookup, own, masses[loop], _own_scale(own))
        for first in range(len(own)):
            for last in range(len(own)):
                if is_possible[loop, first, last]:
                    found = _weigh(ions, first, last, nothing, scratch)
                    evidence[loop, first, last] = found
    return evidence


@cached_kernel
def lead_over_one_peptide(
    batch: SpectrumBatch,
    model: ScoringModel,
    lookup: np.void,
    links: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    joined: np.ndarray,
) -> np.ndarray:
    """The evidence for each crosslink, less that for its peptides as one.

    `links` is as for `site_evidence`, and `joined` holds the residues of the one long
    peptide. It bears the linker and the water that the cut would have added, on the
    residue that suits the spectrum best.
    """
    spectra, masses, sites, residues = links
    lead = np.zeros(len(spectra))
    nothing = np.zeros(MAX_PEAKS)
    credited = np.zeros(MAX_PEAKS)
    for link in range(len(spectra)):
        load_spectrum(lookup, batch, spectra[link], model.ions)
        # At equal rates, the ions that both ways give cancel.
        scale = _own_scale(joined[link])
        credited[:] = 0.0
        for side in range(2):
            own = residues[link, side]
            ions = _expected_ions(lookup, own, masses[link], scale)
            lead[link] += _credit(ions, sites[link, side], sites[link, side], credited)
            for ion in model.intact:
                mass = own.sum() + WATER + ion["offset"]
                peak, score = find_peak(lookup, mass, np.int64(ion["role"]))
                cluster = lookup["peaks"][peak]["cluster"]
                gain = gain_of(ion["rate"] * scale * score)
                lead[link] += max(0.0, gain - credited[cluster]) - ion["rate"] * scale
                credited[cluster] = max(gain, credited[cluster])
        ions = _expected_ions(lookup, joined[link], masses[link], scale)
        best = -math.inf
        for at in range(np.count_nonzero(joined[link])):
            best = max(best, _weigh(ions, at, at, nothing, credited))
        lead[link] -= best
    return lead
