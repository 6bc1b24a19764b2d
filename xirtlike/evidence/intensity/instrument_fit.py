"""Predictions fitted to the user's instrument and linker, out of fold.

The matches to learn from are chosen by their fragments alone, so decoys are treated
exactly as targets are.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.intensity.ions import PARTNER, PLAIN, STUB, Ions, list_ions
from xirtlike.evidence.pairs import LinkedPairs
from xirtlike.runtime.console import log, worker_pool

MATCHES_AT_ONCE = 200  # the network's arrays then stay in the processor's cache

_FOLDS = 3
_FEWEST_MATCHES = 8  # to learn from, or to judge the fit by
_MOST_MATCHES = 100
# Shifts of each peptide's charge, and of its collision energy in tens of units.
_SHIFTS = np.array([(0, 0), (-0.4, 0), (0.4, 0), (0, -0.8), (0, -0.4), (0, 0.4)])
_CHARGE_CLASSES = 3
_STUB_FACTOR = 0.2  # until the spectra tell
# Of one peptide's intensity, as if it had agreed with the prediction.
_PRIOR_SHARE = 0.1
_ROUNDS = 4


class ComparedIons(NamedTuple):
    """The ions of some matches of a batch. The last three have the shape (ions,)."""

    members: np.ndarray  # their places in the batch
    ions: Ions
    found: np.ndarray  # as `IonMatcher.find` gives it
    observed: np.ndarray  # 0 without a peak
    predicted: np.ndarray  # shares of each peptide's intensity


class _Adaptation(NamedTuple):
    """Each fold's row is learned from the other folds."""

    shift: np.ndarray  # of charge and energy; shape (folds, 2)
    factors: np.ndarray  # by `_ion_class`; shape (folds, classes)


def observe_ions(batch: MatchBatch, ions: Ions) -> tuple[np.ndarray, np.ndarray]:
    """The peak and the height of each ion."""
    found = batch.matcher.find(ions.match, ions.mass, ions.charge, ions.charge)
    return found, batch.matcher.heights(ions.match, ions.mass, found)


def adapted_predictions(
    batch: MatchBatch, is_confident: np.ndarray, threads: int = 1
) -> Iterator[ComparedIons]:
    """Predict each kind of spectrum that has b and y ions, if the network fits it."""
    kinds = pd.DataFrame(
        {
            "activation": batch.activation,
            "daltons": batch.matcher.reading["daltons"],
            "stubs": np.nansum(batch.pairs.stubs, axis=1),
        }
    )
    with_y_ions = kinds[batch.has_series("y")]
    for rows in with_y_ions.groupby(list(kinds)).groups.values():
        members = rows.to_numpy()
        confident = members[is_confident[members]]
        adaptation = _learn(batch[confident[:: 1 + len(confident) // _MOST_MATCHES]])
        if adaptation is None:
            log.info(
                "Predicted intensities fit %d spectra no better than flat ones, and "
                "are not used for them.",
                len(members),
            )
            continue
        parts = np.array_split(members, 1 + len(members) // MATCHES_AT_ONCE)
        with worker_pool(threads) as pool:
            yield from pool.map(partial(_compare, batch, adaptation), parts)


def _folds(pairs: LinkedPairs) -> np.ndarray:
    """By the two sequences, whatever their order, sites and charge."""
    by_peptide = (pairs.peptides.sequence.astype(np.uint64) ** 2).sum(axis=1)
    by_pair = by_peptide[0::2] + by_peptide[1::2]
    return (pd.util.hash_array(by_pair) % _FOLDS).astype(int)


def _compare(
    batch: MatchBatch, adaptation: _Adaptation, members: np.ndarray
) -> ComparedIons:
    batch = batch[members]
    fold = _folds(batch.pairs)
    ions = list_ions(batch.pairs)
    found, observed = observe_ions(batch, ions)
    predicted = ions.predict(adaptation.shift[fold.repeat(2)]) * found["in_range"]
    predicted *= adaptation.factors[fold[ions.match], _ion_class(ions)]
    return ComparedIons(members, ions, found, observed, ions.shares(predicted))


def _learn(confident: MatchBatch) -> _Adaptation | None:
    """None if flat intensities fit the plain ions as well as any prediction does."""
    forms = np.arange(STUB + confident.pairs.stubs.shape[1])
    prior = np.where(forms < STUB, 1.0, _STUB_FACTOR).repeat(2 * _CHARGE_CLASSES)
    adaptation = _Adaptation(np.zeros((_FOLDS, 2)), np.tile(prior, (_FOLDS, 1)))
    if len(confident.rows) < _FEWEST_MATCHES:
        return adaptation

    ions = list_ions(confident.pairs)
    found, observed = observe_ions(confident, ions)
    predictions = [ions.predict(shift) for shift in _SHIFTS]
    is_plain = (ions.form == PLAIN) & (ions.charge == 1) & found["in_range"]
    angles = np.array(
        [ions.angles(one * is_plain, observed * is_plain) for one in predictions]
    )
    flat_angles = ions.angles(1.0 * is_plain, observed * is_plain)
    if angles.mean(axis=1).max() <= flat_angles.mean():
        return None

    fold_of_peptide = _folds(confident.pairs).repeat(2)
    for fold in range(_FOLDS):
        is_training = fold_of_peptide != fold
        if is_training.sum() < 2 * _FEWEST_MATCHES:
            continue
        best = (angles @ is_training).argmax()
        is_counted = is_training[ions.peptide] & found["in_range"]
        adaptation.shift[fold] = _SHIFTS[best]
        adaptation.factors[fold] = _class_factors(
            ions, predictions[best] * is_counted, observed * is_counted, prior
        )
    return adaptation


def _ion_class(ions: Ions) -> np.ndarray:
    """By form, series and charge. With the partner, the charge that is lost counts."""
    charge_lost = ions.pairs.charge[ions.match] - ions.charge
    charge = np.where(ions.form == PARTNER, charge_lost, ions.charge - 1)
    charge_class = charge.clip(0, _CHARGE_CLASSES - 1)
    return (2 * ions.form + ions.direction) * _CHARGE_CLASSES + charge_class


def _class_factors(
    ions: Ions, predicted: np.ndarray, observed: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """Scale each class of ions so that the rooted intensities agree best."""
    ion_class = _ion_class(ions)
    # The roots of shares have a length of 1, so their products sum to the cosine.
    target = np.sqrt(ions.shares(observed))
    factors = prior
    for _ in range(_ROUNDS):
        shares = ions.shares(predicted * factors[ion_class])
        products = np.sqrt(shares) * target
        cosine = ions.by_peptide(products)[ions.peptide]
        wanted = np.bincount(ion_class, products, len(prior)) + _PRIOR_SHARE
        reached = np.bincount(ion_class, cosine * shares, len(prior)) + _PRIOR_SHARE
        factors = factors * (wanted / reached) ** 2
    return factors
