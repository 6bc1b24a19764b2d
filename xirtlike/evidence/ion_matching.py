"""The kernel that looks for the ions of each match among the peaks of its spectrum.

An ion's evidence is the log of a likelihood ratio: how much likelier the peaks around its m/z are if the
peptide is right than if they fall there by chance. A missing ion counts against the peptide.

Mass errors are in units of the fragment tolerance, so that one model serves all analysers.
"""

import math
from typing import Any

import numpy as np

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON, WATER, formula_mass
from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, EVERYWHERE
from xirtlike.runtime.kernels import cached_kernel, kernel_part

Record = Any  # one entry of a structured array, whose fields Numba gives as attributes

MAX_STUBS = 6

# What the kernel is told of a match. Pairs of values are by peptide.
CANDIDATE = np.dtype(
    [
        ("first_residue", np.int64, 2),
        ("length", np.int64, 2),
        ("site", np.int64, 2),
        ("fixed", np.int64),  # one of FIXED_CHOICES
        ("is_homodimer", np.bool_),
        ("charge", np.int64),
        ("linker_mass", np.float64),
        ("stubs", np.float64, MAX_STUBS),
        ("stub_count", np.int64),
        ("first_peak", np.int64),
        ("peak_count", np.int64),
        ("has_by", np.bool_),
        ("has_cz", np.bool_),
        ("ppm", np.float64),
        ("daltons", np.float64),
        ("error_offset", np.float64),
        ("error_spread", np.float64),  # the mean distance from the offset
    ],
    align=True,
)
# What it finds for one peptide. The worse peptide gets no credit for peaks that the better one explains.
SUPPORT = np.dtype(
    [
        ("evidence", np.float64),
        ("coverage", np.float64),  # the share of bonds seen broken
        ("series", np.float64),  # the longest run of neighbouring ions from one end
        (
            "linked_fragments",
            np.float64,
        ),  # that hold the site, with the partner or a stub
        (
            "doublets",
            np.float64,
        ),  # charges at which the whole peptide is seen with two different stubs
        ("explained", np.float64),  # the share of the spectrum's intensity
        ("p_ion", np.float64),
        ("pl_ion", np.float64),
        ("plk_ion", np.float64),
        (
            "evidence_alone",
            np.float64,
        ),  # of the better peptide, with the partner's mass on its best residue
        (
            "ion_count",
            np.float64,
        ),  # each weighted by the chance that it is real, as are the sums below
        ("error_sum", np.float64),  # from the offset
        ("distance_sum", np.float64),  # absolute
    ]
)
BETTER, WORSE = range(2)

_ION = np.dtype(
    [
        ("ratio", np.float64),
        ("error", np.float64),
        ("peak", np.int64),
        ("charge", np.int64),
    ]
)
_FROM_START, _FROM_END = range(2)
_SPARE = 2  # beside the two peptides, a third place for ions
_NO_PEAK = -1
_OUT_OF_RANGE = -1.0
_B, _C, _Y, _Z = (SERIES_OFFSET[letter] for letter in "bcyz")
_LYSINE_RING = formula_mass(
    "C5 H9 N"
)  # tetrahydropyridine, what a PLK ion keeps of the partner

# The chance that an ion of the right peptide is seen.
_CHANCE_LINEAR_FROM_END = 0.65
_CHANCE_LINEAR_FROM_START = 0.35
_CHANCE_LINKED = 0.25
_OUTLIER_SHARE = 0.05  # of real ions, whose error may be anywhere within the tolerance
_NEIGHBOURHOOD_MZ = 50.0
_MASS_PER_CHARGE = 500.0  # a fragment takes one more charge for each
_WEAK_MONOISOTOPIC_MASS = 2000.0
_RESOLVED_DALTONS = 0.05  # with a wider tolerance, isotope spacings say nothing
_CHARGE_CONFIRMED = 4.0
_CHARGE_CONTRADICTED = 0.05
_SECOND_ISOTOPE_PEAK = 0.2
_SEEN_RATIO = 1.0  # from here on, a peak counts as the ion


def match_ions(
    candidates: np.ndarray,
    written: np.ndarray,
    unwritten: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
) -> np.ndarray:
    """Compare matches with their spectra.

    Args:
        candidates: Of `CANDIDATE`; shape (matches,).
        written: Residue masses, as in `PairMasses`.
        unwritten: Fixed modifications, as in `PairMasses`.
        mz: The spectra end to end, each ascending; shape (peaks,).
        intensity: Shape (peaks,).

    Returns:
        Of `SUPPORT`; shape (matches, 2), by `BETTER` and `WORSE`.
    """
    support = np.zeros((len(candidates), 2), SUPPORT)
    prefix_masses = np.zeros((2, MAX_PEPTIDE_LENGTH + 1))
    ions = np.zeros((3, 2, MAX_PEPTIDE_LENGTH), _ION)
    is_taken = np.zeros(candidates["peak_count"].max(initial=0), bool)
    _match_all(
        candidates,
        written,
        unwritten,
        mz,
        intensity,
        prefix_masses,
        ions,
        is_taken,
        support,
    )
    return support


@cached_kernel
def _match_all(
    candidates: np.ndarray,
    written: np.ndarray,
    unwritten: np.ndarray,
    all_mz: np.ndarray,
    all_intensity: np.ndarray,
    prefix_masses: np.ndarray,
    ions: np.ndarray,
    is_taken: np.ndarray,
    support: np.ndarray,
) -> None:
    for number in range(len(candidates)):
        match = candidates[number]
        end = match.first_peak + match.peak_count
        peaks = (all_mz[match.first_peak : end], all_intensity[match.first_peak : end])
        for side in range(2):
            _sum_residues(match, side, written, unwritten, prefix_masses[side])
        for side in range(2):
            _find_ions(match, side, prefix_masses, peaks, False, ions[side])
        _clear(is_taken, match.peak_count)
        first = _evidence(match, 0, ions[0], is_taken)
        second = _evidence(match, 1, ions[1], is_taken)
        better = 0 if first >= second else 1

        _find_ions(match, better, prefix_masses, peaks, True, ions[_SPARE])
        support[number, BETTER].evidence_alone = _evidence_at_best_site(
            match, better, ions
        )
        for rank in (BETTER, WORSE):
            side = better if rank == BETTER else 1 - better
            if match.is_homodimer:
                _clear(is_taken, match.peak_count)
            found = support[number, rank]
            found.evidence = _evidence(match, side, ions[side], is_taken)
            _count_fragments(match, side, ions[side], is_taken, found)
            found.explained = _take_peaks(match, side, ions[side], peaks, is_taken)
            _find_whole_peptide(
                match, prefix_masses[side, match.length[side]] + WATER, peaks, found
            )


@kernel_part
def _clear(is_taken: np.ndarray, count: int) -> None:
    for peak in range(count):
        is_taken[peak] = False


@kernel_part
def _sum_residues(
    match: Record,
    side: int,
    written: np.ndarray,
    unwritten: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill `sums` with the mass of the first 0, 1, 2... residues."""
    for position in range(1, match.length[side] + 1):
        residue = match.first_residue[side] + position - 1
        mass = written[residue]
        if match.fixed != AS_WRITTEN and (
            match.fixed == EVERYWHERE or position != match.site[side]
        ):
            mass += unwritten[residue]
        sums[position] = sums[position - 1] + mass


@kernel_part
def _holds_site(direction: int, bond: int, site: int) -> bool:
    return (bond >= site) == (direction == _FROM_START)


@kernel_part
def _find_ions(
    match: Record,
    side: int,
    prefix_masses: np.ndarray,
    peaks: PeakArrays,
    swapped: bool,
    ions: np.ndarray,
) -> None:
    """Fill `ions`, by direction and bond. If `swapped`, just those ions carry the partner that should not."""
    length = match.length[side]
    load = match.linker_mass + prefix_masses[1 - side, match.length[1 - side]] + WATER
    series_count = int(match.has_by) + int(match.has_cz)
    for direction in (_FROM_START, _FROM_END):
        for bond in range(1, length):
            ion = ions[direction, bond]
            ion.ratio = _OUT_OF_RANGE
            ion.peak = _NO_PEAK
            residues = prefix_masses[side, bond]
            if direction == _FROM_END:
                residues = prefix_masses[side, length] - residues
            is_linked = _holds_site(direction, bond, match.site[side]) != swapped
            forms = 1 + match.stub_count if is_linked else 1
            for form in range(forms):
                mass = residues
                if is_linked:
                    mass += load if form == 0 else match.stubs[form - 1]
                prior = 1 / (forms * series_count)
                if match.has_by:
                    _try_mass(
                        match,
                        mass + (_B if direction == _FROM_START else _Y),
                        prior,
                        peaks,
                        ion,
                    )
                if match.has_cz:
                    _try_mass(
                        match,
                        mass + (_C if direction == _FROM_START else _Z),
                        prior,
                        peaks,
                        ion,
                    )


@kernel_part
def _try_mass(
    match: Record, mass: float, prior: float, peaks: PeakArrays, ion: Record
) -> None:
    """Look for a neutral mass at each charge that it may have, and keep the best peak so far in `ion`."""
    mz = peaks[0]
    top_charge = min(match.charge, 1 + int(mass / _MASS_PER_CHARGE))
    for charge in range(1, top_charge + 1):
        expected = mass / charge + PROTON
        if len(mz) == 0 or not mz[0] - 1 <= expected <= mz[-1] + 1:
            continue
        ion.ratio = max(ion.ratio, 0.0)
        weight = prior / top_charge
        peak, error = _nearest_peak(match, mz, expected)
        if peak == _NO_PEAK and mass > _WEAK_MONOISOTOPIC_MASS:
            peak, error = _nearest_peak(match, mz, expected + ISOTOPE_STEP / charge)
            weight *= _SECOND_ISOTOPE_PEAK
        if peak == _NO_PEAK:
            continue
        ratio = (
            weight
            * _peak_ratio(match, peaks, peak, error)
            * _isotope_ratio(match, peaks, peak, charge)
        )
        if ratio > ion.ratio:
            ion.ratio = ratio
            ion.error = error
            ion.peak = peak
            ion.charge = charge


@kernel_part
def _tolerance(match: Record, mz: float) -> float:
    return match.daltons + match.ppm * 1e-6 * mz


@kernel_part
def _nearest_peak(match: Record, mz: np.ndarray, expected: float) -> tuple[int, float]:
    """The peak within the tolerance of the recalibrated m/z, if there is one, and its error."""
    tolerance = _tolerance(match, expected)
    expected += match.error_offset * tolerance
    peak = 0
    remaining = len(mz)
    while remaining > 1:
        half = remaining >> 1
        peak += half * (mz[peak + half] <= expected)
        remaining -= half
    if peak + 1 < len(mz) and mz[peak + 1] - expected < expected - mz[peak]:
        peak += 1
    error = (mz[peak] - expected) / tolerance
    return (peak if abs(error) <= 1 else _NO_PEAK), error


@kernel_part
def _peak_ratio(match: Record, peaks: PeakArrays, peak: int, error: float) -> float:
    """The density of a real ion's error, over that of peaks nearby that are at least as intense."""
    mz, intensity = peaks
    rivals = 1
    for step in (-1, 1):
        other = peak + step
        while 0 <= other < len(mz) and abs(mz[other] - mz[peak]) <= _NEIGHBOURHOOD_MZ:
            rivals += intensity[other] >= intensity[peak]
            other += step
    by_chance = rivals * _tolerance(match, mz[peak]) / (2 * _NEIGHBOURHOOD_MZ)
    laplace = math.exp(-abs(error) / match.error_spread) / (2 * match.error_spread)
    return ((1 - _OUTLIER_SHARE) * laplace + _OUTLIER_SHARE / 2) / by_chance


@kernel_part
def _isotope_peak(
    match: Record, mz: np.ndarray, peak: int, charge: int, step: int
) -> int:
    """The next (step 1) or the previous (step -1) peak of a cluster of this charge, if there is one."""
    if match.daltons > _RESOLVED_DALTONS:
        return _NO_PEAK
    spacing = ISOTOPE_STEP / charge
    tolerance = _tolerance(match, mz[peak])
    other = peak + step
    while 0 <= other < len(mz) and abs(mz[other] - mz[peak]) <= spacing + tolerance:
        if abs(mz[other] - mz[peak]) >= spacing - tolerance:
            return other
        other += step
    return _NO_PEAK


@kernel_part
def _isotope_ratio(match: Record, peaks: PeakArrays, peak: int, charge: int) -> float:
    """What its neighbours say about a peak being the first of a cluster of this charge."""
    mz, intensity = peaks
    previous = _isotope_peak(match, mz, peak, charge, -1)
    if previous != _NO_PEAK and intensity[previous] > 0.3 * intensity[peak]:
        return _CHARGE_CONTRADICTED
    is_confirmed = _isotope_peak(match, mz, peak, charge, 1) != _NO_PEAK
    for other in range(1, match.charge + 1):
        # A cluster of charge 4 has peaks at the spacings of charges 2 and 1 as well.
        is_rival = other != charge and (not is_confirmed or other % charge == 0)
        if is_rival and _isotope_peak(match, mz, peak, other, 1) != _NO_PEAK:
            return _CHARGE_CONTRADICTED
    return _CHARGE_CONFIRMED if is_confirmed else 1.0


@kernel_part
def _chance_seen(direction: int, is_linked: bool) -> float:
    if is_linked:
        return _CHANCE_LINKED
    return (
        _CHANCE_LINEAR_FROM_START
        if direction == _FROM_START
        else _CHANCE_LINEAR_FROM_END
    )


@kernel_part
def _ion_evidence(ion: Record, direction: int, is_linked: bool) -> float:
    if ion.ratio == _OUT_OF_RANGE:
        return 0.0
    chance = _chance_seen(direction, is_linked)
    return math.log(1 - chance + chance * ion.ratio)


@kernel_part
def _evidence(
    match: Record, side: int, ions: np.ndarray, is_taken: np.ndarray
) -> float:
    """An ion whose peak the other peptide has taken counts neither for nor against."""
    total = 0.0
    for direction in (_FROM_START, _FROM_END):
        for bond in range(1, match.length[side]):
            ion = ions[direction, bond]
            if ion.peak == _NO_PEAK or not is_taken[ion.peak]:
                total += _ion_evidence(
                    ion, direction, _holds_site(direction, bond, match.site[side])
                )
    return total


@kernel_part
def _evidence_at_best_site(match: Record, side: int, ions: np.ndarray) -> float:
    """The peptide as a single one with an open modification, which may sit on any residue."""
    as_stated = 0.0
    gain = 0.0  # of moving the site from the first residue to the one after this bond
    best_gain = 0.0
    gain_as_stated = 0.0
    for bond in range(1, match.length[side]):
        change = 0.0
        for direction in (_FROM_START, _FROM_END):
            is_linked = _holds_site(direction, bond, match.site[side])
            stated = _ion_evidence(ions[side, direction, bond], direction, is_linked)
            as_stated += stated
            change += (
                _ion_evidence(ions[_SPARE, direction, bond], direction, not is_linked)
                - stated
            )
        gain += change if bond >= match.site[side] else -change
        best_gain = max(best_gain, gain)
        if bond + 1 == match.site[side]:
            gain_as_stated = gain
    return as_stated + best_gain - gain_as_stated


@kernel_part
def _is_seen(ion: Record, is_taken: np.ndarray) -> bool:
    return ion.ratio >= _SEEN_RATIO and not is_taken[ion.peak]


@kernel_part
def _count_fragments(
    match: Record, side: int, ions: np.ndarray, is_taken: np.ndarray, found: Record
) -> None:
    bonds = match.length[side] - 1
    for bond in range(1, bonds + 1):
        if _is_seen(ions[_FROM_START, bond], is_taken) or _is_seen(
            ions[_FROM_END, bond], is_taken
        ):
            found.coverage += 1 / bonds
    for direction in (_FROM_START, _FROM_END):
        in_a_row = 0
        for bond in range(1, bonds + 1):
            ion = ions[direction, bond]
            if not _is_seen(ion, is_taken):
                in_a_row = 0
                continue
            in_a_row += 1
            found.series = max(found.series, in_a_row)
            found.linked_fragments += _holds_site(direction, bond, match.site[side])
            weight = ion.ratio / (ion.ratio + 1)
            found.ion_count += weight
            found.error_sum += weight * ion.error
            found.distance_sum += weight * abs(ion.error)


@kernel_part
def _take_peaks(
    match: Record, side: int, ions: np.ndarray, peaks: PeakArrays, is_taken: np.ndarray
) -> float:
    """Mark the isotope clusters of a peptide's ions. Returns the share of the intensity that this adds."""
    mz, intensity = peaks
    taken = 0.0
    for direction in (_FROM_START, _FROM_END):
        for bond in range(1, match.length[side]):
            ion = ions[direction, bond]
            peak = ion.peak if ion.ratio >= _SEEN_RATIO else _NO_PEAK
            while peak != _NO_PEAK and not is_taken[peak]:
                is_taken[peak] = True
                taken += intensity[peak]
                peak = _isotope_peak(match, mz, peak, ion.charge, 1)
    total = 0.0
    for peak in range(len(intensity)):
        total += intensity[peak]
    return taken / total if total > 0 else 0.0


@kernel_part
def _is_present(match: Record, mass: float, charge: int, peaks: PeakArrays) -> bool:
    peak, error = _nearest_peak(match, peaks[0], mass / charge + PROTON)
    if peak == _NO_PEAK:
        return False
    ratio = _peak_ratio(match, peaks, peak, error) * _isotope_ratio(
        match, peaks, peak, charge
    )
    return ratio >= _SEEN_RATIO * match.charge


@kernel_part
def _find_whole_peptide(
    match: Record, mass: float, peaks: PeakArrays, found: Record
) -> None:
    """Trnka's ions: the peptide alone (P), with the linker (PL) and with the partner's lysine too (PLK)."""
    if match.peak_count == 0:
        return
    for charge in range(1, max(match.charge, 2)):
        if _is_present(match, mass, charge, peaks):
            found.p_ion = 1
        if _is_present(match, mass + match.linker_mass, charge, peaks):
            found.pl_ion = 1
        if _is_present(match, mass + match.linker_mass + _LYSINE_RING, charge, peaks):
            found.plk_ion = 1
        stubs_seen = 0
        for stub in range(match.stub_count):
            stubs_seen += _is_present(match, mass + match.stubs[stub], charge, peaks)
        found.doublets += stubs_seen >= 2
