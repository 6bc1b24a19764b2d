"""A grid of retention settings, and learning curves for the best of them."""

import hashlib
import itertools
import math
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

import pandas as pd

from xirtlike import __version__
from xirtlike.config import (
    Config,
    ConfigSource,
    config_inputs,
    dump_config,
    load_config,
    merged,
)
from xirtlike.formats.results.reading import Sources
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.train import read_training_table
from xirtlike.retention.trials import Trial, run_trial
from xirtlike.runtime.cluster import map_unordered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.resources import Paths, packaged
from xirtlike.stored.trial_files import read_trial, write_trial

MAX_TRIALS = 1000


@dataclass(frozen=True)
class Tuned:
    """What `tune` returns: the trials, best first; the learning curve; the best configuration."""

    trials: pd.DataFrame
    learning_curve: pd.DataFrame
    best: Config


def tune(
    results: Sources,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    scheduler: str | None = None,
) -> Tuned:
    """Try every combination in `tuning.grid`. Trials that `output` already holds are not run again."""
    config = load_config(config)
    choices = _choices(config)
    candidates = [load_config(config, retention=_nested(choice)) for choice in choices]
    folder = claim_folder(output, "tune", [results, spectra, config_inputs(config)])
    matches, confident, _ = read_training_table(results, config, spectra)
    run = partial(
        _run, matches[confident].reset_index(drop=True), config, output, scheduler
    )
    figures = run([Trial(candidate.retention) for candidate in candidates])
    trials = (
        pd.DataFrame(choices)
        .astype(str)
        .join(figures)
        .sort_values("error", kind="stable")
    )
    best, shares = candidates[trials.index[0]], sorted(set(config.tuning.shares))
    curve = pd.DataFrame({"share": shares}).join(
        run([Trial(best.retention, share) for share in shares])
    )
    tuned = Tuned(trials.reset_index(drop=True), curve, best)
    if folder is not None:
        from xirtlike.report.tuning import write_tuning_report

        with folder.staged() as staged:
            write_table(tuned.trials, staged / "trials.csv")
            write_table(curve, staged / "learning_curve.csv")
            (staged / "best.yaml").write_text(dump_config(best), "utf-8")
            write_tuning_report(tuned.trials, curve, staged)
        log.info(
            "Best: %s. Use it with --config %s",
            choices[trials.index[0]],
            folder.path / "best.yaml",
        )
    return tuned


def _choices(config: Config) -> list[dict[str, Any]]:
    grid = (
        config.tuning.grid
        or load_config(packaged("configs") / "grid.yaml").tuning.grid
        or {}
    )
    if not 0 < (count := math.prod(map(len, grid.values()))) <= MAX_TRIALS:
        raise InputError(
            f"tuning.grid has {count:,} combinations. Give it between 1 and {MAX_TRIALS:,}."
        )
    return [
        dict(zip(grid, values, strict=True))
        for values in itertools.product(*grid.values())
    ]


def _nested(choice: dict[str, Any]) -> dict[str, Any]:
    """`{"network.cell": "gru"}` as `{"network": {"cell": "gru"}}`."""
    trees = (
        reduce(
            lambda inner, key: {key: inner},
            reversed(name.removeprefix("retention.").split(".")),
            value,
        )
        for name, value in choice.items()
    )
    return reduce(merged, trees, {})


def _run(
    matches: pd.DataFrame,
    config: Config,
    output: str | Path | None,
    scheduler: str | None,
    trials: list[Trial],
) -> pd.DataFrame:
    content = hashlib.sha256(
        pd.util.hash_pandas_object(matches).to_numpy().tobytes()
    ).hexdigest()
    keys = [
        hashlib.sha256(
            repr((__version__, content, config.seed, config.measured, trial)).encode()
        ).hexdigest()[:20]
        for trial in trials
    ]
    figures = [
        None if output is None else read_trial(Path(output), key) for key in keys
    ]
    waiting = [place for place, found in enumerate(figures) if found is None]
    if len(waiting) < len(trials):
        log.info(
            "%d of %d trials are already done.", len(trials) - len(waiting), len(trials)
        )
    work = partial(run_trial, matches, config.measured, config.seed, config.threads)
    for position, result in map_unordered(
        work, [trials[place] for place in waiting], scheduler
    ):
        place = waiting[position]
        figures[place] = result
        if output is not None:
            write_trial(Path(output), keys[place], result)
        log.info("Trial %d of %d: error %.4f", place + 1, len(trials), result["error"])
    return pd.DataFrame(figures)
