"""The evidence of `peptide_scoring.py` as batched TensorFlow operations, all of which have GPU kernels."""

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, WATER
from xirtlike.runtime.tensor import tf
from xirtlike.search.peptide_scoring import ERROR_WIDTHS, FULL_RATE_BONDS
from xirtlike.search.records import (
    FREE,
    LINKED,
    MAX_MASS,
    Batch,
    Model,
    Peptides,
    Shortlist,
)

_IONS_PER_STEP = 1 << 21  # bounds the device's memory, at about 150 bytes each
_SPECTRUM_SPACING = (
    2 * MAX_MASS
)  # sets the spectra of a batch end to end on one mass axis


class TensorEvidence:
    def __init__(self, device: str, ions_per_step: int = _IONS_PER_STEP) -> None:
        self._device, self._ions_per_step = device, ions_per_step

    def __call__(
        self, batch: Batch, shortlist: Shortlist, peptides: Peptides, model: Model
    ) -> np.ndarray:
        group = np.repeat(np.arange(len(shortlist.first) - 1), np.diff(shortlist.first))
        spectrum, isotope = np.divmod(group, len(model.isotope_cost))
        evidence = np.empty((len(group), 4))
        with tf.device(self._device):
            peaks = _peak_tensors(batch)
            tables = [
                tf.constant(table) for table in (peptides.code_mass, model.site_cost.T)
            ]
            intact = _ion_tensors(model.intact)
            for activation in np.unique(batch.activation):
                ions = model.ions[activation][model.ions[activation]["rate"] > 0]
                # Peptides of like length go together, so that little of a step is padding.
                items = np.flatnonzero(batch.activation[spectrum] == activation)
                items = items[
                    np.argsort(peptides.length[shortlist.peptide[items]], kind="stable")
                ]
                size = max(
                    1, self._ions_per_step // (len(ions) * peptides.codes.shape[1])
                )
                for start in range(0, len(items), size):
                    step = items[start : start + size]
                    peptide = shortlist.peptide[step]
                    codes = peptides.codes[
                        peptide, : peptides.length[peptide[-1]]
                    ].astype(np.int32)
                    precursor = (
                        batch.mass[spectrum[step]] - isotope[step] * ISOTOPE_STEP
                    )
                    columns = [
                        peptides.mass[peptide],
                        precursor,
                        spectrum[step] * _SPECTRUM_SPACING,
                    ]
                    found = _evidence(
                        codes, *columns, *tables, _ion_tensors(ions), intact, peaks
                    )
                    evidence[step] = found.numpy() - peptides.cost[peptide, None]
        return evidence


def _floats(*columns: np.ndarray) -> tuple[tf.Tensor, ...]:
    return tuple(tf.constant(column.astype(np.float64)) for column in columns)


def _peak_tensors(batch: Batch) -> tuple[tf.Tensor, ...]:
    origin = (
        np.repeat(np.arange(len(batch.mass)), np.diff(batch.first_peak))
        * _SPECTRUM_SPACING
    )
    tolerance = np.maximum(batch.peaks["tolerance"], 1e-12)  # the sentinels have none
    return _floats(
        batch.peaks["mass"] + origin, tolerance, batch.peaks["score"].ravel()
    )


def _ion_tensors(ions: np.ndarray) -> tuple[tf.Tensor, ...]:
    return _floats(ions["side"], ions["role"], ions["offset"], ions["rate"])


def _peak_score(
    mass: tf.Tensor, origin: tf.Tensor, role: tf.Tensor, peaks: tuple[tf.Tensor, ...]
) -> tf.Tensor:
    """That of the better peak on either side of each mass, as `peptide_scoring.find_peak` gives it."""
    axis, tolerance, peak_scores = peaks
    place = tf.minimum(tf.maximum(mass, 0.0), MAX_MASS) + origin
    above = tf.reshape(
        tf.searchsorted(axis, tf.reshape(place, [-1]), out_type=tf.int64),
        tf.shape(place),
    )
    ratios = []
    for peak in (above - 1, above):
        scaled = (place - tf.gather(axis, peak)) / tf.gather(tolerance, peak)
        ratio = tf.gather(peak_scores, 3 * peak + tf.cast(role, tf.int64)) / (
            1 + tf.square(ERROR_WIDTHS * scaled)
        )
        ratios.append(ratio * _ones_where(tf.abs(scaled) < 1))
    return tf.maximum(*ratios)


def _ones_where(condition: tf.Tensor) -> tf.Tensor:
    return tf.cast(condition, tf.float64)


_VECTOR = tf.TensorSpec([None], tf.float64)


@tf.function(
    autograph=False,
    input_signature=[
        tf.TensorSpec([None, None], tf.int32),
        *[_VECTOR] * 4,
        tf.TensorSpec([None, 2], tf.float64),
        *[(_VECTOR,) * count for count in (4, 4, 3)],
    ],
)
def _evidence(
    codes: tf.Tensor,
    mass: tf.Tensor,
    precursor: tf.Tensor,
    origin: tf.Tensor,
    code_mass: tf.Tensor,
    site_cost: tf.Tensor,
    ions: tuple[tf.Tensor, ...],
    intact: tuple[tf.Tensor, ...],
    peaks: tuple[tf.Tensor, ...],
) -> tf.Tensor:
    """Tensors run over (peptide, bond, ion)."""
    side, role, offset, rate = ions
    residue_mass = tf.gather(code_mass, codes)
    is_residue = tf.minimum(tf.cast(codes, tf.float64), 1.0)
    is_bond = is_residue[:, 1:]
    scale = tf.minimum(
        tf.sqrt(FULL_RATE_BONDS / tf.reduce_sum(is_bond, 1, keepdims=True)), 1.0
    )
    rate = (scale * is_bond)[:, :, None] * rate

    prefix = tf.cumsum(residue_mass, axis=1)[:, :-1, None]
    fragment = (
        (1 - side) * prefix + side * (mass[:, None, None] - WATER - prefix) + offset
    )
    fragment += _ones_where(tf.equal(role, LINKED)) * (precursor - mass)[:, None, None]
    gain = (
        tf.math.log1p(rate * _peak_score(fragment, origin[:, None, None], role, peaks))
        - rate
    )

    free = _ones_where(tf.equal(role, FREE))
    with_link_before = _ones_where(tf.equal(free, side))
    link_before = tf.reduce_sum(gain * with_link_before, 2)
    link_after = tf.reduce_sum(gain * (1 - with_link_before), 2)
    profile = tf.pad(tf.cumsum(link_after - link_before, axis=1), [[0, 0], [1, 0]])
    profile += tf.reduce_sum(link_before, 1, keepdims=True)

    ratio = _peak_score(mass[:, None] + intact[2], origin[:, None], intact[1], peaks)
    released = tf.reduce_sum(tf.math.log1p(intact[3] * ratio), 1, keepdims=True)
    by_end = (
        tf.reduce_max(profile[:, :, None] - tf.gather(site_cost, codes), 1) + released
    )
    unlinked = tf.reduce_sum(gain * free, [1, 2])[:, None] + released
    return tf.concat([by_end, tf.reduce_max(profile, 1, keepdims=True), unlinked], 1)
