"""What is settled before any training: the dimensions, the network, its starting weights and the folds."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.matches import decoy_count, is_crosslink
from xirtlike.retention.dimensions import MIN_PAIRS, find_dimensions
from xirtlike.retention.encode import Pairs, encode_pairs
from xirtlike.retention.folds import assign_folds
from xirtlike.retention.model import pair_hashes
from xirtlike.retention.network import Network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.transfer import Pretrained, choose_pretrained
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import TooLittleData

_MAX_OWN_TOKENS = 256

# Pairs are dealt to the folds within each of these.
_OTHER_TARGET = 0
_DECOY = 1
_CONFIDENT = 2


@dataclass(frozen=True)
class TrainingPlan:
    """One table, ready for training. Every array has one entry per row.

    Attributes:
        confident: The rows that the first round learns from.
        pairs: The rows as the network reads them.
        hashes: Each row's `pair_hashes`.
        pair: Each row's peptide pair, numbered from 0.
        fold: The fold that leaves the row out.
        out_of_fold: False where the starting weights of every fold have seen the pair.
        run: Each row's place in `run_names`.
    """

    table: pd.DataFrame
    confident: np.ndarray
    settings: RetentionSettings
    seed: int
    threads: int
    network: Network
    pretrained: Pretrained | None
    pairs: Pairs
    hashes: np.ndarray
    pair: np.ndarray
    fold: np.ndarray
    out_of_fold: np.ndarray
    run: np.ndarray
    run_names: pd.Index

    @property
    def own_fold(self) -> np.ndarray:
        """Shape (rows, folds): True for the one fold that predicts the row."""
        return self.fold[:, None] == np.arange(self.settings.folds)


def plan_training(
    table: pd.DataFrame,
    confident: np.ndarray,
    declared: Mapping[str, str],
    settings: RetentionSettings,
    seed: int,
    threads: int,
) -> TrainingPlan:
    """Choose the dimensions, the network and its start, and deal the pairs to folds.

    The arguments are those of `cross_fit`.

    Raises:
        TooLittleData: Too few pairs are confident, or no dimension varies among them.
    """
    hashes = pair_hashes(table)
    pair, _ = pd.factorize(hashes)
    confident_hashes = pd.unique(hashes[confident])
    needed = max(MIN_PAIRS, 3 * settings.folds)
    if len(confident_hashes) < needed:
        raise TooLittleData(
            f"{confident.sum()} confident matches of {len(confident_hashes)} peptide pairs are too few to "
            f"learn retention from; it takes {needed} pairs."
        )
    dimensions = find_dimensions(table, declared, confident, pair)
    if not dimensions:
        raise TooLittleData(
            f"None of {', '.join(declared)} varies among enough confident matches."
        )

    pretrained = choose_pretrained(
        settings, confident_hashes, bool(is_crosslink(table)[confident].any())
    )
    shape = pretrained.shape(settings.network) if pretrained else settings.network
    if shape.charge is None:
        has_ccs = any(dimension.name == "ccs" for dimension in dimensions)
        has_charge = bool(table["Charge"].notna().any())
        shape = shape.model_copy(update={"charge": has_ccs and has_charge})
    pairs = encode_pairs(table, concatenate=shape.input == "pseudolinear")
    own_tokens = _own_tokens(pairs.take(np.flatnonzero(confident)), pretrained)

    fold, out_of_fold = _deal_folds(
        table, confident, hashes, pair, pretrained, settings.folds, seed
    )
    run, run_names = pd.factorize(table["run"])
    return TrainingPlan(
        table=table,
        confident=confident,
        settings=settings,
        seed=seed,
        threads=threads,
        network=Network(shape, dimensions, own_tokens),
        pretrained=pretrained,
        pairs=pairs,
        hashes=hashes,
        pair=pair,
        fold=fold,
        out_of_fold=out_of_fold,
        run=run,
        run_names=run_names,
    )


def _own_tokens(pairs: Pairs, pretrained: Pretrained | None) -> tuple[str, ...]:
    """The modified or linked residues that get an embedding: the inherited ones, then the commonest new."""
    inherited = pretrained.model.network.own_tokens if pretrained else ()
    peptides = np.unique([pairs.first, pairs.second])
    counts = np.bincount(pairs.spell(peptides), minlength=len(pairs.tokens))
    commonest_first = np.argsort(-counts, kind="stable")
    present = [pairs.tokens[token] for token in commonest_first if counts[token]]
    new = [token for token in present if len(token) > 1 and token not in inherited]
    return (*inherited, *sorted(new[:_MAX_OWN_TOKENS]))


def _deal_folds(
    table: pd.DataFrame,
    confident: np.ndarray,
    hashes: np.ndarray,
    pair: np.ndarray,
    pretrained: Pretrained | None,
    folds: int,
    seed: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's fold, and whether that fold's starting weights have never seen its pair."""
    barred = np.zeros((len(table), folds), bool)
    if pretrained:
        for fold in range(folds):
            barred[:, fold] = pretrained.member(fold).has_seen(hashes)
    out_of_fold = ~barred.all(axis=1)

    seen = ~out_of_fold & (confident | is_crosslink(table))
    if seen.any():
        log.warning(
            "The pretrained weights have seen the peptides of %d rows. Those are not out of fold: they "
            "count towards no accuracy, and retention does not rescore them. --pretrained none avoids this.",
            seen.sum(),
        )

    is_decoy = decoy_count(table) > 0
    stratum = np.select(
        [confident, is_decoy], [_CONFIDENT, _DECOY], default=_OTHER_TARGET
    )
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[0]))
    return assign_folds(
        pair, table["Score"].to_numpy(float), stratum, barred, rng
    ), out_of_fold
