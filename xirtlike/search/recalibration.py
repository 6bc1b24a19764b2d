"""How far each run's m/z values are off, found from its own confident matches.

A file is searched in blocks. Before each, the most intense spectra of each stretch of
it are tried with wide tolerances. Those that match confidently, targets and decoys
alike, are the anchors of the run's mass curves. Where a stretch gives none, offsets up
to 100 ppm are tried; where neighbouring anchors disagree, the spectra between them.
"""

import math
from bisect import insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.calibration import (
    LARGEST_OFFSET_PPM,
    MassCurve,
    mass_curves,
)
from xirtlike.search.matching import Engine, MatchedSpectra, match_spectra
from xirtlike.search.preparation.queries import (
    MassOffset,
    corrected,
    fragment_tolerance,
    unmarked,
)

EXTRA_PPM = 20.0  # added to both tolerances in a trial

_CONFIDENT_SCORE = 10.0
_CONFIDENT_ODDS = 5.0
_STRETCHES = 16  # in a block
_SHORTEST_STRETCH = 4
_ENOUGH = 20  # anchors for a run, or one for every few spectra of a small one
_SPECTRA_PER_ANCHOR = 8
_FEWEST_ANCHORS = 3
_ANCHORS_PER_STEP = 8
# How many spectra of a stretch have been tried by each round, if it has no anchor yet:
# while its run lacks anchors, and otherwise.
_DEPTHS = (1, 3, 7, 15, 31, 63, 63, 63)
_USUAL_DEPTH = 3
_FAR_ROUNDS = (1, 3)  # after these, large offsets are tried
_FAR_SPECTRA = 8
_FAR_FRAGMENT_PPM = (0.0, -45.0, 45.0, -90.0, 90.0)
_JUMP_PPM = 10.0
_FLAT = MassCurve()


class Anchor(NamedTuple):
    """A confident match, with its errors in ppm."""

    scan: int
    minutes: float | None
    precursor: float
    fragment: float  # NaN at low resolution
    peptides: int  # equal for matches of the same ones

    def offset(self) -> MassOffset:
        return MassOffset(
            self.precursor, 0.0 if math.isnan(self.fragment) else self.fragment
        )


class Calibration:
    """The mass curves of the runs of one file; flat at 0 where they are unknown."""

    def __init__(self, anchors: Mapping[str, Sequence[Anchor]]) -> None:
        tables = {
            run: np.array(found, float).reshape(-1, len(Anchor._fields))
            for run, found in anchors.items()
        }
        self.precursors, self.fragments = (
            mass_curves({run: table[:, [0, column]] for run, table in tables.items()})
            for column in (2, 3)
        )

    def offset(self, run: str, scan: int) -> MassOffset:
        precursor = self.precursors.get(run, _FLAT).at(scan)
        return MassOffset(precursor, self.fragments.get(run, _FLAT).at(scan))


def calibration_table(files: Iterable[Mapping[str, Sequence[Anchor]]]) -> pd.DataFrame:
    """The rows of `calibration.csv`, from the anchors of each file."""
    rows = []
    for anchors in files:
        calibration = Calibration(anchors)
        for run, found in anchors.items():
            rows += [
                (run, *one[:-1], *calibration.offset(run, one.scan)) for one in found
            ]
    errors = ["precursor_ppm", "fragment_ppm"]
    offsets = ["precursor_offset_ppm", "fragment_offset_ppm"]
    table = pd.DataFrame(rows, columns=["run", "scan", "rp", *errors, *offsets])
    return table.astype({"rp": float}).round(3)


class _RunInBlock:
    """The spectra that a block has of one run, and which of them were tried."""

    def __init__(self, spectra: list[Spectrum], anchors: list[Anchor], stretch: int):
        self.spectra = sorted(spectra, key=lambda one: one.scan)
        self.anchors = anchors
        self._scans = np.array([one.scan for one in self.spectra])
        self._intensity = _summed_intensities(self.spectra)
        self._stretches = np.array_split(
            np.arange(len(spectra)), math.ceil(len(spectra) / stretch)
        )
        self._tried: dict[int, list[MassOffset]] = defaultdict(list)

    def lacks_anchors(self, calibration: Calibration) -> bool:
        """Each step of its curve asks for more, so that a drift is followed closely."""
        steps = calibration.precursors.get(self.spectra[0].run, _FLAT).steps
        wanted = max(_FEWEST_ANCHORS, len(self.spectra) // _SPECTRA_PER_ANCHOR)
        return len(self.anchors) < min(wanted, _ENOUGH) + _ANCHORS_PER_STEP * len(steps)

    def in_bare_stretches(self, depth: int) -> list[int]:
        """The most intense spectra of each stretch that has no anchor."""
        is_anchor = self._is_anchor()
        bare = [part for part in self._stretches if not is_anchor[part].any()]
        return [place for part in bare for place in self.by_intensity(part)[:depth]]

    def in_all_stretches(self, depth: int) -> list[int]:
        parts = self._stretches
        return [place for part in parts for place in self.by_intensity(part)[:depth]]

    def around_jumps(self) -> Iterator[int]:
        """An untried spectrum from each half of what lies between two that disagree."""
        for before, after in pairwise(self.anchors):
            if _apart(before.offset(), after.offset()) > _JUMP_PPM:
                start, end = np.searchsorted(self._scans, [before.scan + 1, after.scan])
                untried = [at for at in range(start, end) if at not in self._tried]
                for half in np.array_split(np.array(untried, int), 2):
                    yield from self.by_intensity(half)[:1]

    def trials(self, places: list[int], calibration: Calibration) -> Iterator[tuple]:
        """Spectra with the offsets still to try: the curve's, and the neighbours'."""
        is_anchor = self._is_anchor()
        anchor_scans = [anchor.scan for anchor in self.anchors]
        for place in places:
            spectrum = self.spectra[place]
            after = int(np.searchsorted(anchor_scans, spectrum.scan))
            neighbours = self.anchors[max(after - 1, 0) : after + 1]
            expected = calibration.offset(spectrum.run, spectrum.scan)
            tried = self._tried[place]
            for offset in (expected, *(anchor.offset() for anchor in neighbours)):
                is_new = all(_apart(offset, other) > EXTRA_PPM for other in tried)
                if is_new and not is_anchor[place]:
                    tried.append(offset)
                    yield spectrum, offset

    def by_intensity(self, places: np.ndarray) -> list[int]:
        return places[np.argsort(-self._intensity[places], kind="stable")].tolist()

    def _is_anchor(self) -> np.ndarray:
        return np.isin(self._scans, [anchor.scan for anchor in self.anchors])


def add_anchors(
    engine: Engine, block: Sequence[Spectrum], anchors: dict[str, list[Anchor]]
) -> None:
    """Try some of a block's spectra. `anchors` gains their runs, each sorted by scan."""
    by_run = defaultdict(list)
    for spectrum in block:
        by_run[spectrum.run].append(spectrum)
    stretch = max(_SHORTEST_STRETCH, len(block) // _STRETCHES)
    runs = [
        _RunInBlock(spectra, anchors.setdefault(name, []), stretch)
        for name, spectra in by_run.items()
    ]
    for number, depth in enumerate(_DEPTHS):
        calibration = Calibration(anchors)
        is_file_short = sum(map(len, anchors.values())) < _ENOUGH
        trials: list[tuple] = []
        for run in runs:
            if is_file_short or run.lacks_anchors(calibration):
                places = run.in_all_stretches(depth)
            else:
                places = run.in_bare_stretches(min(depth, _USUAL_DEPTH))
            trials += run.trials([*places, *run.around_jumps()], calibration)
        _try(engine, trials, anchors)
        if number in _FAR_ROUNDS:
            _try_far_offsets(engine, runs, anchors, _FAR_ROUNDS.index(number))
        elif not trials:
            break


def _try_far_offsets(
    engine: Engine, runs: list[_RunInBlock], anchors: dict[str, list[Anchor]], turn: int
) -> None:
    """One match is enough: the next round tries its offset on its neighbours."""
    heads = [run.spectra[place] for run in runs for place in run.in_bare_stretches(1)]
    if not heads:
        return
    order = np.argsort(-_summed_intensities(heads), kind="stable")
    trials = []
    for place in order[turn * _FAR_SPECTRA : (turn + 1) * _FAR_SPECTRA]:
        is_coarse = fragment_tolerance(heads[place], engine.settings).is_coarse()
        for ppm in _FAR_FRAGMENT_PPM[: 1 if is_coarse else None]:
            trials.append((heads[place], MassOffset(fragment=ppm)))
    model = engine.model._replace(precursor_ppm=LARGEST_OFFSET_PPM - EXTRA_PPM)
    _try(replace(engine, model=model), trials, anchors)


def _try(engine: Engine, trials: list[tuple], anchors: dict[str, list[Anchor]]) -> None:
    """Search spectra, each less an offset. A scan's best trial becomes its anchor."""
    if not trials:
        return
    # Joined scans may be of another analyser, with other errors.
    tried = [
        unmarked(replace(corrected(spectrum, offset), position=number, joined=()))
        for number, (spectrum, offset) in enumerate(trials)
    ]
    matched = match_spectra(engine, tried, extra_ppm=EXTRA_PPM)
    confident = np.flatnonzero(is_confident(matched))
    found = {}
    for row in confident[np.argsort(matched.best.match["odds"][confident])]:
        match = matched.best.match[row]
        spectrum, offset = trials[matched.spectra[row].position]
        is_coarse = fragment_tolerance(spectrum, engine.settings).is_coarse()
        found[spectrum.run, spectrum.scan] = Anchor(
            scan=spectrum.scan,
            minutes=spectrum.retention_time,
            precursor=offset.precursor + match["precursor_ppm"],
            fragment=math.nan if is_coarse else offset.fragment + match["fragment_ppm"],
            peptides=hash(tuple(match["peptide"].tolist())),
        )
    for (run, _), anchor in found.items():
        # A match with the wrong linker is off in its precursor alone, and by the same
        # amount each time. Only other peptides can confirm such an offset.
        is_suspect = abs(anchor.precursor - anchor.fragment) > _JUMP_PPM
        known = (other.peptides for other in anchors[run])
        if not (is_suspect and anchor.peptides in known):
            insort(anchors[run], anchor, key=attrgetter("scan"))


def is_confident(matched: MatchedSpectra) -> np.ndarray:
    """Whether each match is good enough to calibrate on; shape (matches,)."""
    has_odds = matched.best.match["odds"] >= _CONFIDENT_ODDS
    return has_odds & (matched.best.score >= _CONFIDENT_SCORE)


def _apart(one: MassOffset, other: MassOffset) -> float:
    return max(abs(one.precursor - other.precursor), abs(one.fragment - other.fragment))


def _summed_intensities(spectra: Sequence[Spectrum]) -> np.ndarray:
    """Without the highest peak of each, which is often the precursor."""
    sizes = [len(one.intensity) for one in spectra]
    starts = np.cumsum(sizes) - sizes
    joined = np.concatenate([one.intensity for one in spectra])
    return np.add.reduceat(joined, starts) - np.maximum.reduceat(joined, starts)
