"""`prescoring` and `shortlist` as TensorFlow operations that a GPU can run.

The preliminary scores of a batch stay on the device as one matrix. Only the few best
come back.
"""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.runtime.tensor import tf
from xirtlike.search.candidates.query_peaks import CORE, LEAST_POINTS, query_peaks
from xirtlike.search.candidates.shortlist import (
    ALPHA_WEIGHT,
    ALPHAS,
    BETAS,
    SINGLES,
    WINDOWS,
    alpha_reach_of,
    every_peptide,
    prescored_count,
    shortlist_of,
)
from xirtlike.search.gpu.tensor_scoring import (
    error_weights,
    ones_where,
    score_in_tensorflow,
)
from xirtlike.search.heap import NO_ITEM
from xirtlike.search.records import (
    BINS_PER_DALTON,
    FIRST_END,
    HALF_BIN,
    IMPOSSIBLE,
    POINTS_PER_NAT,
    SECOND_END,
    SINGLE,
    UNLINKED,
    FragmentIndex,
    Peptides,
    QueryPeaks,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peak_lookup import ERROR_WIDTHS

# Spectra times peptides. It bounds the device's memory, at about 40 bytes each.
_SCORES_AT_ONCE = 1 << 25
_MOST_SPECTRA = 256

_FLOATS = tf.TensorSpec([None], tf.float64)
_WHOLES = tf.TensorSpec([None], tf.int64)
_FLOAT_ROWS = tf.TensorSpec([None, None], tf.float64)
_WHOLE_ROWS = tf.TensorSpec([None, None], tf.int64)
_SCORES = tf.TensorSpec([None, None], tf.float32)
_COUNT = tf.TensorSpec([], tf.int32)


class _Index(NamedTuple):
    """The fields of a `FragmentIndex`, on the device."""

    first: tf.Tensor
    entries: tf.Tensor
    prior: tf.Tensor


class _Ranges(NamedTuple):
    """Query peaks with the bins or peptides that they cover, of shape (queries,)."""

    spectrum: np.ndarray
    low: np.ndarray
    high: np.ndarray
    mass: np.ndarray
    tolerance: np.ndarray
    score: np.ndarray


class _Windows(NamedTuple):
    """Masses at which peptides complete precursors, of shape (spectra, windows)."""

    isotope: np.ndarray
    rest: np.ndarray  # the mass that is explained already
    head_start: np.ndarray  # nats


class TensorDevice:
    """TensorFlow as a `Device`."""

    def __init__(
        self, name: str, peptides: Peptides, index: FragmentIndex | None
    ) -> None:
        """Copy the index to the device of this name, such as `/GPU:0`."""
        fitting = _SCORES_AT_ONCE // len(peptides.mass)
        self.spectra_at_once = min(_MOST_SPECTRA, max(1, fitting))
        self._name = name
        self._peptides = peptides
        self._index = None
        with tf.device(name):
            self._masses = tf.constant(peptides.mass)
            if index is not None:
                self._index = _Index(
                    first=tf.constant(index.first),
                    entries=tf.constant(index.entries.view(np.int32)),
                    prior=tf.constant(index.prior.astype(np.float32)),
                )

    def score(
        self, batch: SpectrumBatch, shortlist: Shortlist, model: ScoringModel
    ) -> np.ndarray:
        with tf.device(self._name):
            return score_in_tensorflow(batch, shortlist, self._peptides, model)

    def shortlist(self, batch: SpectrumBatch, model: ScoringModel) -> Shortlist:
        peptides = self._peptides
        if self._index is None:
            return every_peptide(batch, peptides, model)
        fragment_queries, intact_queries = query_peaks(batch, model)
        fragments = _bins_of(fragment_queries, len(self._index.first) - 1)
        intact = _peptides_of(intact_queries, peptides)
        with tf.device(self._name):
            prescores = _prescores(self._index, fragments, intact, len(batch.mass))
            alphas, alpha_scores = self._alphas(batch, model, prescores)
            windows = _beta_windows(alphas, alpha_scores, peptides, model)
            betas = self._best_fitting(batch, model, prescores, windows, BETAS)
            windows = _single_windows(batch, model)
            singles = self._best_fitting(batch, model, prescores, windows, SINGLES)
        items = np.hstack([alphas, betas, singles])
        return shortlist_of(items, peptides, model)

    def _alphas(
        self, batch: SpectrumBatch, model: ScoringModel, prescores: tf.Tensor
    ) -> tuple[np.ndarray, np.ndarray]:
        """Score the best prescored peptides in full, and keep the best.

        Returns their items and their evidence, both of shape (spectra, alphas).
        """
        count = len(self._peptides.mass)
        isotopes = len(model.isotope_cost)
        wanted = min(prescored_count(model), count)
        reach = alpha_reach_of(batch, self._peptides, model)
        best = _best_within_reach(prescores, reach, wanted).numpy()
        peptide = np.tile(best, isotopes).astype(np.int64)
        isotope = np.repeat(np.arange(isotopes), wanted)
        groups = len(best) * isotopes
        first = np.arange(groups + 1) * wanted

        evidence = self.score(batch, Shortlist(peptide.ravel(), first), model)
        as_partner = evidence[:, [FIRST_END, SECOND_END, UNLINKED]].max(axis=1)
        scores = as_partner.reshape(peptide.shape)
        scores -= model.isotope_cost[isotope]
        scores[peptide >= reach[:, None]] = -IMPOSSIBLE
        items = isotope * count + peptide
        scores, items = _best_columns(ALPHAS, scores, items)
        items[scores <= -IMPOSSIBLE] = NO_ITEM
        return items, scores

    def _best_fitting(
        self,
        batch: SpectrumBatch,
        model: ScoringModel,
        prescores: tf.Tensor,
        windows: _Windows,
        wanted: int,
    ) -> np.ndarray:
        """The items that complete the precursors best, of shape (spectra, items)."""
        masses = self._peptides.mass
        observed = batch.mass[:, None] - windows.isotope * ISOTOPE_STEP
        centre = observed - windows.rest
        tolerance = observed * model.precursor_ppm * 1e-6
        low = np.searchsorted(masses, centre - tolerance)
        high = np.searchsorted(masses, centre + tolerance)
        width = max(1, (high - low).max())
        wanted = min(wanted, width * low.shape[1])
        scores, places = _best_in_windows(
            prescores,
            self._masses,
            (low, high),
            (centre, tolerance, windows.head_start),
            width,
            wanted,
        )
        window, offset = np.divmod(places.numpy(), width)
        peptide = np.take_along_axis(low, window, axis=1) + offset
        isotope = np.take_along_axis(windows.isotope, window, axis=1)
        items = isotope * len(masses) + peptide
        items[scores.numpy() <= -IMPOSSIBLE / 2] = NO_ITEM
        return items


def _ranges(queries: QueryPeaks, low: np.ndarray, high: np.ndarray) -> _Ranges:
    counts = np.diff(queries.first)
    return _Ranges(
        spectrum=np.repeat(np.arange(len(counts)), counts),
        low=low,
        high=high,
        mass=queries.peaks["mass"].copy(),
        tolerance=queries.peaks["tolerance"].copy(),
        score=queries.peaks["score"].copy(),
    )


def _bins_of(queries: QueryPeaks, bins: int) -> _Ranges:
    peaks = queries.peaks
    low = (peaks["mass"] - CORE * peaks["tolerance"]) * BINS_PER_DALTON
    high = (peaks["mass"] + CORE * peaks["tolerance"]) * BINS_PER_DALTON + 1
    high = high.clip(max=bins)
    return _ranges(queries, low.astype(np.int64), high.astype(np.int64))


def _peptides_of(queries: QueryPeaks, peptides: Peptides) -> _Ranges:
    peaks = queries.peaks
    low = np.searchsorted(peptides.mass, peaks["mass"] - peaks["tolerance"])
    high = np.searchsorted(peptides.mass, peaks["mass"] + peaks["tolerance"])
    return _ranges(queries, low, high)


def _best_columns(
    count: int, scores: np.ndarray, *others: np.ndarray
) -> list[np.ndarray]:
    """The highest scores of each row, and what other arrays hold in their places."""
    best = np.argsort(-scores, axis=1, kind="stable")[:, :count]
    return [np.take_along_axis(array, best, axis=1) for array in (scores, *others)]


def _beta_windows(
    alphas: np.ndarray, scores: np.ndarray, peptides: Peptides, model: ScoringModel
) -> _Windows:
    """The likeliest combinations of an alpha peptide and a hypothesis."""
    hypotheses = model.hypotheses[model.hypotheses["kind"] != SINGLE]
    isotope, alpha = np.divmod(alphas.clip(0), len(peptides.mass))
    head_start = ALPHA_WEIGHT * scores[:, :, None] - hypotheses["cost"]
    alpha_mass = peptides.mass[alpha]
    rest = alpha_mass[:, :, None] + hypotheses["mass"]
    by_spectrum = (len(alphas), -1)
    head_start, isotope, rest = _best_columns(
        WINDOWS,
        head_start.reshape(by_spectrum),
        np.repeat(isotope, len(hypotheses), axis=1),
        rest.reshape(by_spectrum),
    )
    return _Windows(isotope, rest, head_start)


def _single_windows(batch: SpectrumBatch, model: ScoringModel) -> _Windows:
    """Every combination of an isotope error and a hypothesis of one peptide."""
    hypotheses = model.hypotheses[model.hypotheses["kind"] == SINGLE]
    count = len(model.isotope_cost) * len(hypotheses)
    window = np.tile(np.arange(count), (len(batch.mass), 1))
    isotope, row = np.divmod(window, len(hypotheses))
    cost = hypotheses["cost"][row] + model.isotope_cost[isotope]
    return _Windows(isotope, rest=hypotheses["mass"][row], head_start=-cost)


def _unroll(low: tf.Tensor, high: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """Every number of some ranges: (the range of each, the number itself)."""
    ends = tf.cumsum(high - low)
    place = tf.range(tf.reduce_sum(high - low), dtype=tf.int64)
    which = tf.searchsorted(ends, place, side="right", out_type=tf.int64)
    return which, place + tf.gather(high - ends, which)


def _points(score: tf.Tensor) -> tf.Tensor:
    points = POINTS_PER_NAT * tf.math.log1p(score)
    return tf.cast(tf.floor(points), tf.float32)


def _summed(
    points: tf.Tensor, row: tf.Tensor, column: tf.Tensor, shape: list[tf.Tensor]
) -> tf.Tensor:
    """A matrix with points added up in their places."""
    rows, columns = shape
    place = row * columns + column
    flat = tf.math.unsorted_segment_sum(points, place, rows * columns)
    return tf.reshape(flat, shape)


@tf.function(
    autograph=False,
    input_signature=[
        _Index(
            first=_WHOLES,
            entries=tf.TensorSpec([None], tf.int32),
            prior=tf.TensorSpec([None], tf.float32),
        ),
        *[_Ranges(_WHOLES, _WHOLES, _WHOLES, _FLOATS, _FLOATS, _FLOATS)] * 2,
        tf.TensorSpec([], tf.int64),
    ],
)
def _prescores(
    index: _Index, fragments: _Ranges, intact: _Ranges, spectra: tf.Tensor
) -> tf.Tensor:
    """The preliminary scores in points, of shape (spectra, peptides)."""
    shape = [spectra, tf.size(index.prior, tf.int64)]
    query, ion_bin = _unroll(fragments.low, fragments.high)
    mass = tf.gather(fragments.mass, query)
    tolerance = tf.gather(fragments.tolerance, query)
    score = tf.gather(fragments.score, query)
    spectrum = tf.gather(fragments.spectrum, query)
    centre = (tf.cast(ion_bin, tf.float64) + 0.5) / BINS_PER_DALTON
    error = tf.maximum(tf.abs(centre - mass) - HALF_BIN, 0.0)
    points = _points(score * error_weights(error, tolerance))

    is_visited = tf.cast(points >= LEAST_POINTS, tf.int64)
    first = tf.gather(index.first, ion_bin)
    size = tf.gather(index.first, ion_bin + 1) - first
    hit, entry = _unroll(first, first + size * is_visited)
    by_fragments = _summed(
        points=tf.gather(points, hit),
        row=tf.gather(spectrum, hit),
        column=tf.cast(tf.gather(index.entries, entry), tf.int64),
        shape=shape,
    )

    query, peptide = _unroll(intact.low, intact.high)
    by_whole_peptides = _summed(
        points=tf.gather(_points(intact.score), query),
        row=tf.gather(intact.spectrum, query),
        column=peptide,
        shape=shape,
    )
    return index.prior + by_fragments + by_whole_peptides


@tf.function(autograph=False, input_signature=[_SCORES, _WHOLES, _COUNT])
def _best_within_reach(
    prescores: tf.Tensor, reach: tf.Tensor, count: tf.Tensor
) -> tf.Tensor:
    """The best prescored peptides of each spectrum, of shape (spectra, count)."""
    peptide = tf.range(tf.shape(prescores, tf.int64)[1])
    too_heavy = tf.cast(peptide >= reach[:, None], tf.float32)
    return tf.math.top_k(prescores - IMPOSSIBLE * too_heavy, count).indices


@tf.function(
    autograph=False,
    input_signature=[
        _SCORES,
        _FLOATS,
        (_WHOLE_ROWS,) * 2,
        (_FLOAT_ROWS,) * 3,
        tf.TensorSpec([], tf.int64),
        _COUNT,
    ],
)
def _best_in_windows(
    prescores: tf.Tensor,
    masses: tf.Tensor,
    bounds: tuple[tf.Tensor, tf.Tensor],
    windows: tuple[tf.Tensor, tf.Tensor, tf.Tensor],
    width: tf.Tensor,
    count: tf.Tensor,
) -> tuple[tf.Tensor, tf.Tensor]:
    """The peptides with the best preliminary scores in each spectrum's windows.

    `bounds` holds the range of peptides of each window, and `windows` its centre,
    tolerance and head start, all of shape (spectra, windows). Returns the scores in
    nats, and window * width + place in it, of shape (spectra, count).
    """
    low, high = (bound[:, :, None] for bound in bounds)
    centre, tolerance, head_start = (column[:, :, None] for column in windows)
    spectra, peptides = tf.unstack(tf.shape(prescores, tf.int64))
    place = low + tf.range(width)
    peptide = tf.minimum(place, peptides - 1)
    row_start = tf.range(spectra)[:, None, None] * peptides
    flat = tf.reshape(prescores, [-1])
    points = tf.gather(flat, row_start + peptide)
    error = tf.gather(masses, peptide) - centre
    widths = ERROR_WIDTHS * error / tolerance
    cost = tf.math.log1p(tf.square(widths))
    cost += IMPOSSIBLE * ones_where(place >= high)
    prior = tf.cast(head_start - cost, tf.float32)
    score = points / POINTS_PER_NAT + prior
    return tf.math.top_k(tf.reshape(score, [spectra, -1]), count)
