"""A grid of retention settings, and learning curves for the best of them."""

import hashlib
import itertools
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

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
from xirtlike.runtime.version import __version__
from xirtlike.stored.trial_files import read_trial, write_trial

MAX_TRIALS = 1000


@dataclass(frozen=True)
class Tuned:
    """What `tune` returns.

    Attributes:
        trials: One row per combination of settings, with its accuracy, best first.
        learning_curve: The best settings' accuracy at each share of the training pairs.
        best: The whole configuration with those settings.
    """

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
    """Try every combination in `tuning.grid`, and draw a learning curve for the best.

    Args:
        results: One or more result files, or a DataFrame of matches.
        output: A folder for the tables, `best.yaml` and a report. Trials that it holds
            are not run again.
        config: A configuration, a mapping or a YAML file.
        spectra: Peak lists to look retention times up in.
        scheduler: The address of a Dask scheduler to spread the trials over.

    Returns:
        The trials, the learning curve and the best configuration.

    Raises:
        InputError: The input or the grid cannot be used, or there is too little to
            learn from.
    """
    config = load_config(config)
    choices = _choices(config)
    candidates = [load_config(config, retention=_nested(choice)) for choice in choices]
    folder = claim_folder(output, "tune", [results, spectra, config_inputs(config)])
    matches, confident, _ = read_training_table(results, config, spectra)
    matches = matches[confident].reset_index(drop=True)
    run = partial(_run, matches, config, output, scheduler)

    figures = run([Trial(candidate.retention) for candidate in candidates])
    trials = pd.DataFrame(choices).astype(str).join(figures)
    trials = trials.sort_values("error", kind="stable")
    winner = trials.index[0]
    best = candidates[winner]

    shares = sorted(set(config.tuning.shares))
    curve_figures = run([Trial(best.retention, share) for share in shares])
    curve = pd.DataFrame({"share": shares}).join(curve_figures)

    tuned = Tuned(trials.reset_index(drop=True), curve, best)
    if folder is not None:
        with folder.staged() as staged:
            _write(tuned, staged)
        log.info(
            "Best: %s. Use it with --config %s",
            choices[winner],
            folder.path / "best.yaml",
        )
    return tuned


def _write(tuned: Tuned, folder: Path) -> None:
    from xirtlike.report.tuning import write_tuning_report

    write_table(tuned.trials, folder / "trials.csv")
    write_table(tuned.learning_curve, folder / "learning_curve.csv")
    (folder / "best.yaml").write_text(dump_config(tuned.best), "utf-8")
    write_tuning_report(tuned.trials, tuned.learning_curve, folder)


def _choices(config: Config) -> list[dict[str, Any]]:
    """Every combination of the grid's values."""
    grid = config.tuning.grid
    if not grid:
        bundled = load_config(packaged("configs") / "grid.yaml")
        grid = bundled.tuning.grid or {}
    count = math.prod(len(values) for values in grid.values())
    if not 0 < count <= MAX_TRIALS:
        raise InputError(
            f"tuning.grid has {count:,} combinations. "
            f"Give it between 1 and {MAX_TRIALS:,}."
        )
    combinations = itertools.product(*grid.values())
    return [dict(zip(grid, values, strict=True)) for values in combinations]


def _nested(choice: dict[str, Any]) -> dict[str, Any]:
    """`{"network.cell": "gru"}` as `{"network": {"cell": "gru"}}`."""
    tree: dict[str, Any] = {}
    for name, value in choice.items():
        branch = value
        keys = name.removeprefix("retention.").split(".")
        for key in reversed(keys):
            branch = {key: branch}
        tree = merged(tree, branch)
    return tree


def _run(
    matches: pd.DataFrame,
    config: Config,
    output: str | Path | None,
    scheduler: str | None,
    trials: list[Trial],
) -> pd.DataFrame:
    """Return one row of figures per trial. Run those that `output` does not hold."""
    keys = _trial_keys(matches, config, trials)
    figures: list[dict[str, Any] | None] = [None] * len(trials)
    if output is not None:
        figures = [read_trial(Path(output), key) for key in keys]
    waiting = [place for place, found in enumerate(figures) if found is None]
    if done := len(trials) - len(waiting):
        log.info("%d of %d trials are already done.", done, len(trials))

    work = partial(run_trial, matches, config.measured, config.seed, config.threads)
    waiting_trials = [trials[place] for place in waiting]
    for position, result in map_unordered(work, waiting_trials, scheduler):
        place = waiting[position]
        figures[place] = result
        if output is not None:
            write_trial(Path(output), keys[place], result)
        log.info("Trial %d of %d: error %.4f", place + 1, len(trials), result["error"])
    return pd.DataFrame(figures)


def _trial_keys(
    matches: pd.DataFrame, config: Config, trials: list[Trial]
) -> list[str]:
    """Name each trial by all that its result depends on."""
    row_hashes = pd.util.hash_pandas_object(matches).to_numpy()
    content = hashlib.sha256(row_hashes.tobytes()).hexdigest()
    keys = []
    for trial in trials:
        identity = repr((__version__, content, config.seed, config.measured, trial))
        keys.append(hashlib.sha256(identity.encode()).hexdigest()[:20])
    return keys
