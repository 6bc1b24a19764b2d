"""The evidence for one peptide: a log likelihood ratio of its ions against chance matches.

Whatever its partner is, a peptide's linked ions are shifted by the rest of the precursor's mass. So each
peptide is scored alone, and a pair's evidence is the sum. `tensor_evidence` does the same in TensorFlow.
"""

import math

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, WATER
from xirtlike.search.compiled import helper, inlined, kernel
from xirtlike.search.records import (
    ANYWHERE,
    FIRST_END,
    FREE,
    IMPOSSIBLE,
    LINKED,
    MAX_MASS,
    SECOND_END,
    UNLINKED,
    Batch,
    Model,
    Peptides,
    Scan,
    Shortlist,
)

ERROR_WIDTHS = 4.0  # mass errors are Cauchy, with a scale of the tolerance over this
FULL_RATE_BONDS = 10.0  # a longer peptide spreads its signal thinner
ALL_ROLES = 0b111

Extras = tuple[int, float, int, float]  # position and mass, twice
NO_EXTRAS = (-1, 0.0, -1, 0.0)

_CELLS = 16  # per dalton


def new_cells() -> np.ndarray:
    """By cell of mass, the first peak that can match there, or 0. Most ions miss, at one look-up each."""
    return np.zeros(int(MAX_MASS + 20) * _CELLS, np.int16)


def new_scratch(peptides: Peptides) -> np.ndarray:
    return np.empty((3, peptides.codes.shape[1]))


@helper
def _mark_cells(scan: Scan, present: bool) -> None:
    for at in range(len(scan.peaks) - 2, 0, -1):
        mass, tolerance = scan.peaks[at]["mass"], scan.peaks[at]["tolerance"]
        for cell in range(
            max(0, int((mass - tolerance) * _CELLS)),
            int((mass + tolerance) * _CELLS) + 1,
        ):
            scan.cells[cell] = at if present else 0


@helper
def open_scan(batch: Batch, spectrum: int, model: Model, cells: np.ndarray) -> Scan:
    peaks = batch.peaks[batch.first_peak[spectrum] : batch.first_peak[spectrum + 1]]
    scan = Scan(model.ions[batch.activation[spectrum]], peaks, cells)
    _mark_cells(scan, np.bool_(True))
    return scan


@helper
def close_scan(scan: Scan) -> None:
    """Leave the cells empty for the next spectrum."""
    _mark_cells(scan, np.bool_(False))


@inlined
def peak_score(peak: np.ndarray, error: float, role: int) -> float:
    if abs(error) >= peak["tolerance"]:
        return 0.0
    width = float(peak["tolerance"]) ** 2
    return peak["score"][role] * width / (width + (ERROR_WIDTHS * error) ** 2)


@inlined
def find_peak(
    peaks: np.ndarray, cells: np.ndarray, mass: float, role: int
) -> tuple[int, float]:
    """The better of the peaks on either side of a mass, and its peak score; 0 if neither fits."""
    if not 0 < mass < MAX_MASS:
        return 0, 0.0
    at = cells[
        np.uint64(int(mass * _CELLS))
    ]  # unsigned, to spare the check for a negative index
    if at == 0:
        return 0, 0.0
    while peaks[at]["mass"] < mass:
        at += 1
    while (
        peaks[at - 1]["mass"] >= mass
    ):  # a peak of high charge reaches past its neighbours
        at -= 1
    below = peak_score(peaks[at - 1], mass - peaks[at - 1]["mass"], role)
    above = peak_score(peaks[at], mass - peaks[at]["mass"], role)
    return (at - 1, below) if below > above else (at, above)


@inlined
def rate_scale(bonds: int) -> float:
    return min(1.0, math.sqrt(FULL_RATE_BONDS / bonds))


@inlined
def precursor_cost(mass: float, observed: float, tolerance_ppm: float) -> float:
    scaled = (observed - mass) / (observed * tolerance_ppm * 1e-6)
    return math.log1p((ERROR_WIDTHS * scaled) ** 2) if abs(scaled) <= 1 else IMPOSSIBLE


@inlined
def as_partner(evidence: np.ndarray) -> float:
    """The most that a peptide can add to a pair."""
    return max(evidence[FIRST_END], evidence[SECOND_END], evidence[UNLINKED])


@helper
def sum_residues(
    codes: np.ndarray, code_mass: np.ndarray, extras: Extras, prefix: np.ndarray
) -> None:
    """The mass before each bond."""
    mass = 0.0
    for bond in range(len(prefix)):
        mass += (
            code_mass[codes[bond]]
            + (bond == extras[0]) * extras[1]
            + (bond == extras[2]) * extras[3]
        )
        prefix[bond] = mass


@inlined
def ladder(ion: np.ndarray, mass: float, precursor: float) -> tuple[float, float]:
    """(start, sign): at each bond, the ion weighs start + sign * prefix."""
    start = ion["offset"] + (precursor - mass if ion["role"] == LINKED else 0.0)
    return (start + mass - WATER, -1.0) if ion["side"] else (start, 1.0)


@helper
def scan_sites(
    scan: Scan,
    prefix: np.ndarray,
    mass: float,
    precursor: float,
    roles: int,
    profile: np.ndarray,
) -> float:
    """Fill `profile` with the evidence for a link at each residue; return the evidence for no link.

    `roles` is a bit mask of the ions to consider. Moving the link past a bond changes only the ions of that
    bond, so the profile is a running sum.
    """
    ions, peaks, cells = scan
    bonds = len(prefix)
    scale, at_first, unlinked, drift = rate_scale(bonds), 0.0, 0.0, 0.0
    for site in range(bonds + 1):
        profile[site] = 0.0
    for row in range(len(ions)):
        ion = ions[row]
        rate, role = ion["rate"] * scale, np.int64(ion["role"])
        if rate == 0 or not roles >> role & 1:
            continue
        with_link_before = (role == FREE) == (ion["side"] == 1)
        direction, total = -1.0 if with_link_before else 1.0, -rate * bonds
        start, sign = ladder(ion, mass, precursor)
        for bond in range(bonds):
            ratio = find_peak(peaks, cells, start + sign * prefix[bond], role)[1]
            if ratio:
                gain = math.log(1 + rate * ratio)
                total += gain
                profile[bond + 1] += direction * gain
        drift -= direction * rate
        at_first += with_link_before * total
        unlinked += (role == FREE) * total
    profile[0] = at_first
    for bond in range(bonds):
        profile[bond + 1] += profile[bond] + drift
    return unlinked


@helper
def weigh_peptide(
    scan: Scan,
    peptides: Peptides,
    peptide: int,
    precursor: float,
    model: Model,
    scratch: np.ndarray,
    evidence: np.ndarray,
) -> None:
    """Fill in the four kinds of evidence, less the peptide's prior cost.

    Each further row of `evidence` is for a precursor that is one isotope peak lighter.
    """
    codes, mass = (
        peptides.codes[peptide, : peptides.length[peptide]],
        peptides.mass[peptide],
    )
    prefix, steady, linked = scratch[0, : len(codes) - 1], scratch[1], scratch[2]
    sum_residues(codes, peptides.code_mass, NO_EXTRAS, prefix)
    unlinked = scan_sites(
        scan, prefix, mass, precursor, np.int64(ALL_ROLES ^ 1 << LINKED), steady
    )
    released, cost = 0.0, peptides.cost[peptide]
    for row in range(len(model.intact)):
        ion = model.intact[row]
        ratio = find_peak(
            scan.peaks, scan.cells, mass + ion["offset"], np.int64(ion["role"])
        )[1]
        released += math.log(1 + ion["rate"] * ratio) if ratio else 0.0
    for row in range(len(evidence)):
        scan_sites(
            scan,
            prefix,
            mass,
            precursor - row * ISOTOPE_STEP,
            np.int64(1 << LINKED),
            linked,
        )
        first = second = anywhere = -math.inf
        for site in range(len(codes)):
            found = steady[site] + linked[site] - cost
            first = max(first, found - model.site_cost[0, codes[site]])
            second = max(second, found - model.site_cost[1, codes[site]])
            anywhere = max(anywhere, found)
        evidence[row, FIRST_END], evidence[row, SECOND_END] = (
            first + released,
            second + released,
        )
        evidence[row, ANYWHERE], evidence[row, UNLINKED] = (
            anywhere,
            unlinked + released - cost,
        )


@kernel
def _weigh_shortlist(
    batch: Batch,
    shortlist: Shortlist,
    peptides: Peptides,
    model: Model,
    cells: np.ndarray,
    scratch: np.ndarray,
    evidence: np.ndarray,
) -> None:
    isotopes = len(model.isotope_cost)
    for spectrum in range(len(batch.mass)):
        scan = open_scan(batch, spectrum, model, cells)
        for isotope in range(isotopes):
            precursor, group = (
                batch.mass[spectrum] - isotope * ISOTOPE_STEP,
                spectrum * isotopes + isotope,
            )
            for item in range(shortlist.first[group], shortlist.first[group + 1]):
                row = evidence[item : item + 1]
                weigh_peptide(
                    scan,
                    peptides,
                    shortlist.peptide[item],
                    precursor,
                    model,
                    scratch,
                    row,
                )
        close_scan(scan)


def weigh_on_cpu(
    batch: Batch, shortlist: Shortlist, peptides: Peptides, model: Model
) -> np.ndarray:
    """A row of the four kinds of evidence for each item of the shortlist."""
    evidence = np.empty((len(shortlist.peptide), 4))
    _weigh_shortlist(
        batch, shortlist, peptides, model, new_cells(), new_scratch(peptides), evidence
    )
    return evidence
