"""Cross-validated training: every row is predicted by a network that never saw its peptide pair."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from xirtlike.matches import decoy_count, is_crosslink
from xirtlike.retention.alignment import Drift
from xirtlike.retention.dimensions import MIN_PAIRS, find_dimensions
from xirtlike.retention.encode import Pairs, encode_pairs
from xirtlike.retention.examples import Examples
from xirtlike.retention.folds import assign_folds
from xirtlike.retention.model import Forecast, RetentionModel, pair_hashes
from xirtlike.retention.network import Network, Weights
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.storage import Fold
from xirtlike.retention.training import ALIGNED, CONTINUED, FROM_PRETRAINED, FROM_SCRATCH, Fit, Trainer
from xirtlike.retention.transfer import calibrate, choose_pretrained, inherit
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError, TooLittleData
from xirtlike.runtime.resources import thread_count

_MAX_OWN_TOKENS = 256
_VALIDATION_SHARE = 0.1


class CrossFit:
    """The folds of one table. Each call of `train` goes on from the networks of the call before."""

    def __init__(
        self,
        table: pd.DataFrame,
        confident: np.ndarray,
        declared: Mapping[str, str],
        settings: RetentionSettings,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        self.table, self.settings, self.threads = table, settings, thread_count(threads)
        self._seeds = np.random.SeedSequence(seed)
        self.hashes = pair_hashes(table)
        self.pair = pd.factorize(self.hashes)[0]
        confident_pairs = pd.unique(self.hashes[confident])
        if len(confident_pairs) < (needed := max(MIN_PAIRS, 3 * settings.folds)):
            raise TooLittleData(
                f"{confident.sum()} confident matches of {len(confident_pairs)} peptide pairs are too few to "
                f"learn retention from; it takes {needed} pairs."
            )
        dimensions = find_dimensions(table, declared, confident, self.pair)
        if not dimensions:
            raise TooLittleData(f"None of {', '.join(declared)} varies among enough confident matches.")
        self.pretrained = choose_pretrained(
            settings, confident_pairs, bool(is_crosslink(table)[confident].any())
        )
        shape = self.pretrained.shape(settings.network) if self.pretrained else settings.network
        if shape.charge is None:
            has_ccs = any(dimension.name == "ccs" for dimension in dimensions)
            shape = shape.model_copy(update={"charge": has_ccs and bool(table["Charge"].notna().any())})
        self.pairs = encode_pairs(table, concatenate=shape.input == "pseudolinear")
        self.network = Network(
            shape, dimensions, self._own_tokens(self.pairs.take(np.flatnonzero(confident)))
        )
        self._run, self._run_names = pd.factorize(table["run"])
        self._origins = [
            self.pretrained.model.members[fold % self.pretrained.model.folds] if self.pretrained else None
            for fold in range(settings.folds)
        ]
        self._assign(confident)
        self.trained = np.zeros(len(table), bool)
        self.history: list[list[dict]] = [[] for _ in range(settings.folds)]
        self._members: list[Fold] = []
        self._drifts = [Drift.none(len(self._run_names))] * settings.folds

    @property
    def model(self) -> RetentionModel:
        return RetentionModel(self.network, tuple(self._members))

    def _own_tokens(self, pairs: Pairs) -> tuple[str, ...]:
        inherited = self.pretrained.model.network.own_tokens if self.pretrained else ()
        counts = np.bincount(pairs.spell(np.unique([pairs.first, pairs.second])), minlength=len(pairs.tokens))
        common = [pairs.tokens[token] for token in np.argsort(-counts, kind="stable") if counts[token]]
        new = [token for token in common if len(token) > 1 and token not in inherited]
        return (*inherited, *sorted(new[:_MAX_OWN_TOKENS]))

    def _assign(self, confident: np.ndarray) -> None:
        nowhere = np.zeros(len(self.table), bool)
        barred = np.column_stack(
            [origin.has_seen(self.hashes) if origin else nowhere for origin in self._origins]
        )
        stratum = np.where(confident, 2, decoy_count(self.table) > 0)
        random = np.random.default_rng(self._seeds.spawn(1)[0])
        self.fold = assign_folds(self.pair, self.table["Score"].to_numpy(float), stratum, barred, random)
        self.out_of_fold = ~barred.all(axis=1)
        if seen := int((~self.out_of_fold & (confident | is_crosslink(self.table))).sum()):
            log.warning(
                "The pretrained weights have seen the peptides of %d rows. Those are not out of fold: they "
                "count towards no accuracy and are not rescored. --pretrained none avoids this.",
                seen,
            )

    def train(self, confident: np.ndarray, share: float = 1.0) -> None:
        """Fit each fold to the confident rows of the other folds, or to that share of their pairs."""
        rows = np.flatnonzero(confident & (self.pairs.lengths[self.pairs.first] > 0))
        if not self.settings.pool_matches:
            rows = rows[np.argsort(-self.table["Score"].to_numpy(float)[rows], kind="stable")]
            rows = rows[np.unique(self.pair[rows], return_index=True)[1]]
        folds, stop = self.settings.folds, threading.Event()
        randoms = [np.random.default_rng(seed) for seed in self._seeds.spawn(folds)]
        names = ", ".join(self.network.heads)
        with (
            progress(f"Learning {names} from {len(np.unique(self.pair[rows])):,} pairs", folds) as advance,
            # All folds at once share two cores evenly, where two and then one would leave a core idle.
            ThreadPoolExecutor(1 if self.threads == 1 else min(folds, 2 * self.threads)) as pool,
        ):
            try:
                fitted = list(
                    pool.map(lambda k: self._fit(k, rows, share, randoms[k], advance, stop), range(folds))
                )
            finally:
                stop.set()
        self._members = fitted
        self.trained |= confident

    def _fit(
        self,
        fold: int,
        rows: np.ndarray,
        share: float,
        random: np.random.Generator,
        advance: Callable[[float], None],
        stop: threading.Event,
    ) -> Fold:
        observed = {each.name: each.observed(self.table)[rows] for each in self.network.dimensions}
        examples = Examples(self.network, self.pairs.take(rows), observed, self.pair[rows], self._run[rows])
        held_out = np.isin(examples.pair, self.pair[rows][self.fold[rows] == fold])
        others = random.permutation(np.unique(examples.pair[~held_out]))
        if len(others) < 2:
            raise TooLittleData("Nearly all confident pairs fall into one fold. Try --pretrained none.")
        others = others[: max(round(share * len(others)), 2)]
        fitted, watched = np.isin(examples.pair, others), held_out
        if self.settings.schedule == "plateau":
            # Here the validation loss steers training, so it must not come from the held-out fold.
            watched = np.isin(examples.pair, others[: max(round(_VALIDATION_SHARE * len(others)), 1)])
        fitted_rows = np.flatnonzero(fitted & ~watched)
        trainer = Trainer(self.network, self.settings, examples, fitted_rows, np.flatnonzero(watched), random)
        before = self._members[fold] if self._members else self._origins[fold]
        if self._members:
            weights, length = self._members[fold].weights, CONTINUED
        else:
            weights = calibrate(self._starting_weights(fold, random), self.network, examples, fitted_rows)
            length = FROM_PRETRAINED if self.pretrained else FROM_SCRATCH
        heads_only = self.settings.fine_tune == "heads" and self.pretrained is not None
        fit = trainer.fit(weights, length, self._drifts[fold], heads_only, advance, stop)
        self._drifts[fold] = fit.drift
        if not all(np.isfinite(array).all() for array in fit.weights.values()):
            raise InputError("Training diverged. Lower retention.learning_rate in the configuration.")
        earlier = len(self.history[fold])
        self.history[fold] += [point | {"epoch": earlier + at} for at, point in enumerate(fit.history, 1)]
        seen = pd.unique(self.hashes[rows][np.isin(self.pair[rows], others)])
        return Fold(
            fit.weights, pd.unique(np.append(seen, before.seen)) if before else seen, self._drift(fit)
        )

    def _starting_weights(self, fold: int, random: np.random.Generator) -> Weights:
        weights, origin = self.network.initial_weights(random), self._origins[fold]
        if self.pretrained and origin:
            return inherit(weights, self.network, self.pretrained.model.network, origin.weights)
        return weights

    def _drift(self, fit: Fit) -> dict[str, tuple[float, float]]:
        return {
            str(run): (round(shift * self.network.heads[ALIGNED].dimension.scale, 5), round(stretch, 6))
            for run, shift, stretch in zip(
                self._run_names, fit.drift.shift.tolist(), fit.drift.stretch.tolist(), strict=True
            )
            if shift or stretch
        }

    def forecast(self, side: int | None = None) -> Forecast:
        """Every row from its own fold: the pair, or its longer (1) or shorter (2) peptide alone."""
        pairs = self.pairs
        if side:
            siamese = self.network.settings.input == "siamese"
            pairs = (pairs if siamese else encode_pairs(self.table)).alone(side)
        use_fold = self.fold[:, None] == np.arange(self.settings.folds)
        return self.model.forecast(pairs, use_fold, self.table["run"], self.threads)
