"""The evidence of `peptide_scoring` as TensorFlow operations that a GPU can run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, WATER
from xirtlike.runtime.tensor import tf
from xirtlike.search.records import (
    FREE,
    LINKED,
    MAX_MASS,
    Peptides,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peak_lookup import ERROR_WIDTHS
from xirtlike.search.scoring.peptide_scoring import FULL_RATE_BONDS

_IONS_PER_STEP = 1 << 21  # bounds the device's memory, at about 150 bytes each
_SPECTRUM_SPACING = 2 * MAX_MASS  # sets a batch's spectra end to end on one mass axis
_VECTOR = tf.TensorSpec([None], tf.float64)


class _Peaks(NamedTuple):
    """The peaks of all spectra."""

    axis: tf.Tensor  # (peaks,), the mass plus the origin of its spectrum
    tolerance: tf.Tensor  # (peaks,)
    score: tf.Tensor  # (peaks * roles,)


class _IonTensors(NamedTuple):
    """The fields of ION records, each of shape (ions,)."""

    side: tf.Tensor
    role: tf.Tensor
    offset: tf.Tensor
    rate: tf.Tensor


class _Items(NamedTuple):
    """Peptides, each with the spectrum that it is scored against."""

    codes: tf.Tensor  # (items, longest)
    mass: tf.Tensor  # (items,), like the rest
    precursor: tf.Tensor
    origin: tf.Tensor  # of its spectrum on the mass axis


def score_in_tensorflow(
    batch: SpectrumBatch, shortlist: Shortlist, peptides: Peptides, model: ScoringModel
) -> np.ndarray:
    """`score_shortlist` on TensorFlow's current device."""
    group_sizes = np.diff(shortlist.first)
    group = np.repeat(np.arange(len(group_sizes)), group_sizes)
    spectrum, isotope = np.divmod(group, len(model.isotope_cost))
    precursor = batch.mass[spectrum] - isotope * ISOTOPE_STEP
    length = peptides.length[shortlist.peptide]
    peaks = _peak_tensors(batch)
    code_mass, site_cost = _floats(peptides.code_mass, model.site_cost.T)
    intact = _ion_tensors(model.intact)
    evidence = np.empty((len(group), 4))
    for series in np.unique(batch.series):
        padded = model.ions[series]
        ions = _ion_tensors(padded[padded["rate"] > 0])
        ions_per_peptide = len(ions.rate) * peptides.codes.shape[1]
        rows = np.flatnonzero(batch.series[spectrum] == series)
        for step in _steps(rows, length, ions_per_peptide):
            peptide = shortlist.peptide[step]
            longest = length[step].max()
            items = _Items(
                codes=peptides.codes[peptide, :longest].astype(np.int32),
                mass=peptides.mass[peptide],
                precursor=precursor[step],
                origin=spectrum[step] * _SPECTRUM_SPACING,
            )
            found = _evidence(items, code_mass, site_cost, ions, intact, peaks)
            evidence[step] = found.numpy() - peptides.cost[peptide, None]
    return evidence


def _steps(rows: np.ndarray, length: np.ndarray, ions: int) -> Iterator[np.ndarray]:
    """Cut items into steps of like length, so that little of a step is padding.

    `ions` is the most that one peptide gives.
    """
    by_length = rows[np.argsort(length[rows], kind="stable")]
    size = max(1, _IONS_PER_STEP // ions)
    for start in range(0, len(rows), size):
        yield by_length[start : start + size]


def _floats(*arrays: np.ndarray) -> list[tf.Tensor]:
    return [tf.constant(array.astype(np.float64)) for array in arrays]


def _peak_tensors(batch: SpectrumBatch) -> _Peaks:
    sizes = np.diff(batch.first_peak)
    spectrum = np.repeat(np.arange(len(sizes)), sizes)
    axis = batch.peaks["mass"] + spectrum * _SPECTRUM_SPACING
    tolerance = np.maximum(batch.peaks["tolerance"], 1e-12)  # the sentinels have none
    return _Peaks(*_floats(axis, tolerance, batch.peaks["score"].ravel()))


def _ion_tensors(ions: np.ndarray) -> _IonTensors:
    return _IonTensors(
        *_floats(ions["side"], ions["role"], ions["offset"], ions["rate"])
    )


def ones_where(condition: tf.Tensor) -> tf.Tensor:
    """1.0 where a condition holds, else 0.0."""
    return tf.cast(condition, tf.float64)


def error_weights(error: tf.Tensor, tolerance: tf.Tensor) -> tf.Tensor:
    """What is left of peaks' scores, as `peak_lookup.error_weight` gives it."""
    scaled = error / tolerance
    is_within = ones_where(tf.abs(scaled) < 1)
    return is_within / (1 + tf.square(ERROR_WIDTHS * scaled))


def _peak_scores(
    mass: tf.Tensor, origin: tf.Tensor, role: tf.Tensor, peaks: _Peaks
) -> tf.Tensor:
    """The score of the peak at each mass, as `peak_lookup.find_peak` gives it."""
    place = tf.maximum(mass, 0.0)
    place = tf.minimum(place, MAX_MASS) + origin
    flat = tf.reshape(place, [-1])
    above = tf.searchsorted(peaks.axis, flat, out_type=tf.int64)
    above = tf.reshape(above, tf.shape(place))
    role = tf.cast(role, tf.int64)
    scores = []
    for peak in (above - 1, above):
        error = place - tf.gather(peaks.axis, peak)
        tolerance = tf.gather(peaks.tolerance, peak)
        score = tf.gather(peaks.score, 3 * peak + role)
        scores.append(score * error_weights(error, tolerance))
    return tf.maximum(*scores)


def _ion_gains(
    items: _Items, code_mass: tf.Tensor, ions: _IonTensors, peaks: _Peaks
) -> tf.Tensor:
    """The evidence of each ion, if it is expected, of shape (items, bonds, ions)."""
    codes = tf.cast(items.codes, tf.float64)
    is_residue = tf.minimum(codes, 1.0)
    is_bond = is_residue[:, 1:]
    bonds = tf.reduce_sum(is_bond, 1, keepdims=True)
    scale = tf.sqrt(FULL_RATE_BONDS / bonds)
    scale = tf.minimum(scale, 1.0) * is_bond
    rate = scale[:, :, None] * ions.rate

    by_item = (slice(None), None, None)
    residue_mass = tf.gather(code_mass, items.codes)
    running_mass = tf.cumsum(residue_mass, axis=1)
    prefix = running_mass[:, :-1, None]
    suffix = items.mass[by_item] - WATER - prefix
    partner = items.precursor - items.mass
    is_linked = ones_where(tf.equal(ions.role, LINKED))
    mass = (1 - ions.side) * prefix + ions.side * suffix
    mass += ions.offset + is_linked * partner[by_item]
    score = _peak_scores(mass, items.origin[by_item], ions.role, peaks)
    return tf.math.log1p(rate * score) - rate


@tf.function(
    autograph=False,
    input_signature=[
        _Items(tf.TensorSpec([None, None], tf.int32), _VECTOR, _VECTOR, _VECTOR),
        _VECTOR,
        tf.TensorSpec([None, 2], tf.float64),
        _IonTensors(*[_VECTOR] * 4),
        _IonTensors(*[_VECTOR] * 4),
        _Peaks(*[_VECTOR] * 3),
    ],
)
def _evidence(
    items: _Items,
    code_mass: tf.Tensor,
    site_cost: tf.Tensor,
    ions: _IonTensors,
    intact: _IonTensors,
    peaks: _Peaks,
) -> tf.Tensor:
    """The four kinds of evidence, of shape (items, 4).

    `site_cost` has shape (256, 2), by code and linker end.
    """
    gain = _ion_gains(items, code_mass, ions, peaks)
    is_free = ones_where(tf.equal(ions.role, FREE))
    needs_link_before = ones_where(tf.equal(is_free, ions.side))
    link_before = tf.reduce_sum(gain * needs_link_before, 2)
    link_after = tf.reduce_sum(gain * (1 - needs_link_before), 2)
    # By residue, the evidence for a link there.
    past_first = tf.cumsum(link_after - link_before, axis=1)
    profile = tf.pad(past_first, [[0, 0], [1, 0]])
    profile += tf.reduce_sum(link_before, 1, keepdims=True)

    intact_mass = items.mass[:, None] + intact.offset
    origin = items.origin[:, None]
    intact_score = _peak_scores(intact_mass, origin, intact.role, peaks)
    intact_gain = tf.math.log1p(intact.rate * intact_score)
    released = tf.reduce_sum(intact_gain, 1, keepdims=True)

    cost_by_end = tf.gather(site_cost, items.codes)
    by_end = tf.reduce_max(profile[:, :, None] - cost_by_end, 1)
    anywhere = tf.reduce_max(profile, 1, keepdims=True)
    unlinked = tf.reduce_sum(gain * is_free, [1, 2])
    unlinked = unlinked[:, None] + released
    return tf.concat([by_end + released, anywhere, unlinked], 1)
