"""xirtlike's own search, in sentences for the methods of a paper."""

from pathlib import PureWindowsPath
from typing import Any

from xirtlike.chemistry.modifications import MODIFICATIONS
from xirtlike.report.labels import counted, listed
from xirtlike.search.settings import SearchSettings, parse_tolerance
from xirtlike.stored.result_folder import RunTables

_SITE_NAMES = {
    "nterm": "protein N-terminus",
    "cterm": "protein C-terminus",
    "peptide_nterm": "peptide N-terminus",
    "peptide_cterm": "peptide C-terminus",
    "any": "any residue",
}


def describes_search(results: RunTables, config: dict[str, Any]) -> bool:
    """Whether xirtlike made all matches, and `config` holds the settings of that."""
    engines = results.summary.engines
    # A stored run may name no engine. No other search writes this column.
    is_ours = engines == ["xirtlike"] if engines else "MonoLinkIsomer" in results.csms
    search = config.get("search") or {}
    # The search fills this in, so without it the settings are only defaults.
    has_settings = search.get("missed_cleavages") is not None
    return is_ours and has_settings and search.get("crosslinker") is not None


def search_sentences(results: RunTables, config: dict[str, Any]) -> list[str]:
    search = SearchSettings.model_validate(config["search"])
    version = results.summary.versions["xirtlike"]
    fasta = (config.get("input") or {}).get("fasta")
    database = f" against {PureWindowsPath(fasta).name}" if fasta else ""
    decoys = counted(search.decoys_per_target or 1, "decoy peptide")
    fragments = "20 ppm (0.4 Da in ion trap scans)"
    if search.fragment_tolerance:
        ppm, daltons = parse_tolerance(search.fragment_tolerance)
        fragments = f"{ppm:g} ppm" if ppm else f"{daltons:g} Da"
    sentences = [
        f"Spectra were searched with xirtlike {version}{database}, with {decoys} for "
        "each target.",
        _linker_sentence(search),
        f"Proteins were digested in silico with {listed(search.enzyme.split('+'))}, "
        f"allowing {counted(search.missed_cleavages or 0, 'missed cleavage')} and "
        f"peptides of {search.min_length} to {search.max_length} residues.",
        *_modification_sentences(search),
        f"The tolerance was {search.precursor_ppm:g} ppm for precursors, with up to "
        f"{counted(search.isotope_errors, 'isotope error')}, and {fragments} for "
        "fragments.",
    ]
    has_joined_scans = "JoinedScans" in results.csms
    options = {
        "Where a run had enough confident matches, its m/z values were recalibrated "
        "on them.": search.recalibrate,
        "MS3 scans and second activations of a precursor were scored together with "
        "its first MS2 scan.": has_joined_scans,
        "Non-covalent peptide pairs competed for each spectrum.": search.noncovalent,
        "A second pass was limited to the proteins seen as linear peptides, if there "
        "were any.": search.second_pass,
    }
    return sentences + [sentence for sentence, was_used in options.items() if was_used]


def _linker_sentence(search: SearchSettings) -> str:
    linker = search.linker()
    ends = []
    for end in linker.ends:
        minor = f", less often {_sites(end.minor_sites)}" if end.minor_sites else ""
        ends.append(_sites(end.sites) + minor)
    sites = f"{ends[0]} at one end, and {ends[1]} at the other"
    if ends[0] == ends[1]:
        sites = ends[0]
    return f"The crosslinker was {linker.name} ({linker.mass:.4f} Da; {sites})."


def _modification_sentences(search: SearchSettings) -> list[str]:
    kinds = {
        "Fixed modifications were": search.fixed_modifications,
        f"Variable ones, up to {search.max_modifications} per peptide, were": (
            search.variable_modifications
        ),
        "A match could also have one of": search.rare_modifications,
    }
    sentences = []
    for opening, entries in kinds.items():
        if entries:
            sentences.append(f"{opening} {listed(map(_modification, entries))}.")
    return sentences


def _modification(entry: str) -> str:
    """`ox M` as `Oxidation (M)`."""
    token, *sites = entry.split()
    known = MODIFICATIONS.get(token)
    name = known.names[0] if known and known.names else token.strip("()")
    return f"{name} ({_sites(tuple(sites))})"


def _sites(sites: tuple[str, ...]) -> str:
    return ", ".join(_SITE_NAMES.get(site, site) for site in sites)
