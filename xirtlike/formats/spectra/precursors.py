"""Whether matches fit the precursors of spectra, and with which linker."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import CROSSLINKERS, Crosslinker
from xirtlike.formats.spectra.calibration import NOTABLE_PPM, offsets_along_runs
from xirtlike.formats.spectra.linker_inference import (
    MIN_MATCHES_TO_DOUBT,
    infer_linkers,
)
from xirtlike.formats.spectra.peptide_masses import (
    AS_WRITTEN,
    FIXED_CHOICES,
    PairMasses,
)
from xirtlike.formats.spectra.precursor_fit import (
    MISFIT,
    UNCHECKED,
    PairingMasses,
    compare_masses,
    pairing_masses,
)
from xirtlike.matches import is_crosslink

FIT_COLUMNS = (
    "verdict",
    "linker",
    "fixed",
    "charge",
    "error_ppm",
    "isotope",
    "offset_ppm",
)

# With the tolerance around each, these reach the largest offset.
_TRIAL_OFFSETS_PPM = (-70.0, 70.0)

_BestFits = dict[str, np.ndarray]  # by FIT_COLUMNS; shape (pairings,)


def fit_precursors(
    matches: pd.DataFrame,
    masses: PairMasses,
    pairings: pd.DataFrame,
    crosslinker: Crosslinker | None,
) -> _BestFits:
    """Compare matches with the spectra that may be theirs, blind to decoys and scores.

    Args:
        pairings: `row`, a place in `matches`, with the `file`, `run`, `scan`,
            `precursor_mz` and `charge` of a spectrum.
        crosslinker: None to take it from the column `Crosslinker` or the precursors.

    Returns:
        The fields of `PrecursorFit`, and `linker`: a Crosslinker whose mass is that of
        the form that fits, light or heavy, or None if it is unknown. `error_ppm` is
        what is left beside `offset_ppm`, by which the run reads high at that scan.
    """
    pairs = pairing_masses(matches, masses, pairings)
    fit = partial(_best_fits, matches, masses, crosslinker)
    best = fit(pairs)
    errors = _errors_of_known_linkers(best)
    for offset in _TRIAL_OFFSETS_PPM:
        is_open = ~np.isin(pairs.row, pairs.row[~np.isnan(errors)])
        tried = fit(_less(pairs[is_open], offset))
        errors[is_open] = _errors_of_known_linkers(tried) + offset

    runs = pairings.groupby(["file", "run"]).ngroup()
    offsets = offsets_along_runs(runs, pairings["scan"], errors)
    if np.abs(offsets).max(initial=0) > NOTABLE_PPM:
        best = fit(_less(pairs, offsets))
    else:
        best["error_ppm"] -= offsets
    return best | {"offset_ppm": offsets}


def _less(pairs: PairingMasses, ppm: float | np.ndarray) -> PairingMasses:
    return replace(pairs, precursor_mz=pairs.precursor_mz / (1 + 1e-6 * ppm))


def _errors_of_known_linkers(fits: _BestFits) -> np.ndarray:
    """A linker that was made up to fit has taken in the run's offset."""
    is_made_up = [
        bool(linker) and not linker.ends[0].sites for linker in fits["linker"]
    ]
    return np.where(is_made_up, np.nan, fits["error_ppm"])


def _best_fits(
    matches: pd.DataFrame,
    masses: PairMasses,
    crosslinker: Crosslinker | None,
    pairs: PairingMasses,
) -> _BestFits:
    best = _unchecked(pairs)
    is_linked = is_crosslink(matches)[pairs.row]
    names = matches["Crosslinker"].to_numpy(object)[pairs.row]
    used_linkers = []
    for name in sorted(set(names[is_linked])):
        members = np.flatnonzero(is_linked & (names == name))
        linkers = [crosslinker] if crosslinker else infer_linkers(pairs[members], name)
        _fit_crosslinks(best, pairs, members, linkers)
        used_linkers += linkers

    # Engines write a mono-link or a loop as a modification, or only mark its site.
    singles = np.flatnonzero(~is_linked)
    _keep_better(best, pairs, singles, 0.0, None)
    has_site = masses.site[pairs.row[singles], 0] > 0
    possible_linkers = [crosslinker] if crosslinker else list(CROSSLINKERS.values())
    _fit_mono_links(best, pairs, singles[has_site], used_linkers or possible_linkers)
    return best


def _unchecked(pairs: PairingMasses) -> _BestFits:
    count = len(pairs)
    return {
        "verdict": np.full(count, UNCHECKED),
        "linker": np.full(count, None),
        "fixed": np.full(count, AS_WRITTEN),
        "charge": np.nan_to_num(pairs.charge).astype(int),
        "error_ppm": np.full(count, np.nan),
        "isotope": np.full(count, np.nan),
    }


def _fit_crosslinks(
    best: _BestFits,
    pairs: PairingMasses,
    members: np.ndarray,
    linkers: list[Crosslinker],
) -> None:
    """Try each form of each linker. Many that agree on no linker are misfits."""
    for linker in linkers:
        for mass in linker.masses:
            form = replace(linker, mass=mass, label_shift=0.0)
            _keep_better(best, pairs, members, mass, form)
    if not linkers:
        checkable = members[pairs[members].is_checkable()]
        if pairs[checkable].count_matches() >= MIN_MATCHES_TO_DOUBT:
            best["verdict"][checkable] = MISFIT


def _fit_mono_links(
    best: _BestFits,
    pairs: PairingMasses,
    members: np.ndarray,
    linkers: Iterable[Crosslinker],
) -> None:
    """Try each linker as a loop and as each of its mono-links, light and heavy."""
    if not len(members):
        return
    for linker in linkers:
        for mass in (linker.mass, *linker.mono_links):
            for label in {0.0, linker.label_shift}:
                _keep_better(best, pairs, members, mass + label, linker)


def _keep_better(
    best: _BestFits,
    pairs: PairingMasses,
    members: np.ndarray,
    added_mass: float,
    linker: Crosslinker | None,
) -> None:
    """Overwrite `best` where a linker's daltons, with any fixed choice, fit better."""
    tried_pairs = pairs[members]
    for fixed in FIXED_CHOICES:
        tried = compare_masses(tried_pairs, added_mass, fixed)
        so_far = best["verdict"][members]
        lacks_linker = pd.isna(best["linker"][members])
        says_more = (tried.verdict == MISFIT) | lacks_linker
        is_better = tried.verdict < so_far
        is_better |= (so_far == UNCHECKED) & says_more
        improved = members[is_better]
        best["linker"][improved] = linker
        for name, values in vars(tried).items():
            best[name][improved] = values[is_better]
