"""The steps of `prescoring` and `shortlist` as batched TensorFlow operations, all of which have GPU kernels.

The preliminary scores of a batch stay on the device as one matrix. Only the few best come back.
"""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.runtime.tensor import tf
from xirtlike.search.heap import NO_ITEM
from xirtlike.search.peak_lookup import ERROR_WIDTHS
from xirtlike.search.query_peaks import LEAST_POINTS, fragment_queries, intact_queries
from xirtlike.search.records import (
    BINS_PER_DALTON,
    FIRST_END,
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
from xirtlike.search.shortlist import (
    ALPHA_WEIGHT,
    ALPHAS,
    BEST_PRESCORED,
    BETAS,
    SINGLES,
    WINDOWS,
    alpha_reach_of,
    every_peptide,
    shortlist_of,
)
from xirtlike.search.tensor_scoring import (
    error_weights,
    ones_where,
    score_in_tensorflow,
)

_SCORES_AT_ONCE = (
    1 << 25
)  # spectra times peptides; bounds the device's memory, at about 40 bytes each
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
    """Query peaks, each with the bins or the peptides that it covers. All have shape (queries,)."""

    spectrum: np.ndarray
    low: np.ndarray
    high: np.ndarray
    mass: np.ndarray
    tolerance: np.ndarray
    score: np.ndarray


class _Windows(NamedTuple):
    """Masses at which a peptide would complete a precursor. All have shape (spectra, windows)."""

    isotope: np.ndarray
    rest: np.ndarray  # the mass that is explained already
    head_start: np.ndarray  # nats


class TensorDevice:
    """TensorFlow as a `Device`."""

    def __init__(
        self, name: str, peptides: Peptides, index: FragmentIndex | None
    ) -> None:
        """Copy the index to the device.

        Args:
            name: TensorFlow's name of the device, such as `/GPU:0`.
            peptides: The database.
            index: Its fragment index; None for an exhaustive search.
        """
        self.spectra_at_once = min(
            _MOST_SPECTRA, max(1, _SCORES_AT_ONCE // len(peptides.mass))
        )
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
        if self._index is None:
            return every_peptide(batch, self._peptides, model)
        with tf.device(self._name):
            fragments = _bins_of(
                fragment_queries(batch, model), len(self._index.first) - 1
            )
            intact = _peptides_of(intact_queries(batch, model), self._peptides)
            prescores = _prescores(self._index, fragments, intact, len(batch.mass))
            alphas, alpha_scores = self._alphas(batch, model, prescores)
            beta_windows = _beta_windows(alphas, alpha_scores, self._peptides, model)
            betas = self._best_fitting(batch, model, prescores, beta_windows, BETAS)
            singles = self._best_fitting(
                batch, model, prescores, _single_windows(batch, model), SINGLES
            )
        return shortlist_of(np.hstack([alphas, betas, singles]), self._peptides, model)

    def _alphas(
        self, batch: SpectrumBatch, model: ScoringModel, prescores: tf.Tensor
    ) -> tuple[np.ndarray, np.ndarray]:
        """(items, their evidence) of the alpha peptides, both of shape (spectra, alphas)."""
        count = len(self._peptides.mass)
        isotopes = len(model.isotope_cost)
        reach = alpha_reach_of(batch, self._peptides, model)
        best = (
            _best_within_reach(prescores, reach, min(BEST_PRESCORED, count))
            .numpy()
            .astype(np.int64)
        )
        peptide = np.tile(best, isotopes)
        isotope = np.repeat(np.arange(isotopes), best.shape[1])
        listed = Shortlist(
            peptide.ravel(), np.arange(len(best) * isotopes + 1) * best.shape[1]
        )
        evidence = self.score(batch, listed, model)[
            :, [FIRST_END, SECOND_END, UNLINKED]
        ]
        scores = (
            evidence.max(axis=1).reshape(peptide.shape) - model.isotope_cost[isotope]
        )
        scores[peptide >= reach[:, None]] = -IMPOSSIBLE
        scores, items = _best_columns(ALPHAS, scores, isotope * count + peptide)
        return np.where(scores > -IMPOSSIBLE, items, NO_ITEM), scores

    def _best_fitting(
        self,
        batch: SpectrumBatch,
        model: ScoringModel,
        prescores: tf.Tensor,
        windows: _Windows,
        wanted: int,
    ) -> np.ndarray:
        """The items that complete the precursors best, of shape (spectra, wanted or fewer)."""
        observed = batch.mass[:, None] - windows.isotope * ISOTOPE_STEP
        centre = observed - windows.rest
        tolerance = observed * model.precursor_ppm * 1e-6
        low = np.searchsorted(self._peptides.mass, centre - tolerance)
        high = np.searchsorted(self._peptides.mass, centre + tolerance)
        width = max(1, (high - low).max())
        wanted = min(wanted, width * low.shape[1])
        found = _best_in_windows(
            prescores,
            self._masses,
            (low, high),
            (centre, tolerance, windows.head_start),
            width,
            wanted,
        )
        window, offset = np.divmod(found.indices.numpy(), width)
        peptide = np.take_along_axis(low, window, axis=1) + offset
        items = (
            np.take_along_axis(windows.isotope, window, axis=1)
            * len(self._peptides.mass)
            + peptide
        )
        return np.where(found.values.numpy() > -IMPOSSIBLE / 2, items, NO_ITEM)


def _ranges(queries: QueryPeaks, low: np.ndarray, high: np.ndarray) -> _Ranges:
    spectrum = np.repeat(np.arange(len(queries.first) - 1), np.diff(queries.first))
    fields = [queries.peaks[name].copy() for name in ("mass", "tolerance", "score")]
    return _Ranges(spectrum, low, high, *fields)


def _bins_of(queries: QueryPeaks, bins: int) -> _Ranges:
    peaks = queries.peaks
    low = (peaks["mass"] - peaks["tolerance"]) * BINS_PER_DALTON
    high = (peaks["mass"] + peaks["tolerance"]) * BINS_PER_DALTON + 1
    return _ranges(queries, low.astype(np.int64), high.astype(np.int64).clip(max=bins))


def _peptides_of(queries: QueryPeaks, peptides: Peptides) -> _Ranges:
    peaks = queries.peaks
    low = np.searchsorted(peptides.mass, peaks["mass"] - peaks["tolerance"])
    high = np.searchsorted(peptides.mass, peaks["mass"] + peaks["tolerance"])
    return _ranges(queries, low, high)


def _best_columns(
    count: int, scores: np.ndarray, *others: np.ndarray
) -> list[np.ndarray]:
    """The highest scores of each row, and what stands in the same places of other arrays."""
    best = np.argsort(-scores, axis=1, kind="stable")[:, :count]
    return [np.take_along_axis(array, best, axis=1) for array in (scores, *others)]


def _beta_windows(
    alphas: np.ndarray, scores: np.ndarray, peptides: Peptides, model: ScoringModel
) -> _Windows:
    hypotheses = model.hypotheses[model.hypotheses["kind"] != SINGLE]
    isotope, alpha = np.divmod(alphas.clip(0), len(peptides.mass))
    flat = (len(alphas), -1)
    head_start = (ALPHA_WEIGHT * scores[:, :, None] - hypotheses["cost"]).reshape(flat)
    rest = (peptides.mass[alpha][:, :, None] + hypotheses["mass"]).reshape(flat)
    isotope = np.repeat(isotope, len(hypotheses), axis=1)
    head_start, isotope, rest = _best_columns(WINDOWS, head_start, isotope, rest)
    return _Windows(isotope, rest, head_start)


def _single_windows(batch: SpectrumBatch, model: ScoringModel) -> _Windows:
    hypotheses = model.hypotheses[model.hypotheses["kind"] == SINGLE]
    isotope, row = np.divmod(
        np.arange(len(model.isotope_cost) * len(hypotheses)), len(hypotheses)
    )
    cost = hypotheses["cost"][row] + model.isotope_cost[isotope]
    for_each_spectrum = (len(batch.mass), 1)
    return _Windows(
        *(
            np.tile(values, for_each_spectrum)
            for values in (isotope, hypotheses["mass"][row], -cost)
        )
    )


def _unroll(low: tf.Tensor, high: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """(which range, the number) for every number of some ranges, each from `low` to before `high`."""
    ends = tf.cumsum(high - low)
    place = tf.range(tf.reduce_sum(high - low), dtype=tf.int64)
    which = tf.searchsorted(ends, place, side="right", out_type=tf.int64)
    return which, place + tf.gather(high - ends, which)


def _points(score: tf.Tensor) -> tf.Tensor:
    return tf.cast(tf.floor(POINTS_PER_NAT * tf.math.log1p(score)), tf.float32)


def _summed(
    points: tf.Tensor, row: tf.Tensor, column: tf.Tensor, shape: list[tf.Tensor]
) -> tf.Tensor:
    """A matrix of this shape, with the points added up in their places."""
    rows, columns = shape
    return tf.reshape(
        tf.math.unsorted_segment_sum(points, row * columns + column, rows * columns),
        shape,
    )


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
    """The preliminary scores in points, of shape (spectra, peptides).

    Args:
        index: The fragment index.
        fragments: Queries, with their bins of the index.
        intact: Queries, with the peptides of their mass.
        spectra: How many there are.
    """
    shape = [spectra, tf.size(index.prior, tf.int64)]
    query, ion_bin = _unroll(fragments.low, fragments.high)
    centre = (tf.cast(ion_bin, tf.float64) + 0.5) / BINS_PER_DALTON
    from_centre = tf.abs(centre - tf.gather(fragments.mass, query))
    error = tf.maximum(from_centre - 0.5 / BINS_PER_DALTON, 0.0)
    weight = error_weights(error, tf.gather(fragments.tolerance, query))
    points = _points(tf.gather(fragments.score, query) * weight)
    counts = points >= LEAST_POINTS
    points *= tf.cast(counts, tf.float32)
    spectrum = tf.gather(fragments.spectrum, query)

    first = tf.gather(index.first, ion_bin)
    size = (tf.gather(index.first, ion_bin + 1) - first) * tf.cast(counts, tf.int64)
    hit, entry = _unroll(first, first + size)
    peptide = tf.cast(tf.gather(index.entries, entry), tf.int64)
    total = index.prior + _summed(
        tf.gather(points, hit), tf.gather(spectrum, hit), peptide, shape
    )

    query, peptide = _unroll(intact.low, intact.high)
    intact_points = tf.gather(_points(intact.score), query)
    return total + _summed(
        intact_points, tf.gather(intact.spectrum, query), peptide, shape
    )


@tf.function(autograph=False, input_signature=[_SCORES, _WHOLES, _COUNT])
def _best_within_reach(
    prescores: tf.Tensor, reach: tf.Tensor, count: tf.Tensor
) -> tf.Tensor:
    """The best peptides before each spectrum's reach, of shape (spectra, count)."""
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

    Args:
        prescores: Of shape (spectra, peptides).
        masses: Of the peptides.
        bounds: The first peptide of each window and the one past its last, of shape (spectra, windows).
        windows: Their centres and tolerances in daltons and head starts in nats, in that shape.
        width: Of the widest window, in peptides.
        count: How many to find.

    Returns:
        `values` in nats, and `indices` as window * width + place in it; both of shape (spectra, count).
    """
    low, high = (bound[:, :, None] for bound in bounds)
    centre, tolerance, head_start = (column[:, :, None] for column in windows)
    spectra, peptides = tf.unstack(tf.shape(prescores, tf.int64))
    place = low + tf.range(width)
    peptide = tf.minimum(place, peptides - 1)
    row_start = tf.range(spectra)[:, None, None] * peptides
    points = tf.gather(tf.reshape(prescores, [-1]), row_start + peptide)
    scaled_error = (tf.gather(masses, peptide) - centre) / tolerance
    cost = tf.math.log1p(
        tf.square(ERROR_WIDTHS * scaled_error)
    ) + IMPOSSIBLE * ones_where(place >= high)
    score = points / POINTS_PER_NAT + tf.cast(head_start - cost, tf.float32)
    return tf.math.top_k(tf.reshape(score, [spectra, -1]), count)
