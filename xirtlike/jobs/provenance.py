"""What a folder that xirtlike wrote remembers of its search and its database."""

from pathlib import Path

from xirtlike.config import Config, load_config
from xirtlike.formats.exports.export_context import SearchedModification, SearchProtocol
from xirtlike.formats.results.folders import Sources
from xirtlike.runtime.manifest import MANIFEST
from xirtlike.search.settings import SearchSettings, parse_tolerance, tokens_and_sites

_DEFAULT_FRAGMENT_TOLERANCE = "20ppm"
# Whether the modifications of each setting are fixed.
_MODIFICATION_KEYS = {
    "fixed_modifications": True,
    "variable_modifications": False,
    "rare_modifications": False,
}


def own_folder(results: Sources) -> Path | None:
    """Find the folder of an input that `search`, `rescore`, `run` or `fdr` wrote.

    Args:
        results: A command's input. It may name that folder, or its `csms.csv`.

    Returns:
        None for any other input, and for more than one.
    """
    if isinstance(results, list | tuple) and len(results) == 1:
        results = results[0]
    if not isinstance(results, str | Path):
        return None
    folder = Path(results)
    if folder.name == "csms.csv":
        folder = folder.parent

    def holds(name: str) -> bool:
        return (folder / name).is_file()

    has_results = holds("csms.csv") and holds("config.yaml")
    # Files of those two names could be the user's own.
    is_ours = holds(MANIFEST) or holds("summary.json")
    return folder if has_results and is_ours else None


def with_earlier_search(config: Config, results: Sources) -> Config:
    """Complete a configuration from that of the folder which the results are in.

    Args:
        config: The configuration of this command. What it says stays.
        results: The command's input.

    Returns:
        The configuration with the earlier `search` section wherever it has a default,
        and with the earlier `input.fasta` if it names none and that file still exists.
    """
    folder = own_folder(results)
    if folder is None:
        return config
    earlier = load_config(folder / "config.yaml")
    inherited = {}
    if earlier.search.crosslinker is not None:
        stated = config.search.model_dump(exclude_unset=True, exclude_defaults=True)
        inherited["search"] = earlier.search.model_dump() | stated
    fasta = earlier.input.fasta
    if config.input.fasta is None and fasta and Path(fasta).is_file():
        inherited["input"] = {"fasta": fasta}
    return load_config(config, None, **inherited)


def stated_protocol(search: SearchSettings) -> SearchProtocol:
    """Describe a search for an export.

    Args:
        search: Only the settings that were stated count, since a default may not be
            what another engine searched.
    """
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
