"""The options of commands, which are also the keywords of their functions."""

from pathlib import Path
from typing import Any

from xirtlike.config import Config, ConfigSource, load_config
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import input_path

# The key of the configuration that each option sets.
_KEYS = {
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
    "max_distance": "validation.max_distance",
}


def with_options(
    config: ConfigSource, preset: str | None = None, **options: Any
) -> Config:
    """Resolve a job's configuration. Options go before it, unless they are None.

    An option that `_KEYS` lacks is named by its key, as in `search__enzyme`.
    """
    if isinstance(config, str | Path):
        config = input_path(config)
    overrides: dict[str, Any] = {}
    for name, value in options.items():
        if value is None:
            continue
        section, _, key = _KEYS.get(name, name.replace("__", ".")).rpartition(".")
        settings = overrides.setdefault(section, {}) if section else overrides
        settings[key] = fdr_fraction(value) if name == "fdr" else value
    return load_config(config, preset, **overrides)


def fdr_fraction(given: float | str) -> float:
    """Read an FDR such as 0.05, "0,05" or "5%"."""
    text = str(given).strip().replace(",", ".")
    is_percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = 0.0
    fraction = round(number / 100, 12) if is_percent else number
    # A bare 1 is nearly always meant as 1%, and would accept everything.
    if not is_percent and 1 <= number <= 100:
        raise InputError(
            f"An FDR of {given} is unclear. Write {number:g}% or {number / 100:g}."
        )
    if not 0 < fraction <= 1:
        raise InputError(f"'{given}' is no FDR. Give one such as 0.05 or 5%.")
    return fraction
