"""The kernel that looks for the ions of each match among the peaks of its spectrum.

An ion's evidence is the log of a likelihood ratio: how much likelier the peaks around
its m/z are if the peptide is right than if they fall there by chance. A missing ion
counts against the peptide. Mass errors are in units of the fragment tolerance, so that
one model serves all analysers.

Throughout, `match` is an entry of `CANDIDATE`, `side` is 0 or 1 for its two peptides,
and bond n lies after n residues.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON, WATER, formula_mass
from xirtlike.evidence.kernel_arrays import BETTER, SUPPORT, WORSE
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, EVERYWHERE, PairMasses
from xirtlike.runtime.kernels import cached_kernel, kernel_part

Struct = Any  # one entry of a structured array, whose fields Numba gives as attributes

# The best peak for one ion.
_ION = np.dtype(
    [
        ("ratio", np.float64),  # of likelihoods; 0 without a peak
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
# Tetrahydropyridine, which is what a PLK ion keeps of the partner.
_LYSINE_RING = formula_mass("C5 H9 N")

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
_WEAKEST_PREDECESSOR = 0.3  # relative to a peak; a weaker one is of another cluster
_SEEN_RATIO = 1.0  # from here on, a peak counts as the ion
_CELLS_PER_MZ = 16
_CELLS = 4000 * _CELLS_PER_MZ  # higher m/z values share the last
_CELL_MARGIN = 1.1  # the tolerance is that of the ion's m/z, not of the peak's


class _SpectrumPeaks(NamedTuple):
    """One spectrum."""

    mz: np.ndarray  # ascending
    intensity: np.ndarray
    # By cell of m/z, whether a peak may fit there. It spares most ions the search.
    is_covered: np.ndarray


def match_ions(
    candidates: np.ndarray,
    masses: PairMasses,
    mz: np.ndarray,
    intensity: np.ndarray,
) -> np.ndarray:
    """Compare matches with their spectra.

    Args:
        candidates: Of `CANDIDATE`; shape (matches,).
        masses: Of their peptides.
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
        masses.written,
        masses.unwritten,
        mz,
        intensity,
        prefix_masses,
        ions,
        is_taken,
        np.zeros(_CELLS, bool),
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
    is_covered: np.ndarray,
    support: np.ndarray,
) -> None:
    """As `match_ions`. Kernels allocate nothing, so the last five are for it to fill.

    Args:
        prefix_masses: By side, the mass of the first 0, 1, 2... residues.
        ions: Of `_ION`, by side or `_SPARE`, then by direction and bond.
        is_taken: Whether the better peptide explains each peak.
        is_covered: For `_SpectrumPeaks`; all false before and after.
        support: The result.
    """
    for number in range(len(candidates)):
        match = candidates[number]
        start = match.first_peak
        end = start + match.peak_count
        peaks = _SpectrumPeaks(all_mz[start:end], all_intensity[start:end], is_covered)
        _mark_cells(match, peaks, True)
        for side in range(2):
            _sum_residues(match, side, written, unwritten, prefix_masses[side])
        for side in range(2):
            _find_ions(match, side, prefix_masses, peaks, False, ions[side])
        _clear(is_taken, match.peak_count)
        first = _evidence(match, 0, ions[0], is_taken)
        second = _evidence(match, 1, ions[1], is_taken)
        better = 0 if first >= second else 1

        _find_ions(match, better, prefix_masses, peaks, True, ions[_SPARE])
        alone = _evidence_at_best_site(match, better, ions)
        support[number, BETTER].evidence_alone = alone
        for rank in (BETTER, WORSE):
            side = better if rank == BETTER else 1 - better
            if match.is_homodimer:
                _clear(is_taken, match.peak_count)
            found = support[number, rank]
            found.evidence = _evidence(match, side, ions[side], is_taken)
            _count_fragments(match, side, ions[side], is_taken, found)
            found.explained = _take_peaks(match, side, ions[side], peaks, is_taken)
            mass = _peptide_mass(match, side, prefix_masses)
            _find_whole_peptide(match, mass, peaks, found)
        _mark_cells(match, peaks, False)


@kernel_part
def _cell(mz: float) -> int:
    return int(min(max(mz * _CELLS_PER_MZ, 0.0), _CELLS - 1.0))


@kernel_part
def _mark_cells(match: Struct, peaks: _SpectrumPeaks, is_covered: bool) -> None:
    for mz in peaks.mz:
        reach = _CELL_MARGIN * _tolerance(match, mz)
        for cell in range(_cell(mz - reach), _cell(mz + reach) + 1):
            peaks.is_covered[cell] = is_covered


@kernel_part
def _peptide_mass(match: Struct, side: int, prefix_masses: np.ndarray) -> float:
    length = match.length[side]
    return prefix_masses[side, length] + WATER


@kernel_part
def _clear(is_taken: np.ndarray, count: int) -> None:
    for peak in range(count):
        is_taken[peak] = False


@kernel_part
def _sum_residues(
    match: Struct,
    side: int,
    written: np.ndarray,
    unwritten: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill `sums` with the mass of the first 0, 1, 2... residues."""
    for position in range(1, match.length[side] + 1):
        residue = match.first_residue[side] + position - 1
        mass = written[residue]
        is_spared = position == match.site[side] and match.fixed != EVERYWHERE
        if match.fixed != AS_WRITTEN and not is_spared:
            mass += unwritten[residue]
        sums[position] = sums[position - 1] + mass


@kernel_part
def _holds_site(direction: int, bond: int, site: int) -> bool:
    return (bond >= site) == (direction == _FROM_START)


@kernel_part
def _find_ions(
    match: Struct,
    side: int,
    prefix_masses: np.ndarray,
    peaks: _SpectrumPeaks,
    swapped: bool,
    ions: np.ndarray,
) -> None:
    """Find the best peak for each backbone ion of one peptide.

    Args:
        prefix_masses: By side, the mass of the first 0, 1, 2... residues.
        peaks: Of the spectrum.
        swapped: Put the partner on just those ions that should not carry it.
        ions: Is filled; of `_ION`, by direction and bond.
    """
    length = match.length[side]
    load = match.linker_mass + _peptide_mass(match, 1 - side, prefix_masses)
    series_count = int(match.has_by) + int(match.has_cz)
    for direction in (_FROM_START, _FROM_END):
        by_offset = _B if direction == _FROM_START else _Y
        cz_offset = _C if direction == _FROM_START else _Z
        for bond in range(1, length):
            ion = ions[direction, bond]
            ion.ratio = _OUT_OF_RANGE
            ion.peak = _NO_PEAK
            residues = prefix_masses[side, bond]
            if direction == _FROM_END:
                residues = prefix_masses[side, length] - residues
            is_linked = _holds_site(direction, bond, match.site[side]) != swapped
            # A linked fragment carries the partner, or one of the stubs.
            forms = 1 + match.stub_count if is_linked else 1
            prior = 1 / (forms * series_count)
            for form in range(forms):
                mass = residues
                if is_linked:
                    mass += load if form == 0 else match.stubs[form - 1]
                if match.has_by:
                    _try_mass(match, mass + by_offset, prior, peaks, ion)
                if match.has_cz:
                    _try_mass(match, mass + cz_offset, prior, peaks, ion)


@kernel_part
def _try_mass(
    match: Struct, mass: float, prior: float, peaks: _SpectrumPeaks, ion: Struct
) -> None:
    """Look for one form of an ion, at each charge that it may have.

    Args:
        mass: Neutral, in daltons.
        prior: The chance that the ion takes this form.
        peaks: Of the spectrum.
        ion: Keeps the best peak so far.
    """
    mz = peaks.mz
    top_charge = min(match.charge, 1 + int(mass / _MASS_PER_CHARGE))
    for charge in range(1, top_charge + 1):
        expected = mass / charge + PROTON
        if len(mz) == 0 or not mz[0] - 1 <= expected <= mz[-1] + 1:
            continue
        ion.ratio = max(ion.ratio, 0.0)
        weight = prior / top_charge
        peak, error = _nearest_peak(match, peaks, expected)
        if peak == _NO_PEAK and mass > _WEAK_MONOISOTOPIC_MASS:
            peak, error = _nearest_peak(match, peaks, expected + ISOTOPE_STEP / charge)
            weight *= _SECOND_ISOTOPE_PEAK
        if peak == _NO_PEAK:
            continue
        ratio = weight * _peak_ratio(match, peaks, peak, error)
        ratio *= _isotope_ratio(match, peaks, peak, charge)
        if ratio > ion.ratio:
            ion.ratio = ratio
            ion.error = error
            ion.peak = peak
            ion.charge = charge


@kernel_part
def _tolerance(match: Struct, mz: float) -> float:
    return match.daltons + match.ppm * 1e-6 * mz


@kernel_part
def _nearest_peak(
    match: Struct, peaks: _SpectrumPeaks, expected: float
) -> tuple[int, float]:
    """Find the peak nearest to an m/z, after recalibration.

    Args:
        peaks: Of the spectrum; at least one.
        expected: The calculated m/z.

    Returns:
        The peak, or `_NO_PEAK` if none is within the tolerance, and its error.
    """
    tolerance = _tolerance(match, expected)
    expected += match.error_offset * tolerance
    if not peaks.is_covered[_cell(expected)]:
        return _NO_PEAK, 0.0
    mz = peaks.mz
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
def _peak_ratio(match: Struct, peaks: _SpectrumPeaks, peak: int, error: float) -> float:
    """Weigh a peak by its error and its intensity.

    Args:
        peaks: Of the spectrum.
        peak: The one in question.
        error: Its distance from the ion.

    Returns:
        The density of a real ion's error, over that of equally intense peaks nearby.
    """
    mz, intensity, _ = peaks
    rivals = 1
    for step in (-1, 1):
        other = peak + step
        while 0 <= other < len(mz) and abs(mz[other] - mz[peak]) <= _NEIGHBOURHOOD_MZ:
            rivals += intensity[other] >= intensity[peak]
            other += step
    by_chance = rivals * _tolerance(match, mz[peak]) / (2 * _NEIGHBOURHOOD_MZ)
    spread = match.error_spread
    laplace = math.exp(-abs(error) / spread) / (2 * spread)
    if_real = (1 - _OUTLIER_SHARE) * laplace + _OUTLIER_SHARE / 2
    return if_real / by_chance


@kernel_part
def _isotope_peak(
    match: Struct, mz: np.ndarray, peak: int, charge: int, step: int
) -> int:
    """Find a peak's neighbour in an isotope cluster; `_NO_PEAK` if it has none.

    Args:
        mz: Of the spectrum.
        peak: The one in question.
        charge: Of the cluster.
        step: 1 for the next peak, -1 for the previous.
    """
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
def _isotope_ratio(
    match: Struct, peaks: _SpectrumPeaks, peak: int, charge: int
) -> float:
    """What its neighbours say of a peak being the first of a cluster of this charge."""
    mz, intensity, _ = peaks
    previous = _isotope_peak(match, mz, peak, charge, -1)
    weakest = _WEAKEST_PREDECESSOR * intensity[peak]
    if previous != _NO_PEAK and intensity[previous] > weakest:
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
    if direction == _FROM_START:
        return _CHANCE_LINEAR_FROM_START
    return _CHANCE_LINEAR_FROM_END


@kernel_part
def _ion_evidence(ion: Struct, direction: int, is_linked: bool) -> float:
    if ion.ratio == _OUT_OF_RANGE:
        return 0.0
    chance = _chance_seen(direction, is_linked)
    return math.log(1 - chance + chance * ion.ratio)


@kernel_part
def _evidence(
    match: Struct, side: int, ions: np.ndarray, is_taken: np.ndarray
) -> float:
    """Sum the evidence of a peptide's ions, in nats.

    Args:
        ions: From `_find_ions`.
        is_taken: By peak. An ion with a taken peak counts neither for nor against.
    """
    total = 0.0
    for direction in (_FROM_START, _FROM_END):
        for bond in range(1, match.length[side]):
            ion = ions[direction, bond]
            if ion.peak == _NO_PEAK or not is_taken[ion.peak]:
                is_linked = _holds_site(direction, bond, match.site[side])
                total += _ion_evidence(ion, direction, is_linked)
    return total


@kernel_part
def _evidence_at_best_site(match: Struct, side: int, ions: np.ndarray) -> float:
    """Score a peptide as a single one, with the partner's mass on its best residue.

    Args:
        ions: From `_find_ions`: as stated under `side`, and swapped under `_SPARE`.
    """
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
            swapped_ion = ions[_SPARE, direction, bond]
            change += _ion_evidence(swapped_ion, direction, not is_linked) - stated
        gain += change if bond >= match.site[side] else -change
        best_gain = max(best_gain, gain)
        if bond + 1 == match.site[side]:
            gain_as_stated = gain
    return as_stated + best_gain - gain_as_stated


@kernel_part
def _is_seen(ion: Struct, is_taken: np.ndarray) -> bool:
    return ion.ratio >= _SEEN_RATIO and not is_taken[ion.peak]


@kernel_part
def _count_fragments(
    match: Struct, side: int, ions: np.ndarray, is_taken: np.ndarray, found: Struct
) -> None:
    """Count the ions of a peptide that are seen.

    Args:
        ions: From `_find_ions`.
        is_taken: The peaks that do not count.
        found: Of `SUPPORT`. Gets coverage, series, linked fragments and errors.
    """
    bonds = match.length[side] - 1
    for bond in range(1, bonds + 1):
        from_start = _is_seen(ions[_FROM_START, bond], is_taken)
        from_end = _is_seen(ions[_FROM_END, bond], is_taken)
        if from_start or from_end:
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
    match: Struct,
    side: int,
    ions: np.ndarray,
    peaks: _SpectrumPeaks,
    is_taken: np.ndarray,
) -> float:
    """Mark the isotope clusters of a peptide's ions.

    Args:
        ions: From `_find_ions`.
        peaks: Of the spectrum.
        is_taken: Gets the marks.

    Returns:
        The share of the spectrum's intensity that was newly marked.
    """
    mz, intensity, _ = peaks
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
def _is_present(match: Struct, mass: float, charge: int, peaks: _SpectrumPeaks) -> bool:
    peak, error = _nearest_peak(match, peaks, mass / charge + PROTON)
    if peak == _NO_PEAK:
        return False
    ratio = _peak_ratio(match, peaks, peak, error)
    ratio *= _isotope_ratio(match, peaks, peak, charge)
    return ratio >= _SEEN_RATIO * match.charge


@kernel_part
def _find_whole_peptide(
    match: Struct, mass: float, peaks: _SpectrumPeaks, found: Struct
) -> None:
    """Look for the peptide alone (P), with the linker (PL), with a lysine too (PLK).

    Args:
        mass: Of the peptide, in daltons.
        peaks: Of the spectrum.
        found: Of `SUPPORT`. Gets these ions of Trnka's, and the stub doublets.
    """
    if match.peak_count == 0:
        return
    with_linker = mass + match.linker_mass
    for charge in range(1, max(match.charge, 2)):
        if _is_present(match, mass, charge, peaks):
            found.p_ion = 1
        if _is_present(match, with_linker, charge, peaks):
            found.pl_ion = 1
        if _is_present(match, with_linker + _LYSINE_RING, charge, peaks):
            found.plk_ion = 1
        stubs_seen = 0
        for stub in range(match.stub_count):
            stubs_seen += _is_present(match, mass + match.stubs[stub], charge, peaks)
        found.doublets += stubs_seen >= 2
