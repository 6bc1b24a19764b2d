"""What is settled before training: dimensions, network, starting weights, folds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from xirtlike.matches import decoy_count, is_crosslink
from xirtlike.retention.adaptation.transfer import StartingModel, choose_pretrained
from xirtlike.retention.baseline.linear_model import out_of_fold_predictions
from xirtlike.retention.dimensions import MIN_PAIRS, Dimension, find_dimensions
from xirtlike.retention.encode import Pairs, encode_pairs
from xirtlike.retention.folds import assign_folds
from xirtlike.retention.model import pair_hashes
from xirtlike.retention.network import Network
from xirtlike.retention.settings import (
    SHORT_LIST_FOLDS,
    USUAL_FOLDS,
    NetworkSettings,
    RetentionSettings,
)
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import TooLittleData

_MAX_OWN_TOKENS = 256
_MOST_LINEAR_ROWS = 100_000

# Pairs are dealt to the folds within each of these.
_OTHER_TARGET = 0
_DECOY = 1
_CONFIDENT = 2
_CONFIDENT_SINGLE_PEPTIDE = 3

# Up to so many confident pairs, a regression on the pretrained network beats training.
MOST_PAIRS_TO_ADAPT = 2000
_MOST_PAIRS_IN_SHORT_LIST = 250
# Whoever changes another setting wants to see it at work, so the network is trained.
_NOT_ABOUT_TRAINING = {
    "pretrained",
    "fine_tune",
    "folds",
    "training_fdr",
    "pool_matches",
    "align_runs",
    "blend_linear",
}


@dataclass(frozen=True)
class TrainingPlan:
    """One table, ready for training.

    Attributes:
        confident: Per row, whether the first round learns from it.
        is_main_kind: Per row, whether it is a crosslink; all True if no confident row
            is one.
        fine_tune: The layers to train: "all", "heads" or "none".
        pairs: The rows as the network reads them.
        pair: Per row, its peptide pair, numbered from 0.
        hash_of_pair: Per pair, its `pair_hashes`.
        fold: Per row, the fold that leaves its pair out.
        out_of_fold: Per row; False where every fold's starting weights saw the pair.
        run: Per row, its place in `run_names`.
    """

    table: pd.DataFrame
    confident: np.ndarray
    is_main_kind: np.ndarray
    settings: RetentionSettings
    seed: int
    threads: int
    network: Network
    pretrained: StartingModel | None
    fine_tune: str
    folds: int
    pairs: Pairs
    pair: np.ndarray
    hash_of_pair: np.ndarray
    fold: np.ndarray
    out_of_fold: np.ndarray
    run: np.ndarray
    run_names: pd.Index

    @property
    def own_fold(self) -> np.ndarray:
        """Shape (rows, folds): True for the one fold that predicts the row."""
        return self.fold[:, None] == np.arange(self.folds)

    @property
    def judged(self) -> np.ndarray:
        """The indices of the rows that accuracy is measured on."""
        is_fair = self.out_of_fold & self.pairs.has_peptide
        return np.flatnonzero(self.confident & self.is_main_kind & is_fair)

    def judged_in(self, dimension: Dimension) -> np.ndarray:
        """Those of `judged` that have a value in a dimension."""
        rows = self.judged
        return rows[np.isfinite(dimension.observed(self.table)[rows])]

    @cached_property
    def linear_baseline(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """Per dimension, judged rows and what the linear model predicts for them."""
        baseline = {}
        for dimension in self.network.dimensions:
            rows = self.judged_in(dimension)
            rows = rows[:: len(rows) // _MOST_LINEAR_ROWS + 1]
            predicted = out_of_fold_predictions(
                dimension,
                self.pairs.take(rows),
                dimension.observed(self.table)[rows],
                self.pair[rows],
                self.fold[rows],
                self.network.uses_charge,
            )
            baseline[dimension.name] = (rows, predicted)
        return baseline

    @property
    def kind(self) -> str:
        """The kind of model, in words."""
        if self.pretrained is None:
            return "network trained from scratch"
        name = self.pretrained.name
        return {
            "none": f"frozen network '{name}' with a Gaussian process",
            "heads": f"heads trained on the frozen encoder of '{name}'",
            "all": f"network trained from '{name}'",
        }[self.fine_tune]

    @property
    def aligns_runs(self) -> bool:
        """Whether there are times, and several runs to align them between."""
        has_runs = len(self.run_names) > 1
        return self.settings.align_runs and self.network.has_times and has_runs

    def count_pairs(self, rows: np.ndarray) -> tuple[int, int]:
        """Count distinct pairs of the main kind, and single peptides beside them."""
        pair = self.pair[rows]
        is_main = self.is_main_kind[rows]
        main_pairs = np.unique(pair[is_main])
        single_peptides = np.unique(pair[~is_main])
        return len(main_pairs), len(single_peptides)


def plan_training(
    table: pd.DataFrame,
    confident: np.ndarray,
    declared: Mapping[str, str],
    settings: RetentionSettings,
    seed: int,
    threads: int,
) -> TrainingPlan:
    """Choose the dimensions, the network and its start, and deal the pairs to folds."""
    pair, hash_of_pair = pd.factorize(pair_hashes(table))
    _check_enough(confident, pair, settings)
    dimensions = find_dimensions(table, declared, confident, pair)
    if not dimensions:
        names = ", ".join(declared)
        raise TooLittleData(f"None of {names} varies among enough confident matches.")

    # Single peptides help to learn, but any crosslinks decide every choice.
    crosslinked = bool((confident & is_crosslink(table)).any())
    is_main_kind = is_crosslink(table) | (not crosslinked)
    main_pairs = np.unique(pair[confident & is_main_kind])
    pretrained = choose_pretrained(settings, hash_of_pair[main_pairs], crosslinked)
    shape = _network_shape(table, dimensions, settings, pretrained)
    pairs = encode_pairs(table, concatenate=shape.input == "pseudolinear")
    own_tokens = _own_tokens(pairs, confident, pretrained)

    fine_tune = _layers_to_train(settings, pretrained, len(main_pairs))
    folds = settings.folds or _default_folds(pretrained, fine_tune, len(main_pairs))
    barred = _barred_folds(hash_of_pair, pretrained, folds)[pair]
    out_of_fold = ~barred.all(axis=1)
    _warn_of_seen_rows(~out_of_fold & is_main_kind)
    run, run_names = pd.factorize(table["run"])
    return TrainingPlan(
        table=table,
        confident=confident,
        is_main_kind=is_main_kind,
        settings=settings,
        seed=seed,
        threads=threads,
        network=Network(shape, dimensions, own_tokens),
        pretrained=pretrained,
        fine_tune=fine_tune,
        folds=folds,
        pairs=pairs,
        pair=pair,
        hash_of_pair=hash_of_pair,
        fold=_deal_folds(table, confident, is_main_kind, pair, barred, seed),
        out_of_fold=out_of_fold,
        run=run,
        run_names=run_names,
    )


def _check_enough(
    confident: np.ndarray, pair: np.ndarray, settings: RetentionSettings
) -> None:
    found = len(np.unique(pair[confident]))
    needed = max(MIN_PAIRS, 3 * (settings.folds or USUAL_FOLDS))
    if found < needed:
        raise TooLittleData(
            f"{confident.sum()} confident matches of {found} peptide pairs are too few "
            f"to learn retention from; it takes {needed} pairs."
        )


def _network_shape(
    table: pd.DataFrame,
    dimensions: tuple[Dimension, ...],
    settings: RetentionSettings,
    pretrained: StartingModel | None,
) -> NetworkSettings:
    """The configured shape, with the pretrained encoder and the charge decided."""
    shape = settings.network
    if pretrained:
        shape = pretrained.shape(shape)
    if shape.charge is not None:
        return shape
    has_ccs = any(dimension.name == "ccs" for dimension in dimensions)
    has_charge = bool(table["Charge"].notna().any())
    return shape.model_copy(update={"charge": has_ccs and has_charge})


def training_changes(settings: RetentionSettings) -> list[str]:
    """The settings, changed from their defaults, that act only on a trained network."""
    changed = set(settings.model_dump(exclude_defaults=True))
    return sorted(changed - _NOT_ABOUT_TRAINING)


def _layers_to_train(
    settings: RetentionSettings,
    pretrained: StartingModel | None,
    pair_count: int,
) -> str:
    """Resolve `settings.fine_tune`."""
    if pretrained is None:
        return "all"
    if settings.fine_tune != "auto":
        return settings.fine_tune
    if pair_count > MOST_PAIRS_TO_ADAPT:
        return "all"
    changed = training_changes(settings)
    if not changed:
        return "none"
    log.warning(
        "The network is trained because the configuration changes retention.%s. Up to "
        "%s pairs, the default is another kind of model and usually more accurate: the "
        "frozen network with a Gaussian process on top. Set retention.fine_tune to "
        "none or all to choose.",
        ", retention.".join(changed),
        f"{MOST_PAIRS_TO_ADAPT:,}",
    )
    return "all"


def _default_folds(
    pretrained: StartingModel | None, fine_tune: str, pair_count: int
) -> int:
    is_short = fine_tune == "none" and pair_count <= _MOST_PAIRS_IN_SHORT_LIST
    folds = SHORT_LIST_FOLDS if is_short else USUAL_FOLDS
    # A pair that the pretrained model knows needs the one fold that left it out.
    return max(folds, pretrained.model.folds) if pretrained else folds


def _own_tokens(
    pairs: Pairs, confident: np.ndarray, pretrained: StartingModel | None
) -> tuple[str, ...]:
    """The tokens that get an embedding: the inherited ones, then the commonest new."""
    inherited = pretrained.model.network.own_tokens if pretrained else ()
    peptides = np.union1d(pairs.first[confident], pairs.second[confident])
    counts = np.bincount(pairs.spell(peptides))
    new = []
    for number in np.argsort(-counts, kind="stable"):
        token = pairs.tokens[number]
        is_plain = len(token) == 1
        if counts[number] and not is_plain and token not in inherited:
            new.append(token)
    return (*inherited, *sorted(new[:_MAX_OWN_TOKENS]))


def _barred_folds(
    hashes: np.ndarray, pretrained: StartingModel | None, folds: int
) -> np.ndarray:
    """Shape (pairs, folds): True where the fold's starting weights saw the pair."""
    if pretrained is None:
        return np.zeros((len(hashes), folds), bool)
    members = [pretrained.member(fold) for fold in range(folds)]
    return np.column_stack([member.has_seen(hashes) for member in members])


def _warn_of_seen_rows(is_seen: np.ndarray) -> None:
    if is_seen.any():
        log.warning(
            "The pretrained weights have seen the peptides of %d rows. Those are not "
            "out of fold: they count towards no accuracy, and retention does not "
            "rescore them. --pretrained none avoids this.",
            is_seen.sum(),
        )


def _deal_folds(
    table: pd.DataFrame,
    confident: np.ndarray,
    is_main_kind: np.ndarray,
    pair: np.ndarray,
    barred: np.ndarray,
    seed: int,
) -> np.ndarray:
    """Return the fold of each row."""
    stratum = np.select(
        [confident & ~is_main_kind, confident, decoy_count(table) > 0],
        [_CONFIDENT_SINGLE_PEPTIDE, _CONFIDENT, _DECOY],
        default=_OTHER_TARGET,
    )
    score = table["Score"].to_numpy(float)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[0]))
    return assign_folds(pair, score, stratum, barred, rng)
