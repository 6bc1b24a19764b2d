"""What a folder that xirtlike wrote remembers of its search and its database."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from xirtlike.config import Config, load_config
from xirtlike.fdr.decoy_ratio import one_decoy_ratio
from xirtlike.formats.exports.export_context import SearchedModification, SearchProtocol
from xirtlike.formats.results.engines.plain import ANY_TABLE
from xirtlike.formats.results.folders import Sources
from xirtlike.formats.text.files import read_text
from xirtlike.jobs.results import listed_inputs
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import MANIFEST
from xirtlike.search.settings import SearchSettings, parse_tolerance, tokens_and_sites
from xirtlike.stored.result_folder import RunTables, read_stored_table
from xirtlike.stored.summary import Summary, read_summary

SEARCH_WARNINGS = "warnings.txt"  # in the folder of a search, one to a line

_DEFAULT_FRAGMENT_TOLERANCE = "20ppm"
# Whether the modifications of each setting are fixed.
_MODIFICATION_KEYS = {
    "fixed_modifications": True,
    "variable_modifications": False,
    "rare_modifications": False,
}


@dataclass(frozen=True)
class EarlierRun:
    """An input that `search`, `rescore`, `run` or `fdr` made.

    Attributes:
        summary: None for a search.
    """

    config: Config
    summary: Summary | None
    folder: Path | None


def earlier_runs(results: Sources | RunTables) -> list[EarlierRun]:
    """One for each input, if all are our runs, their folders or their `csms.csv`."""
    runs = []
    for entry in listed_inputs(results):
        if isinstance(entry, RunTables):
            runs.append(EarlierRun(stored_config(entry), entry.summary, entry.folder))
        elif isinstance(entry, Path) and (folder := _own_folder(entry)):
            config = load_config(folder / "config.yaml")
            runs.append(EarlierRun(config, _summary_if_any(folder), folder))
        else:
            return []
    return runs


def stored_config(results: RunTables) -> Config:
    """The settings of a run; the defaults if it has none."""
    saved = results.folder / "config.yaml" if results.folder else None
    if results.attachments is None and saved and saved.is_file():
        return load_config(saved)  # a fault is then reported with the file's name
    return load_config(yaml.safe_load(results.config_yaml))


def with_earlier_search(config: Config, earlier: list[EarlierRun]) -> Config:
    """Fill the gaps of a configuration with what the earlier runs agree on.

    That is the `search` section, a FASTA file that still exists, and a decoy ratio
    that the user declared. That of our search is in its table alone.
    """
    if not earlier:
        return config
    configs = [run.config for run in earlier]
    inherited = {}
    search = _agreed([each.search.model_dump() for each in configs])
    if search.get("crosslinker") is not None:
        stated = config.search.model_dump(exclude_unset=True, exclude_defaults=True)
        inherited["search"] = search | stated
    fasta = _agreed([each.input.model_dump() for each in configs]).get("fasta")
    if config.input.fasta is None and fasta and Path(fasta).is_file():
        inherited["input"] = {"fasta": fasta}
    ratios = {each.fdr.decoys_per_target for each in configs}
    if config.fdr.decoys_per_target is None and ratios != {None}:
        declared = one_decoy_ratio(ratio or 1 for ratio in ratios)
        inherited["fdr"] = {"decoys_per_target": declared}
    return load_config(config, None, **inherited)


def engine_names(read_as: list[str], earlier: list[EarlierRun]) -> list[str]:
    """Whose matches were read. A run remembers what its table does not say."""
    remembered = {
        name for run in earlier if run.summary for name in run.summary.engines
    }
    if not remembered:
        return read_as
    return sorted(remembered | set(read_as) - {ANY_TABLE.name})


def search_calibration(earlier: list[EarlierRun]) -> pd.DataFrame:
    """The mass errors that our search measured in the earlier runs, if any."""
    files = _files_of(earlier, "calibration.csv")
    if not files:
        return pd.DataFrame()
    return pd.concat(map(read_stored_table, files), ignore_index=True)


def search_warnings(earlier: list[EarlierRun]) -> list[str]:
    """What our search warned of, which holds for whatever is made of its matches."""
    texts = [read_text(path).decode() for path in _files_of(earlier, SEARCH_WARNINGS)]
    return list(filter(None, "\n".join(texts).splitlines()))


def _files_of(earlier: list[EarlierRun], name: str) -> list[Path]:
    paths = [run.folder / name for run in earlier if run.folder]
    return list(filter(Path.is_file, paths))


def _agreed(sections: list[dict[str, Any]]) -> dict[str, Any]:
    first, *others = sections
    return {
        key: value
        for key, value in first.items()
        if all(other[key] == value for other in others)
    }


def _own_folder(path: Path) -> Path | None:
    folder = path.parent if path.name == "csms.csv" else path

    def holds(name: str) -> bool:
        return os.path.isfile(folder / name)  # noqa: PTH113 (it never raises)

    has_results = holds("csms.csv") and holds("config.yaml")
    # Files of those two names could be the user's own.
    is_ours = holds(MANIFEST) or holds("summary.json")
    return folder if has_results and is_ours else None


def _summary_if_any(folder: Path) -> Summary | None:
    try:
        summary = read_summary(folder)
    except InputError:  # the matches can be read without it
        return None
    return summary if isinstance(summary, Summary) else None


def stated_protocol(search: SearchSettings) -> SearchProtocol:
    """Only stated settings count: a default may not be what another engine searched."""
    if search.crosslinker is None:
        return SearchProtocol()
    stated = search.model_fields_set

    enzymes = []
    if "enzyme" in stated:
        enzymes = search.enzyme.split("+")
    precursor_tolerance = None
    if "precursor_ppm" in stated:
        precursor_tolerance = (search.precursor_ppm, "ppm")
    fragment_tolerance = None
    if "fragment_tolerance" in stated:
        text = search.fragment_tolerance or _DEFAULT_FRAGMENT_TOLERANCE
        ppm, daltons = parse_tolerance(text)
        fragment_tolerance = (ppm, "ppm") if ppm else (daltons, "Da")
    modifications = []
    for key, is_fixed in _MODIFICATION_KEYS.items():
        if key not in stated:
            continue
        for token, site in tokens_and_sites(getattr(search, key)):
            modifications.append(SearchedModification(token, site, is_fixed))

    return SearchProtocol(
        enzymes=tuple(enzymes),
        missed_cleavages=search.missed_cleavages,
        precursor_tolerance=precursor_tolerance,
        fragment_tolerance=fragment_tolerance,
        modifications=tuple(modifications),
    )
