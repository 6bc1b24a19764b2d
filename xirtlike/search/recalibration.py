"""How far each run's m/z values are off, found from its own confident matches.

A file is searched in blocks. Before each, a few of its most intense spectra are
searched with wide tolerances. A run's offset is the median error of its latest
confident matches, so it follows a drift. Targets and decoys count alike.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from xirtlike.search.matching import Engine, MatchedSpectra, match_spectra
from xirtlike.search.preparation.queries import (
    MarkedSpectrum,
    MassOffset,
    fragment_tolerance,
)

EXTRA_PPM = 20.0  # added to both tolerances in the trial search

_CONFIDENT_SCORE = 10.0
_CONFIDENT_ODDS = 5.0
_REMEMBERED = 100  # matches per run
_ENOUGH = 20  # matches, with which a run needs no help from the file's other runs
_FEWEST_PER_RUN = 3
_FEWEST_PER_FILE = 5
_SPECTRA_PER_MATCH = 8  # a small run is content with one match for this many spectra
_FIRST_TRIAL = 5  # spectra per run at least
_FIRST_TRIAL_SHARE = 1 / 128
_LONGEST_TRIAL = 64  # spectra per run, or the share below if that is more
_LONGEST_TRIAL_SHARE = 1 / 4
_LEAST_SPREAD_PPM = 0.3
_MOST_SPREAD_PPM = 8.0  # errors that agree less than this are chance
# By this many, a run with few matches must differ from its file to go its own way.
_STANDARD_ERRORS = 3.0
_DEVIATION_TO_SPREAD = 1.48  # from a median absolute deviation to a standard one
_MEDIAN_TO_MEAN_ERROR = 1.25  # how much less certain a median is than a mean


class MassErrors(NamedTuple):
    """The errors of one confident match, in ppm."""

    precursor: float
    fragment: float  # NaN at low resolution


ErrorsByRun = Mapping[str, Sequence[MassErrors]]


def with_errors_of(
    engine: Engine, block: Sequence[MarkedSpectrum], earlier: ErrorsByRun
) -> ErrorsByRun:
    """Search a block's most intense spectra, until each run has enough matches.

    Args:
        engine: What to search in.
        block: Consecutive spectra of one file.
        earlier: The errors found in the blocks before it.

    Returns:
        The latest errors of every run so far.
    """
    errors: dict[str, list[MassErrors]] = defaultdict(list)
    for run, known in earlier.items():
        errors[run] += known
    waiting = _most_intense_first(block)
    growth = 1
    while waiting:
        trial = [
            marked
            for spectra in waiting.values()
            for marked in _next_trial(spectra, growth)
        ]
        if not trial:
            break
        matched = match_spectra(engine, trial, {}, EXTRA_PPM)
        for run, found in _confident_errors(matched, engine):
            errors[run].append(found)
        is_file_short = sum(map(len, errors.values())) < _ENOUGH
        waiting = {
            run: spectra
            for run, spectra in waiting.items()
            if len(errors[run]) < _wanted(spectra) or is_file_short
        }
        growth *= 2
    return {run: found[-_REMEMBERED:] for run, found in errors.items()}


def mass_offsets(errors: ErrorsByRun) -> dict[str, MassOffset]:
    """The offset of each run: its own if its matches show it, else that of the file.

    Args:
        errors: By run. Every run of the file has an entry, even an empty one.

    Returns:
        By run; empty if the file has too few confident matches.
    """
    if sum(map(len, errors.values())) < _FEWEST_PER_FILE:
        return {}
    of_precursors = {}
    of_fragments = {}
    for run, found in errors.items():
        of_precursors[run] = [error.precursor for error in found]
        fragments = [error.fragment for error in found]
        of_fragments[run] = [error for error in fragments if not math.isnan(error)]
    precursor = _medians(of_precursors)
    fragment = _medians(of_fragments)
    return {run: MassOffset(precursor[run], fragment[run]) for run in errors}


def _most_intense_first(
    block: Sequence[MarkedSpectrum],
) -> dict[str, list[MarkedSpectrum]]:
    """The spectra of each run, by falling summed intensity.

    Args:
        block: The highest peak of each is left out of the sum, being often the
            precursor.
    """
    intensities = [marked.spectrum.intensity for marked in block]
    sizes = list(map(len, intensities))
    starts = np.cumsum(sizes) - sizes
    joined = np.concatenate(intensities)
    summed = np.add.reduceat(joined, starts) - np.maximum.reduceat(joined, starts)
    by_run = defaultdict(list)
    for number in np.argsort(-summed, kind="stable").tolist():
        by_run[block[number].spectrum.run].append(block[number])
    return by_run


def _next_trial(spectra: list[MarkedSpectrum], growth: int) -> list[MarkedSpectrum]:
    """The spectra of a run to try next.

    Args:
        spectra: The most intense first.
        growth: 1 in the first round, and twice as much in each further one.
    """
    first_trial = max(_FIRST_TRIAL, int(len(spectra) * _FIRST_TRIAL_SHARE))
    longest = max(_LONGEST_TRIAL, int(len(spectra) * _LONGEST_TRIAL_SHARE))
    tried = first_trial * (growth - 1)
    return spectra[tried : min(tried + first_trial * growth, longest)]


def _wanted(spectra: list[MarkedSpectrum]) -> int:
    return min(_ENOUGH, max(_FEWEST_PER_RUN, len(spectra) // _SPECTRA_PER_MATCH))


def _confident_errors(
    matched: MatchedSpectra, engine: Engine
) -> list[tuple[str, MassErrors]]:
    """The run and the mass errors of each confident match.

    Args:
        matched: The result of a trial.
        engine: Its settings tell which spectra are of low resolution.
    """
    matches = matched.best.match
    is_confident = matched.best.score >= _CONFIDENT_SCORE
    is_confident &= matches["odds"] >= _CONFIDENT_ODDS
    errors = []
    for row in np.flatnonzero(is_confident):
        spectrum = matched.spectra[row]
        is_coarse = fragment_tolerance(spectrum, engine.settings).is_coarse()
        fragment = math.nan if is_coarse else matches["fragment_ppm"][row]
        found = MassErrors(matches["precursor_ppm"][row], fragment)
        errors.append((spectrum.run, found))
    return errors


def _medians(errors: dict[str, list[float]]) -> dict[str, float]:
    """For each run its median error, or the file's.

    Args:
        errors: By run, in ppm.

    Returns:
        By run, in ppm; 0 if the errors are too few or do not agree.
    """
    uncorrected = dict.fromkeys(errors, 0.0)
    pooled = [error for found in errors.values() for error in found]
    if len(pooled) < _FEWEST_PER_FILE:
        return uncorrected
    of_file = median(pooled)
    of_run = {}
    deviations = []
    for run, found in errors.items():
        has_own = len(found) >= _FEWEST_PER_RUN
        of_run[run] = median(found) if has_own else of_file
        deviations += [abs(error - of_run[run]) for error in found]
    spread = max(_LEAST_SPREAD_PPM, _DEVIATION_TO_SPREAD * median(deviations))
    if spread > _MOST_SPREAD_PPM:
        return uncorrected

    medians = {}
    for run, own in of_run.items():
        count = max(1, len(errors[run]))
        standard_error = _MEDIAN_TO_MEAN_ERROR * spread / math.sqrt(count)
        differs = abs(own - of_file) > _STANDARD_ERRORS * standard_error
        medians[run] = own if differs or count >= _ENOUGH else of_file
    return medians
