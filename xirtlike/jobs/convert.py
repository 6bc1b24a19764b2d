"""Any engine's result as our table, or as another tool's input."""

import math
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, get_crosslinker
from xirtlike.config import Config, ConfigSource, config_inputs, load_config
from xirtlike.fdr.homomultimers import peptides_overlap, residue_pair_flags
from xirtlike.formats.exports.alphalink import write_alphalink
from xirtlike.formats.exports.context import (
    ExportContext,
    SearchedModification,
    SearchProtocol,
)
from xirtlike.formats.exports.mzid import write_mzid
from xirtlike.formats.exports.pin import write_pin
from xirtlike.formats.exports.xi import write_xifdr, write_xiview
from xirtlike.formats.results.folders import Sources
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.provenance import own_folder, with_earlier_search
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings, parse_tolerance
from xirtlike.stored.result_folder import Results, read_results

_WRITERS: dict[str, Callable[[pd.DataFrame, Path, ExportContext], None]] = {
    "csv": lambda matches, path, context: write_table(matches, path),
    "xifdr": write_xifdr,
    "xiview": write_xiview,
    "mzid": write_mzid,
    "pin": write_pin,
    "alphalink": write_alphalink,
}
_DEFAULT_FRAGMENT_TOLERANCE = "20ppm"
MAX_LINKER_MASS = 5000  # Da


def convert(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    to: str | None = None,
    spectra: Paths = (),
    fasta: str | Path | None = None,
    crosslinker: str | float | None = None,
) -> pd.DataFrame:
    """Read search results into the table of matches, and write it as ours or for another tool.

    Args:
        results: Result files of any engine, folders or DataFrames, or a finished run. A folder that
            xirtlike wrote brings its FDR cut, its FASTA file and its search settings along.
        output: The file to write. Without one, nothing is written.
        config: A `Config`, a mapping or a YAML file.
        to: The format: csv (our table), xifdr, xiview, mzid, pin or alphalink. By default the ending
            `.mzid` or `.pin` decides, and any other gives our table.
        spectra: The searched peak lists, for retention times and for mzIdentML's references to spectra.
        fasta: The searched proteins, for missing positions and for mzIdentML's sequences. For alphalink,
            the chains to model.
        crosslinker: Its name or its mass in daltons, where the results do not give it.

    Returns:
        The table of matches with every row, whatever the format could hold.

    Raises:
        InputError: The input cannot be read, lacks what the format needs, or would be overwritten.
    """
    run = results if isinstance(results, Results) else None
    sources = results.csms if isinstance(results, Results) else results
    given = (
        load_config(config, input={"fasta": fasta}) if fasta else load_config(config)
    )
    config = with_earlier_search(given, sources)
    target = _format_name(to, Path(output or ""))
    peak_lists = spectrum_files(spectra)
    linker = _named_linker(crosslinker, config.search)
    check_output_file(output, [sources, peak_lists, config_inputs(config)])

    # AlphaLink's FASTA file is a choice of chains, in which most peptides need not be.
    reading = (
        config.input.model_copy(update={"fasta": None})
        if target == "alphalink"
        else config.input
    )
    matches = read_matches(
        sources, reading, dimensions=config.measured, spectra=spectra
    )
    if output is None:
        return matches

    folder = own_folder(sources)
    if target == "alphalink" and folder and (folder / "residue_pairs.csv").is_file():
        run = read_results(folder)
    context = ExportContext(
        fdr_cut=_fdr_cut(config, run, folder),
        crosslinker=linker,
        fasta=Path(config.input.fasta) if config.input.fasta else None,
        peak_lists=tuple(peak_lists),
        protocol=_protocol(config.search if _is_own_search(matches) else given.search),
        residue_pairs=_flagged_residue_pairs(run)
        if run and target == "alphalink"
        else None,
    )
    with atomic_file(output) as staged:
        _WRITERS[target](matches, staged, context)
    log.info("Wrote %s.", output)
    return matches


def _format_name(to: str | None, output: Path) -> str:
    ending = output.suffix.lower()
    if ending in (".gz", ".xlsx", ".parquet"):
        raise InputError(
            f"Cannot write {output}: the output is plain text. End its name in .csv, .mzid or .pin."
        )
    if not to:
        return ending[1:] if ending in (".mzid", ".pin") else "csv"
    if to.lower() not in _WRITERS:
        raise InputError(
            f"There is no format '{to}' to convert to. Choose one of {', '.join(_WRITERS)}."
        )
    return to.lower()


def _named_linker(
    crosslinker: str | float | None, search: SearchSettings
) -> Crosslinker | float | None:
    if crosslinker is None:
        return search.linker() if search.crosslinker else None
    try:
        mass = float(str(crosslinker).replace(",", "."))
    except ValueError:
        return get_crosslinker(str(crosslinker))
    if not math.isfinite(mass) or abs(mass) > MAX_LINKER_MASS:
        raise InputError(
            f"--crosslinker {crosslinker} is not a linker's mass. Give it in daltons, as 138.068."
        )
    return mass


def _fdr_cut(config: Config, run: Results | None, folder: Path | None) -> float:
    """The cut that the user gives now, else that of the run."""
    if "cut" in config.fdr.model_fields_set:
        return config.fdr.cut
    if run:
        return run.summary.fdr_cut
    if folder:
        return load_config(folder / "config.yaml").fdr.cut
    return config.fdr.cut


def _flagged_residue_pairs(run: Results) -> pd.DataFrame:
    """Not every stored run has the flag."""
    csms = run.csms.assign(homomultimeric=peptides_overlap(run.csms))
    flags = residue_pair_flags(run.residue_pairs, csms, run.summary.fdr_cut)
    return run.residue_pairs.assign(homomultimeric=flags)


def _is_own_search(matches: pd.DataFrame) -> bool:
    """A run saves a `search` section whichever engine searched. Only our search writes these columns."""
    return {"MatchType", "IsotopeError"} <= set(matches.columns)


def _protocol(search: SearchSettings) -> SearchProtocol:
    """The search settings that are stated. Defaults are not, since they may not be what was searched."""
    if search.crosslinker is None:
        return SearchProtocol()
    stated = search.model_fields_set
    fragment_tolerance = None
    if "fragment_tolerance" in stated:
        ppm, daltons = parse_tolerance(
            search.fragment_tolerance or _DEFAULT_FRAGMENT_TOLERANCE
        )
        fragment_tolerance = (ppm, "ppm") if ppm else (daltons, "Da")
    modifications = []
    for key in ("fixed_modifications", "variable_modifications", "rare_modifications"):
        for entry in getattr(search, key) if key in stated else ():
            token, *sites = entry.split()
            is_fixed = key == "fixed_modifications"
            modifications += [
                SearchedModification(token, site, is_fixed) for site in sites
            ]
    return SearchProtocol(
        enzymes=tuple(search.enzyme.split("+")) if "enzyme" in stated else (),
        missed_cleavages=search.missed_cleavages,
        precursor_tolerance=search.precursor_ppm if "precursor_ppm" in stated else None,
        fragment_tolerance=fragment_tolerance,
        modifications=tuple(modifications),
    )
