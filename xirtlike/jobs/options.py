"""The options of commands, which are also the keywords of their functions."""

from collections.abc import Mapping
from typing import Any

from xirtlike.config import Config, ConfigSource, load_config, merged, nested
from xirtlike.runtime.console import log
from xirtlike.runtime.paths import input_path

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


def with_options(
    config: ConfigSource = None, preset: str | None = None, **options: Any
) -> Config:
    """Resolve a job's configuration. Options go before it, unless they are None.

    An option that `OPTION_KEYS` lacks is named by its key, as in `search__enzyme`.
    """
    overrides: dict[str, Any] = {}
    for name, value in options.items():
        if value not in (None, ""):
            key = OPTION_KEYS.get(name, name.replace("__", "."))
            overrides = merged(overrides, nested(key, _as_setting(name, value)))
    return load_config(config, preset, **overrides)


def configured(arguments: Mapping[str, Any]) -> Config:
    """The configuration of a job, from all its arguments, so that none is ignored."""
    options = {name: arguments[name] for name in OPTION_KEYS if name in arguments}
    return with_options(arguments["config"], arguments.get("preset"), **options)


def _as_setting(option: str, value: Any) -> Any:
    """The imports load pandas, which the local page starts without."""
    if option == "fdr":
        from xirtlike.formats.text.numbers import fdr_fraction

        return fdr_fraction(value)
    if option == "fasta":
        return input_path(value).absolute()  # later commands read it too
    if option == "pretrained":
        from xirtlike.jobs.models import pretrained_setting

        return pretrained_setting(value)
    return value


def warn_of_unused(why: str, **options: object) -> None:
    """Warn of each of these options that was given, since it changes nothing."""
    for name, value in options.items():
        if value not in (None, "", (), []):
            log.warning("--%s has no effect %s.", name.replace("_", "-"), why)
