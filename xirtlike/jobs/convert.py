"""Any engine's result as our table, or as another tool's input."""

import math
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, get_crosslinker
from xirtlike.config import Config, ConfigSource, config_inputs, load_config
from xirtlike.fdr.homomultimers import peptides_overlap, residue_pair_flags
from xirtlike.formats.exports.alphalink import write_alphalink
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.mzid import write_mzid
from xirtlike.formats.exports.pin import write_pin
from xirtlike.formats.exports.xi import write_xifdr, write_xiview
from xirtlike.formats.results.folders import Sources
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.provenance import earlier_runs, stated_protocol, with_earlier_search
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings
from xirtlike.stored.result_folder import Results, read_results

_WRITERS: dict[str, Callable[[pd.DataFrame, Path, ExportContext], None]] = {
    "csv": lambda matches, path, context: write_table(matches, path),
    "xifdr": write_xifdr,
    "xiview": write_xiview,
    "mzid": write_mzid,
    "pin": write_pin,
    "alphalink": write_alphalink,
}
_ENDINGS = {".mzid": "mzid", ".pin": "pin"}
# A run saves a `search` section whichever engine searched. Only ours writes these.
_OWN_SEARCH_COLUMNS = {"MatchType", "IsotopeError"}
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
    """Read search results, and write them as our table or for another tool.

    Args:
        results: Result files of any engine, folders or DataFrames, or a finished run.
            A folder that xirtlike wrote brings its FDR cut, its FASTA file and its
            search settings along.
        output: The file to write. Without one, nothing is written.
        config: A `Config`, a mapping or a YAML file.
        to: The format: csv (our table), xifdr, xiview, mzid, pin or alphalink. By
            default the ending `.mzid` or `.pin` decides; any other gives our table.
        spectra: The searched peak lists, for retention times and for mzIdentML's
            references to spectra.
        fasta: The searched proteins, for missing positions and for mzIdentML's
            sequences. For alphalink, the chains to model.
        crosslinker: Its name or its mass in daltons, where the results do not give it.

    Returns:
        The table of matches with every row, whatever the format could hold.

    Raises:
        InputError: The input cannot be read, lacks what the format needs, or would be
            overwritten.
    """
    sources = results.csms if isinstance(results, Results) else results
    given = load_config(config)
    if fasta:
        given = load_config(given, input={"fasta": fasta})
    config = with_earlier_search(given, earlier_runs(results))
    target = _format_name(to, Path(output or ""))
    peak_lists = spectrum_files(spectra)
    linker = _named_linker(crosslinker, config.search)
    check_output_file(output, [sources, peak_lists, config_inputs(config)])

    matches = _read(sources, config, spectra, target)
    if output is None:
        return matches

    is_own_search = _OWN_SEARCH_COLUMNS.issubset(matches.columns)
    search = config.search if is_own_search else given.search
    context = ExportContext(
        fdr_cut=_fdr_cut(results, config),
        crosslinker=linker,
        fasta=Path(config.input.fasta) if config.input.fasta else None,
        peak_lists=tuple(peak_lists),
        protocol=stated_protocol(search),
        residue_pairs=_residue_pairs(results) if target == "alphalink" else None,
    )
    with atomic_file(output) as staged:
        _WRITERS[target](matches, staged, context)
    log.info("Wrote %s.", output)
    return matches


def _format_name(to: str | None, output: Path) -> str:
    """Choose the key of `_WRITERS`.

    Args:
        to: The format that the user named, if any.
        output: The file to write, whose ending decides otherwise.
    """
    ending = output.suffix.lower()
    if ending in (".gz", ".xlsx", ".parquet"):
        raise InputError(
            f"Cannot write {output}: the output is plain text. End its name in .csv, "
            ".mzid or .pin."
        )
    if not to:
        return _ENDINGS.get(ending, "csv")
    if to.lower() not in _WRITERS:
        raise InputError(
            f"There is no format '{to}' to convert to. Choose one of "
            f"{', '.join(_WRITERS)}."
        )
    return to.lower()


def _named_linker(
    crosslinker: str | float | None, search: SearchSettings
) -> Crosslinker | float | None:
    """Resolve `--crosslinker`.

    Args:
        crosslinker: A name or a mass in daltons.
        search: Gives the linker if that is None.
    """
    if crosslinker is None:
        return search.linker() if search.crosslinker else None
    text = str(crosslinker)
    try:
        mass = float(text.replace(",", "."))
    except ValueError:
        return get_crosslinker(text)
    if not math.isfinite(mass) or abs(mass) > MAX_LINKER_MASS:
        raise InputError(
            f"--crosslinker {crosslinker} is not a linker's mass. Give it in daltons, "
            "as 138.068."
        )
    return mass


def _read(
    sources: Sources, config: Config, spectra: Paths, target: str
) -> pd.DataFrame:
    """Read the table of matches.

    Args:
        sources: The results.
        config: Says how to read them.
        spectra: The peak lists, for retention times.
        target: The format that they are read for.
    """
    settings = config.input
    # AlphaLink's FASTA file is a choice of chains, in which most peptides need not be.
    if target == "alphalink":
        settings = settings.model_copy(update={"fasta": None})
    return read_matches(
        sources,
        settings,
        dimensions=config.measured,
        spectra=spectra,
        crosslinker=config.search.linker_if_named(),
        fixed_modifications=config.search.fixed_modifications,
    )


def _fdr_cut(results: Sources | Results, config: Config) -> float:
    """Choose the q-value up to which a row is accepted.

    Args:
        results: A finished run has a cut of its own.
        config: A cut that it states goes before that one.
    """
    if "cut" in config.fdr.model_fields_set:
        return config.fdr.cut
    if isinstance(results, Results):
        return results.summary.fdr_cut
    folder = (earlier_runs(results) and earlier_runs(results)[0].folder) or None
    if folder is not None:
        config = load_config(folder / "config.yaml")
    return config.fdr.cut


def _residue_pairs(results: Sources | Results) -> pd.DataFrame | None:
    """The residue pairs, with `homomultimeric`; None without a finished run."""
    if not isinstance(results, Results):
        folder = (earlier_runs(results) and earlier_runs(results)[0].folder) or None
        if folder is None or not (folder / "residue_pairs.csv").is_file():
            return None
        results = read_results(folder)
    # Not every stored run has the flag.
    csms = results.csms.assign(homomultimeric=peptides_overlap(results.csms))
    flags = residue_pair_flags(results.residue_pairs, csms, results.summary.fdr_cut)
    return results.residue_pairs.assign(homomultimeric=flags)
