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
from xirtlike.jobs.models import ModelSource
from xirtlike.jobs.results import Results, result_sources
from xirtlike.jobs.training_table import read_training_table, training_config
from xirtlike.retention.plan import training_changes
from xirtlike.retention.trials import Trial, run_trial
from xirtlike.runtime.cluster import map_unordered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import checksum
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import given_path, input_paths
from xirtlike.runtime.resources import Paths, packaged
from xirtlike.runtime.version import __version__
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.trial_files import read_trial, write_trial

MAX_TRIALS = 1000


@dataclass(frozen=True)
class Tuned:
    """What `tune` returns.

    Attributes:
        trials: One row per combination of settings, with its kind of `model` and its
            accuracy, best first.
        learning_curve: The best settings' accuracy at each share of the training pairs.
        best: The whole configuration with those settings.
    """

    trials: pd.DataFrame
    learning_curve: pd.DataFrame
    best: Config


@writes_folder
def tune(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    spectra: Paths = (),
    scheduler: str | None = None,
    fdr: float | str | None = None,
    pretrained: "ModelSource | None" = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Tuned:
    """Try every combination in `tuning.grid`, and draw a learning curve for the best.

    Args:
        results: One or more result files, a DataFrame of matches, or `Results`.
        output: A folder for the tables, `best.yaml` and a report. Trials that it holds
            are not run again.
        config: A configuration, a mapping or a YAML file.
        spectra: Peak lists to look retention times up in.
        scheduler: The address of a Dask scheduler to spread the trials over.
        fdr: Targets within this FDR are learned from, such as 0.05 or "5%".
        pretrained: The weights to start from: a name, a folder, "none", or what `train`
            or `rescore` returned.
        preset: "paper" follows the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None for all cores.

    Returns:
        The trials, the learning curve and the best configuration.

    Raises:
        InputError: The input or the grid cannot be used, or there is too little to
            learn from.
    """
    config = training_config(
        config, preset, fdr=fdr, pretrained=pretrained, seed=seed, threads=threads
    )
    results = result_sources(results)
    spectra = input_paths(spectra)
    output = given_path(output)
    choices, candidates = _candidates(config)
    folder = claim_folder(output, "tune", [results, spectra, config_inputs(config)])
    matches, not_used, _ = read_training_table(results, config, spectra)
    matches = matches[not_used == ""].reset_index(drop=True)
    run = partial(_run, matches, config, output, scheduler)

    figures = run([Trial(candidate.retention) for candidate in candidates])
    trials = _grid_table(choices).join(figures)
    trials = trials.sort_values("error", kind="stable")
    winner = trials.index[0]
    best = candidates[winner]
    _warn_of_kinds(trials)

    shares = sorted(set(config.tuning.shares))
    curve_figures = run([Trial(best.retention, share) for share in shares])
    curve = pd.DataFrame({"share": shares}).join(curve_figures)

    tuned = Tuned(trials.reset_index(drop=True), curve, best)
    if folder is not None:
        with folder.staged() as staged:
            _write(tuned, staged)
        log.info(
            "Best: %s. Use it with --config %s",
            choices[winner] or "the settings as they were",
            folder.path / "best.yaml",
        )
    return tuned


def _write(tuned: Tuned, folder: Path) -> None:
    from xirtlike.report.tuning import write_tuning_report

    write_table(tuned.trials, folder / "trials.csv")
    write_table(tuned.learning_curve, folder / "learning_curve.csv")
    (folder / "best.yaml").write_text(dump_config(tuned.best), "utf-8")
    write_tuning_report(tuned.trials, tuned.learning_curve, folder)


def _candidates(config: Config) -> tuple[list[dict[str, Any]], list[Config]]:
    """The values of each trial, and its whole configuration.

    Left to `fine_tune: auto`, a training setting at its default would not train the
    network, while any other value would. So a grid of such settings trains it in every
    trial, and the untouched configuration competes as one more.
    """
    choices = _choices(config)
    candidates = [load_config(config, retention=_nested(choice)) for choice in choices]
    if not any(training_changes(candidate.retention) for candidate in candidates):
        return choices, candidates
    is_auto = [candidate.retention.fine_tune == "auto" for candidate in candidates]
    for place in itertools.compress(range(len(candidates)), is_auto):
        candidates[place] = load_config(
            candidates[place], retention={"fine_tune": "all"}
        )
    untouched = config.retention
    may_stay_frozen = untouched.pretrained != "none" and not training_changes(untouched)
    if any(is_auto) and may_stay_frozen:
        return [*choices, {}], [*candidates, config]
    return choices, candidates


def _grid_table(choices: list[dict[str, Any]]) -> pd.DataFrame:
    texts = [{name: str(value) for name, value in each.items()} for each in choices]
    return pd.DataFrame(texts).fillna("untouched")


def _warn_of_kinds(trials: pd.DataFrame) -> None:
    """Say so if the trials differ in more than their settings. They come best first."""
    best_of_kind = trials.drop_duplicates("model")
    if len(best_of_kind) == 1:
        return
    kinds = [f"{row.model} ({row.error:.4f})" for row in best_of_kind.itertuples()]
    log.warning(
        "The trials are of different kinds of model, so compare settings only among "
        "those with the same `model`. The least error of each kind: %s.",
        "; ".join(kinds),
    )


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
        weights = [checksum(file) for file in _weight_files(trial.settings.pretrained)]
        identity = repr(
            (__version__, content, config.seed, config.measured, trial, weights)
        )
        keys.append(hashlib.sha256(identity.encode()).hexdigest()[:20])
    return keys


def _weight_files(pretrained: str) -> list[Path]:
    """Those of a model folder, which may have been trained anew under the same name."""
    files = [Path(pretrained, folder, "weights.npz") for folder in ("", "model")]
    return [file for file in files if file.is_file()]
