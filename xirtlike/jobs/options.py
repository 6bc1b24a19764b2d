"""The options of commands, which are also the keywords of their functions."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from xirtlike.config import Config, ConfigSource, load_config
from xirtlike.runtime.console import log
from xirtlike.runtime.paths import given_path, input_path

# The key of the configuration that each option sets.
OPTION_KEYS = {
    "seed": "seed",
    "threads": "threads",
    "fdr": "fdr.cut",
    "fasta": "input.fasta",
    "pretrained": "retention.pretrained",
    "crosslinker": "search.crosslinker",
    "device": "search.device",
    "exhaustive": "search.exhaustive",
    "precursor_ppm": "search.precursor_ppm",
    "fragment_tolerance": "search.fragment_tolerance",
    "missed_cleavages": "search.missed_cleavages",
    "entrapment": "validation.entrapment_marker",
    "entrapment_ratio": "validation.entrapment_ratio",
    "min_replicates": "comparison.min_replicates",
    "max_distance": "validation.max_distance",
}


def _read_fdr(given: float | str) -> float:
    # This loads pandas, which the local page starts without.
    from xirtlike.formats.text.numbers import fdr_fraction

    return fdr_fraction(given)


_READERS: dict[str, Callable[[Any], object]] = {
    "fdr": _read_fdr,
    "fasta": lambda fasta: input_path(fasta).absolute(),  # later commands read it too
    "pretrained": lambda weights: str(given_path(weights)),
}


def with_options(
    config: ConfigSource = None, preset: str | None = None, **options: Any
) -> Config:
    """Resolve a job's configuration. Options go before it, unless they are None.

    An option that `OPTION_KEYS` lacks is named by its key, as in `search__enzyme`.
    """
    if isinstance(config, str | Path):
        config = input_path(config)
    overrides: dict[str, Any] = {}
    for name, value in options.items():
        if value in (None, ""):
            continue
        section, _, key = OPTION_KEYS.get(name, name.replace("__", ".")).rpartition(".")
        settings = overrides.setdefault(section, {}) if section else overrides
        settings[key] = _READERS[name](value) if name in _READERS else value
    return load_config(config, preset, **overrides)


def warn_of_unused(why: str, **options: object) -> None:
    """Warn of each of these options that was given, since it changes nothing."""
    for name, value in options.items():
        if value not in (None, "", (), []):
            log.warning("--%s has no effect %s.", name.replace("_", "-"), why)
