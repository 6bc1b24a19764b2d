"""The evidence for one peptide: the log likelihood ratio of its ions to chance.

Whatever its partner is, a peptide's linked ions are shifted by the rest of the
precursor's mass. So each peptide is scored alone, and a pair's evidence is the sum.
`tensor_scoring` does the same in TensorFlow.
"""

import math

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, WATER
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.records import (
    ANYWHERE,
    FIRST_END,
    FREE,
    IMPOSSIBLE,
    LINKED,
    LONGEST_PEPTIDE,
    SECOND_END,
    STUB,
    UNLINKED,
    Peptides,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peak_lookup import (
    ERROR_WIDTHS,
    find_peak,
    gain_of,
    load_spectrum,
    new_lookup,
)

FULL_RATE_BONDS = 10.0  # a longer peptide spreads its signal thinner

# Sets of roles, as bit masks.
ALL_IONS = 1 << FREE | 1 << LINKED | 1 << STUB
_LINKED_IONS = 1 << LINKED
_OTHER_IONS = ALL_IONS - _LINKED_IONS


# Room for a value at each residue of one peptide; a record, as the look-up is.
_BUFFERS = np.dtype(
    [
        ("prefix", "f8", LONGEST_PEPTIDE),
        ("profile", "f8", LONGEST_PEPTIDE),
        ("linked_profile", "f8", LONGEST_PEPTIDE),
        ("codes", "u1", 2 * LONGEST_PEPTIDE),  # of a pair
    ]
)


def new_peptide_buffers() -> np.void:
    """A record of buffers that fit any peptide."""
    return np.zeros(1, _BUFFERS)[0]


def score_shortlist(
    batch: SpectrumBatch, shortlist: Shortlist, peptides: Peptides, model: ScoringModel
) -> np.ndarray:
    """The four kinds of evidence, less the peptide's cost, of shape (items, 4)."""
    buffers = new_peptide_buffers()
    return _score_shortlist(batch, shortlist, peptides, model, new_lookup(), buffers)


@inlined
def rate_scale(bonds: int) -> float:
    """What multiplies the rates of the ions of a peptide with so many bonds."""
    return min(1.0, math.sqrt(FULL_RATE_BONDS / bonds))


@inlined
def precursor_cost(mass: float, observed: float, tolerance_ppm: float) -> float:
    """The cost of a precursor's mass error; IMPOSSIBLE past the tolerance."""
    scaled = (observed - mass) / (observed * tolerance_ppm * 1e-6)
    if abs(scaled) > 1:
        return IMPOSSIBLE
    return math.log(1 + (ERROR_WIDTHS * scaled) ** 2)


@inlined
def as_partner(evidence: np.ndarray) -> float:
    """The most that a peptide, with these four kinds of evidence, can add to a pair."""
    return max(evidence[FIRST_END], evidence[SECOND_END], evidence[UNLINKED])


@inlined
def _sum_residues(codes: np.ndarray, code_mass: np.ndarray, prefix: np.ndarray) -> None:
    """Fill `prefix` with the mass of the residues before each bond."""
    mass = 0.0
    for bond in range(len(prefix)):
        mass += code_mass[codes[bond]]
        prefix[bond] = mass


@inlined
def ion_ladder(ion: np.void, mass: float, precursor: float) -> tuple[float, float]:
    """(start, sign): at each bond, an ION weighs start + sign * the residues before."""
    start = ion["offset"]
    if ion["role"] == LINKED:
        start += precursor - mass
    if ion["side"]:
        return start + mass - WATER, -1.0
    return start, 1.0


@kernel_part
def site_profile(
    lookup: np.void,
    prefix: np.ndarray,
    mass: float,
    precursor: float,
    roles: int,
    profile: np.ndarray,
) -> float:
    """The evidence for a link at each residue of a peptide.

    Moving the link past a bond changes only the ions of that bond, so the profile is a
    running sum.

    `prefix` is the mass of the residues before each bond, and `roles` a bit mask of the
    ions to consider. Returns the evidence for the peptide without any link.
    """
    bonds = len(prefix)
    scale = rate_scale(bonds)
    at_first_residue = 0.0
    unlinked = 0.0
    step_without_peaks = 0.0
    for site in range(bonds + 1):
        profile[site] = 0.0
    for row in range(lookup["ion_count"]):
        ion = lookup["ions"][row]
        rate = ion["rate"] * scale
        role = np.int64(ion["role"])
        if not roles >> role & 1:
            continue
        # Such an ion exists while the link is before its bond; the others, once the
        # link is past it.
        needs_link_before = (role == FREE) == (ion["side"] == 1)
        direction = -1.0 if needs_link_before else 1.0
        total = -rate * bonds  # each expected ion costs its rate
        start, sign = ion_ladder(ion, mass, precursor)
        for bond in range(bonds):
            _, score = find_peak(lookup, start + sign * prefix[bond], role)
            if score:
                gain = gain_of(rate * score)
                total += gain
                profile[bond + 1] += direction * gain
        step_without_peaks -= direction * rate
        at_first_residue += needs_link_before * total
        unlinked += (role == FREE) * total
    running = at_first_residue
    for site in range(bonds + 1):
        running += profile[site]
        profile[site] = running
        running += step_without_peaks
    return unlinked


@inlined
def _intact_evidence(lookup: np.void, intact: np.ndarray, mass: float) -> float:
    """The evidence that a whole peptide was released from its partner."""
    evidence = 0.0
    for row in range(len(intact)):
        ion = intact[row]
        _, score = find_peak(lookup, mass + ion["offset"], np.int64(ion["role"]))
        if score:
            evidence += gain_of(ion["rate"] * score)
    return evidence


@inlined
def score_peptide(
    lookup: np.void,
    peptides: Peptides,
    peptide: int,
    precursor: float,
    model: ScoringModel,
    buffers: np.void,
    evidence: np.ndarray,
) -> None:
    """Score one peptide against one spectrum.

    `evidence`, of shape (isotope errors, 4), is filled with the four kinds of evidence
    less the peptide's cost. Each further row is for a precursor one isotope peak
    lighter.
    """
    codes = peptides.codes[peptide, : peptides.length[peptide]]
    mass = peptides.mass[peptide]
    cost = peptides.cost[peptide]
    prefix = buffers["prefix"][: len(codes) - 1]
    _sum_residues(codes, peptides.code_mass, prefix)
    unlinked = site_profile(
        lookup, prefix, mass, precursor, np.int64(_OTHER_IONS), buffers["profile"]
    )
    intact = _intact_evidence(lookup, model.intact, mass)
    for isotope in range(len(evidence)):
        lighter = precursor - isotope * ISOTOPE_STEP
        site_profile(
            lookup,
            prefix,
            mass,
            lighter,
            np.int64(_LINKED_IONS),
            buffers["linked_profile"],
        )
        first_end = -math.inf
        second_end = -math.inf
        anywhere = -math.inf
        for site in range(len(codes)):
            here = buffers["profile"][site] + buffers["linked_profile"][site]
            first_end = max(first_end, here - model.site_cost[0, codes[site]])
            second_end = max(second_end, here - model.site_cost[1, codes[site]])
            anywhere = max(anywhere, here)
        evidence[isotope, FIRST_END] = first_end + intact - cost
        evidence[isotope, SECOND_END] = second_end + intact - cost
        evidence[isotope, ANYWHERE] = anywhere - cost
        evidence[isotope, UNLINKED] = unlinked + intact - cost


@cached_kernel
def _score_shortlist(
    batch: SpectrumBatch,
    shortlist: Shortlist,
    peptides: Peptides,
    model: ScoringModel,
    lookup: np.void,
    buffers: np.void,
) -> np.ndarray:
    evidence = np.empty((len(shortlist.peptide), 4))
    isotopes = len(model.isotope_cost)
    for spectrum in range(len(batch.mass)):
        load_spectrum(lookup, batch, spectrum, model.ions)
        for isotope in range(isotopes):
            precursor = batch.mass[spectrum] - isotope * ISOTOPE_STEP
            group = spectrum * isotopes + isotope
            for item in range(shortlist.first[group], shortlist.first[group + 1]):
                peptide = shortlist.peptide[item]
                score_peptide(
                    lookup,
                    peptides,
                    peptide,
                    precursor,
                    model,
                    buffers,
                    evidence[item : item + 1],
                )
    return evidence
