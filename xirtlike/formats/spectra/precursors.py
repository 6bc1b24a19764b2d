"""Whether matches fit the precursors of spectra, and with which linker."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import (
    CROSSLINKERS,
    Crosslinker,
    ReactiveEnd,
    find_crosslinker,
)
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra.peptide_masses import (
    AS_WRITTEN,
    BESIDE_SITES,
    FIXED_CHOICES,
    PairMasses,
)
from xirtlike.matches import is_crosslink

# From best to worst. NEARBY: the match's m/z is not the listed one, but within its isolation window.
FITS, NEARBY, UNCHECKED, MISFIT = range(4)

# Loose on purpose: these only have to expose a wrong spectrum, linker or modification.
_TOLERANCE_PPM = 50
_ISOTOPE_ERRORS = (-2, 5)
_ISOLATION_MZ = 2.0

_MIN_LINKER_SHARE = 0.2  # of the matches, for a linker that the table does not name
_MIN_MATCHES_TO_DOUBT = (
    10  # fewer may well agree on no linker although the spectra are right
)
_MAX_VOTERS = 2000
_LINKER_MASS_RANGE = (-100, 2000)
_NO_END = ReactiveEnd(())


@dataclass(frozen=True)
class PrecursorFit:
    """One entry per pairing of a match with a spectrum. Masses are in daltons.

    Attributes:
        verdict: FITS, NEARBY, UNCHECKED or MISFIT.
        linker: A Crosslinker whose mass is that of the form that fits, light or heavy; None if unknown.
        fixed: Which of `FIXED_CHOICES` fits.
        charge: The match's, else the spectrum's, else the one that fits; 0 if unknown.
        error_ppm: The precursor minus the match, without isotope peaks; NaN unless it fits.
        isotope: By how many isotope peaks the precursor is too high; NaN unless it fits.
    """

    verdict: np.ndarray
    linker: np.ndarray
    fixed: np.ndarray
    charge: np.ndarray
    error_ppm: np.ndarray
    isotope: np.ndarray


@dataclass(frozen=True)
class _Pairings:
    """Parallel arrays; NaN where unknown."""

    row: np.ndarray
    peptides_mass: np.ndarray
    unwritten_mass: np.ndarray  # shape (pairings, 3)
    precursor_mz: np.ndarray
    charge: np.ndarray
    site_letters: np.ndarray  # shape (pairings, 2)

    def __getitem__(self, kept: np.ndarray) -> "_Pairings":
        return _Pairings(*(column[kept] for column in vars(self).values()))


def fit_precursors(
    matches: pd.DataFrame,
    masses: PairMasses,
    pairings: pd.DataFrame,
    crosslinker: Crosslinker | None,
) -> PrecursorFit:
    """Compare matches with the spectra that may be theirs. Neither decoy flags nor scores are read.

    Args:
        matches: The table of matches.
        masses: Of its peptides.
        pairings: `row` (a place in `matches`), with a spectrum's `precursor_mz` and `charge`.
        crosslinker: None to take it from the column `Crosslinker`, or else from the precursors.
    """
    row = pairings["row"].to_numpy()
    stated_charge = matches["Charge"].to_numpy(float, na_value=np.nan)[row]
    pairs = _Pairings(
        row=row,
        peptides_mass=masses.written_mass()[row],
        unwritten_mass=masses.unwritten_mass()[row],
        precursor_mz=pairings["precursor_mz"].to_numpy(float),
        charge=np.where(
            stated_charge > 0, stated_charge, pairings["charge"].to_numpy(float)
        ),
        site_letters=masses.site_letters()[row],
    )
    fit = _unchecked(pairs)
    linked = is_crosslink(matches)[row]
    names = matches["Crosslinker"].to_numpy(object)[row]
    all_linkers = []
    for name in sorted(set(names[linked])):
        members = np.flatnonzero(linked & (names == name))
        linkers = [crosslinker] if crosslinker else _linkers_of(pairs[members], name)
        all_linkers += linkers
        for linker in linkers:
            for mass in linker.masses:
                _keep_better(
                    fit,
                    pairs,
                    members,
                    mass,
                    replace(linker, mass=mass, label_shift=0.0),
                )
        checkable = members[_is_checkable(pairs[members])]
        if not linkers and len(np.unique(row[checkable])) >= _MIN_MATCHES_TO_DOUBT:
            fit.verdict[checkable] = MISFIT

    # Engines write a mono-link or a loop as a modification, or only mark its site.
    singles = np.flatnonzero(~linked)
    _keep_better(fit, pairs, singles, 0.0, None)
    marked = singles[masses.site[row[singles], 0] > 0]
    for linker in all_linkers or (
        [crosslinker] if crosslinker else CROSSLINKERS.values()
    ):
        for mass in (linker.mass, *linker.mono_links):
            for label in {0.0, linker.label_shift}:
                _keep_better(fit, pairs, marked, mass + label, linker)
    return fit


def _unchecked(pairs: _Pairings) -> PrecursorFit:
    count = len(pairs.row)
    return PrecursorFit(
        verdict=np.full(count, UNCHECKED),
        linker=np.full(count, None),
        fixed=np.full(count, AS_WRITTEN),
        charge=np.nan_to_num(pairs.charge).astype(int),
        error_ppm=np.full(count, np.nan),
        isotope=np.full(count, np.nan),
    )


def _is_checkable(pairs: _Pairings) -> np.ndarray:
    return np.isfinite(pairs.peptides_mass) & (pairs.precursor_mz > PROTON)


def _compare(pairs: _Pairings, added_mass: float, fixed: int) -> PrecursorFit:
    """The fit of the peptides with one added mass. `linker` is left empty."""
    mass = pairs.peptides_mass + added_mass + pairs.unwritten_mass[:, fixed]
    is_checkable = _is_checkable(pairs) & (mass > 0)
    with np.errstate(all="ignore"):
        neutral_mz = pairs.precursor_mz - PROTON
        charge = np.where(
            pairs.charge > 0, pairs.charge, np.clip(np.round(mass / neutral_mz), 1, 100)
        )
        excess = neutral_mz * charge - mass
        isotope = np.clip(np.round(excess / ISOTOPE_STEP), *_ISOTOPE_ERRORS)
        error_ppm = (excess - isotope * ISOTOPE_STEP) / mass * 1e6
    fits = is_checkable & (np.abs(error_ppm) <= _TOLERANCE_PPM)
    nearby = np.abs(excess) <= _ISOLATION_MZ * charge
    return PrecursorFit(
        verdict=np.select(
            [~is_checkable, fits, nearby], [UNCHECKED, FITS, NEARBY], MISFIT
        ),
        linker=np.empty(0),
        fixed=np.full(len(mass), fixed),
        charge=np.nan_to_num(charge).astype(int),
        error_ppm=np.where(fits, error_ppm, np.nan),
        isotope=np.where(fits, isotope, np.nan),
    )


def _keep_better(
    fit: PrecursorFit,
    pairs: _Pairings,
    members: np.ndarray,
    added_mass: float,
    linker: Crosslinker | None,
) -> None:
    """Try one more explanation on some pairings, and write it into `fit` where it is the best so far."""
    for fixed in FIXED_CHOICES:
        tried = _compare(pairs[members], added_mass, fixed)
        so_far = fit.verdict[members]
        is_better = (tried.verdict < so_far) | (so_far == UNCHECKED) & (
            tried.verdict == MISFIT
        )
        is_better |= (so_far == UNCHECKED) & np.equal(
            fit.linker[members], np.array(None)
        )
        improved = members[is_better]
        fit.linker[improved] = linker
        for name in ("verdict", "fixed", "charge", "error_ppm", "isotope"):
            getattr(fit, name)[improved] = getattr(tried, name)[is_better]


def _fitting(pairs: _Pairings, linker: Crosslinker) -> np.ndarray:
    verdicts = [
        _compare(pairs, mass, fixed).verdict
        for mass in linker.masses
        for fixed in FIXED_CHOICES
    ]
    return np.min(verdicts, axis=0) == FITS


def _linkers_of(pairs: _Pairings, name: str) -> list[Crosslinker]:
    """The linker of this name, and any other that explains a good share of the precursors."""
    named = find_crosslinker(name)
    linkers = [named] if named else []
    pairs = _voters(pairs[_is_checkable(pairs)])
    needed = max(1, _MIN_LINKER_SHARE * len(np.unique(pairs.row)))
    if named:
        needed = max(needed, _MIN_MATCHES_TO_DOUBT)
        pairs = pairs[~np.isin(pairs.row, pairs.row[_fitting(pairs, named)])]
    while len(pairs.row) >= needed:
        linker = _best_known_linker(pairs, needed) or _linker_by_mass(
            pairs, name, needed
        )
        if linker is None:
            break
        linkers.append(linker)
        pairs = pairs[~np.isin(pairs.row, pairs.row[_fitting(pairs, linker)])]
    return linkers


def _voters(pairs: _Pairings) -> _Pairings:
    """A sample that does not depend on the order of the rows."""
    order = np.lexsort((pairs.charge, pairs.precursor_mz, pairs.peptides_mass))
    return pairs[order[:: 1 + len(order) // _MAX_VOTERS]]


def _best_known_linker(pairs: _Pairings, needed: float) -> Crosslinker | None:
    candidates = [
        linker
        for linker in CROSSLINKERS.values()
        if _fitting(pairs, linker).sum() >= needed
    ]
    return max(candidates, key=lambda linker: _merit(pairs, linker), default=None)


def _merit(pairs: _Pairings, linker: Crosslinker) -> float:
    """Linkers can be alike in mass, as BS3 and ADH are, or an isotope peak apart. Then details decide."""
    merits = np.zeros(len(pairs.row))
    for mass in linker.masses:
        for fixed in FIXED_CHOICES:
            fit = _compare(pairs, mass, fixed)
            closeness = (
                1
                + 0.2 * (fit.isotope == 0)
                - 0.2 * np.abs(fit.error_ppm) / _TOLERANCE_PPM
            )
            merits = np.fmax(merits, closeness)
    sites = {site for end in linker.ends for site in end.sites}
    is_site = np.isin(
        pairs.site_letters, [ord(site) for site in sites if len(site) == 1]
    )
    merits *= 1 + 0.2 * is_site.any(axis=1)
    # A mixture of light and heavy forms fits whatever its light form does, and a little more by chance.
    return merits.sum() * (0.9 if linker.label_shift else 1.0)


def _linker_by_mass(pairs: _Pairings, name: str, needed: float) -> Crosslinker | None:
    """A linker that we do not know, from the commonest difference between precursor and peptides."""
    precursor_mass = (pairs.precursor_mz - PROTON) * pairs.charge
    excess = (
        precursor_mass - pairs.peptides_mass - pairs.unwritten_mass[:, BESIDE_SITES]
    )
    lightest, heaviest = _LINKER_MASS_RANGE
    is_possible = (excess > lightest) & (excess < heaviest)
    # Repeats of one pair agree with each other whatever they are compared with.
    _, distinct = np.unique(
        pairs.peptides_mass[is_possible].round(3), return_index=True
    )
    excess = np.sort(excess[is_possible][distinct])
    ends = np.searchsorted(excess, excess + 0.04)
    agreeing = ends - np.arange(len(excess))
    if not len(excess) or agreeing.max() < 2:
        return None
    first = agreeing.argmax()
    mass = float(np.median(excess[first : ends[first]]))
    linker = Crosslinker(name or f"{mass:.3f} Da", mass, (_NO_END, _NO_END))
    return linker if _fitting(pairs, linker).sum() >= max(needed, 2) else None
