"""What the folders that xirtlike wrote remember of the steps before: the search, its database, the FDR."""

from pathlib import Path

import pandas as pd

from xirtlike.config import Config, load_config
from xirtlike.formats.results.folders import Sources
from xirtlike.runtime.manifest import MANIFEST


def own_folder(results: Sources) -> Path | None:
    """The folder, if `results` is one that `search`, `rescore`, `run` or `fdr` wrote, or its `csms.csv`."""
    entries = (
        [results] if isinstance(results, str | Path | pd.DataFrame) else list(results)
    )
    if len(entries) != 1 or isinstance(entries[0], pd.DataFrame):
        return None
    path = Path(entries[0])
    folder = path.parent if path.name == "csms.csv" else path
    has_results = (folder / "csms.csv").is_file() and (folder / "config.yaml").is_file()
    # Files of these two names could be the user's own.
    is_ours = (folder / MANIFEST).is_file() or (folder / "summary.json").is_file()
    return folder if has_results and is_ours else None


def with_earlier_search(config: Config, results: Sources) -> Config:
    """Complete a configuration from that of the folder which the results are in.

    Args:
        config: The configuration of this command. What it says stays.
        results: The command's input.

    Returns:
        The configuration with the earlier `search` section wherever it has a default, and with the
        earlier `input.fasta` if it names none and that file is still there.
    """
    folder = own_folder(results)
    if folder is None:
        return config
    earlier = load_config(folder / "config.yaml")
    inherited = {}
    if earlier.search.crosslinker is not None:
        stated = config.search.model_dump(exclude_unset=True, exclude_defaults=True)
        inherited["search"] = earlier.search.model_dump() | stated
    if (
        config.input.fasta is None
        and earlier.input.fasta
        and Path(earlier.input.fasta).is_file()
    ):
        inherited["input"] = {"fasta": earlier.input.fasta}
    return load_config(config, None, **inherited)
