"""Which crosslinker the masses show, where the table names none or only one."""

from collections.abc import Iterator

import numpy as np

from xirtlike.chemistry.crosslinkers import (
    CROSSLINKERS,
    Crosslinker,
    ReactiveEnd,
    find_crosslinker,
)
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra.calibration import densest
from xirtlike.formats.spectra.peptide_masses import BESIDE_SITES, FIXED_CHOICES
from xirtlike.formats.spectra.precursor_fit import (
    FITS,
    TOLERANCE_PPM,
    PairingMasses,
    PrecursorFit,
    compare_masses,
)

# Fewer matches may well agree on no linker although the spectra are right.
MIN_MATCHES_TO_DOUBT = 10

# Half the gap between DSS and ADH, the nearest two linkers.
LINKER_TOLERANCE = 0.01  # Da

_MIN_LINKER_SHARE = 0.2  # of the matches, for a linker that the table does not name
_LARGEST_SAMPLE = 2000
_LIGHTEST_LINKER = -100
_HEAVIEST_LINKER = 2000
_SAME_LINKER_MASS = 0.04
_SURE_PPM = 15
_DETAIL = 0.2  # what each detail adds to the merit of a match that fits
# A mixture of light and heavy fits whatever the light form does, and more by chance.
_MERIT_OF_MIXTURE = 0.9
_NO_END = ReactiveEnd(())


def infer_linkers(pairs: PairingMasses, name: str) -> list[Crosslinker]:
    """The linker that a table names, if any, and others that fit a good share of it."""
    pairs = _sample(pairs[pairs.is_checkable()])
    needed = max(1, _MIN_LINKER_SHARE * pairs.count_matches())
    linkers = []
    if named := find_crosslinker(name):
        linkers.append(named)
        needed = max(needed, MIN_MATCHES_TO_DOUBT)
        pairs = _unexplained(pairs, named)
    while len(pairs) >= needed:
        linker = _best_known_linker(pairs, needed)
        linker = linker or _linker_by_mass(pairs, name, needed)
        if linker is None:
            break
        linkers.append(linker)
        pairs = _unexplained(pairs, linker)
    return linkers


def sure_linker(pairs: PairingMasses) -> Crosslinker | None:
    """The known linker that fits closely enough to be written into an export."""
    pairs = _sample(pairs[pairs.is_checkable()])
    needed = max(1, _MIN_LINKER_SHARE * len(pairs))
    linker = _best_known_linker(pairs, needed)
    if linker is None:
        return None
    is_close = [np.abs(fit.error_ppm) < _SURE_PPM for fit in _fits(pairs, linker)]
    return linker if np.any(is_close, axis=0).sum() >= needed else None


def calculated_linkers(excess: np.ndarray) -> list[float]:
    """The masses that an engine's calculated ones leave over, the commonest first.

    Args:
        excess: Daltons for each match; NaN where unknown.
    """
    known = [form for linker in CROSSLINKERS.values() for form in linker.masses]
    remaining = np.sort(excess[~np.isnan(excess)])
    needed = max(1, _MIN_LINKER_SHARE * len(remaining))
    masses = []
    while len(agreeing := densest(remaining, 2 * LINKER_TOLERANCE)) >= needed:
        mass = float(np.median(remaining[agreeing]))
        nearest = known[np.abs(np.subtract(known, mass)).argmin()]
        is_known = abs(nearest - mass) < LINKER_TOLERANCE
        masses.append(nearest if is_known else round(mass, 4))
        remaining = np.delete(remaining, agreeing)
    return masses


def _sample(pairs: PairingMasses) -> PairingMasses:
    """A sample that does not depend on the order of the rows."""
    order = np.lexsort((pairs.charge, pairs.precursor_mz, pairs.peptides_mass))
    step = 1 + len(order) // _LARGEST_SAMPLE
    return pairs[order[::step]]


def _fits(pairs: PairingMasses, linker: Crosslinker) -> Iterator[PrecursorFit]:
    """With each form of the linker, and each choice of fixed modifications."""
    for mass in linker.masses:
        for fixed in FIXED_CHOICES:
            yield compare_masses(pairs, mass, fixed)


def _is_explained(pairs: PairingMasses, linker: Crosslinker) -> np.ndarray:
    fitting = [fit.verdict == FITS for fit in _fits(pairs, linker)]
    return np.any(fitting, axis=0)


def _unexplained(pairs: PairingMasses, linker: Crosslinker) -> PairingMasses:
    """The pairings of the matches that fit none of their spectra with this linker."""
    explained_rows = pairs.row[_is_explained(pairs, linker)]
    return pairs[~np.isin(pairs.row, explained_rows)]


def _best_known_linker(pairs: PairingMasses, needed: float) -> Crosslinker | None:
    candidates = []
    for linker in CROSSLINKERS.values():
        if _is_explained(pairs, linker).sum() >= needed:
            candidates.append(linker)
    return max(candidates, key=lambda linker: _merit(pairs, linker), default=None)


def _merit(pairs: PairingMasses, linker: Crosslinker) -> float:
    """Linkers can be alike in mass, as BS3 and ADH are. Then details decide."""
    merits = np.zeros(len(pairs))
    for fit in _fits(pairs, linker):
        is_monoisotopic = fit.isotope == 0
        error = np.abs(fit.error_ppm) / TOLERANCE_PPM
        merits = np.fmax(merits, 1 + _DETAIL * (is_monoisotopic - error))
    site_letters = []
    for end in linker.ends:
        site_letters += [ord(site) for site in end.sites if len(site) == 1]
    has_site = np.isin(pairs.site_letters, site_letters).any(axis=1)
    merits *= 1 + _DETAIL * has_site
    if linker.label_shift:
        merits *= _MERIT_OF_MIXTURE
    return merits.sum()


def _linker_by_mass(
    pairs: PairingMasses, name: str, needed: float
) -> Crosslinker | None:
    """Make one up from the commonest difference of precursor and peptides."""
    precursor_mass = (pairs.precursor_mz - PROTON) * pairs.charge
    peptides_mass = pairs.peptides_mass + pairs.unwritten_mass[:, BESIDE_SITES]
    excess = precursor_mass - peptides_mass
    is_possible = (excess > _LIGHTEST_LINKER) & (excess < _HEAVIEST_LINKER)
    # Repeats of one pair agree with each other whatever they are compared with.
    pair_key = pairs.peptides_mass[is_possible].round(3)
    _, distinct = np.unique(pair_key, return_index=True)
    excess = np.sort(excess[is_possible][distinct])

    agreeing = densest(excess, _SAME_LINKER_MASS)
    if len(agreeing) < 2:
        return None
    mass = float(np.median(excess[agreeing]))
    linker = Crosslinker(name or f"{mass:.3f} Da", mass, (_NO_END, _NO_END))
    if _is_explained(pairs, linker).sum() < max(needed, 2):
        return None
    return linker
