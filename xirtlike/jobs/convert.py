"""Any engine's result as our table, or as another tool's input."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, get_crosslinker
from xirtlike.config import Config, ConfigSource, config_inputs
from xirtlike.fdr.decoy_ratio import stated_decoy_ratio
from xirtlike.fdr.homomultimers import peptides_overlap, residue_pair_flags
from xirtlike.formats.exports.alphalink import write_alphalink
from xirtlike.formats.exports.common import DECOY_RATIO, text_in
from xirtlike.formats.exports.cytoscape import write_cytoscape
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.exports.mzid import write_mzid
from xirtlike.formats.exports.pin import write_pin
from xirtlike.formats.exports.xi import write_xifdr, write_xiview
from xirtlike.formats.results.folders import Sources
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.options import warn_of_unused, with_options
from xirtlike.jobs.provenance import (
    EarlierRun,
    earlier_runs,
    stated_protocol,
    with_earlier_search,
)
from xirtlike.jobs.results import read_results, result_sources
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import SEARCH_FOLDER, atomic_file, check_output_file
from xirtlike.runtime.paths import given_path
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings
from xirtlike.stored.result_folder import RunTables


class _Format(NamedTuple):
    """How a format is written.

    Attributes:
        unused: The options that mean nothing to it.
        of_links: It holds the higher levels of a finished run, and not matches.
    """

    write: Callable[[pd.DataFrame, Path, ExportContext], None]
    unused: tuple[str, ...] = ()
    of_links: bool = False


_FORMATS = {
    "csv": _Format(lambda matches, path, _: write_table(matches, path), ("fdr",)),
    "xifdr": _Format(write_xifdr, ("fdr",)),
    "xiview": _Format(write_xiview),
    "mzid": _Format(write_mzid),
    "pin": _Format(write_pin, ("fdr", "spectra", "crosslinker")),
    "alphalink": _Format(write_alphalink, ("spectra", "crosslinker"), of_links=True),
    "cytoscape": _Format(
        write_cytoscape, ("spectra", "crosslinker", "fasta"), of_links=True
    ),
}
_ENDINGS = {".mzid": "mzid", ".pin": "pin"}
# The program that opens such a file would go by its ending, and fail.
_FOREIGN_ENDINGS = (
    *(".gz", ".zip", ".xls", ".xlsx", ".parquet", ".json"),
    *(".sif", ".graphml", ".xgmml", ".gml", ".cyjs", ".cys"),
)
# A run saves a `search` section whichever engine searched. Only ours writes these.
_OWN_SEARCH_COLUMNS = {"MatchType", "IsotopeError"}
_PEAK_LIST_FOLDER = "peak_lists"
MAX_LINKER_MASS = 5000  # Da


def convert(
    results: Sources | RunTables,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    to: str | None = None,
    spectra: Paths = (),
    fasta: str | Path | None = None,
    crosslinker: str | float | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Read search results, and write them as our table or for another tool.

    Args:
        results: Result files of any engine, patterns, folders or DataFrames, or a
            finished run. A run or a folder that xirtlike wrote brings its FDR, its
            FASTA file, its search settings and its decoy ratio along.
        output: The file to write. Without one, nothing is written.
        config: A `Config`, a mapping or a YAML file. The keywords go before it.
        to: The format: csv (our table), xifdr, xiview, mzid, pin, alphalink or
            cytoscape. By default the ending `.mzid` or `.pin` decides; any other gives
            our table.
        spectra: The searched peak lists, for retention times and for mzIdentML's
            references to spectra.
        fasta: The searched proteins, for positions and for mzIdentML's sequences. For
            alphalink, the chains to model.
        crosslinker: Its name or its mass in daltons, where the results do not give it.
        fdr: The FDR at which a row passes, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: Nothing here is random.
        threads: None uses every core.

    Returns:
        The table of matches with every row, whatever the format could hold.

    Raises:
        InputError: The input cannot be read, lacks what the format needs, or would be
            overwritten.
    """
    output = given_path(output)
    name = _format_name(to, output or Path())
    kind = _FORMATS[name]
    stated = {
        "fdr": fdr,
        "spectra": spectra,
        "crosslinker": crosslinker,
        "fasta": fasta,
    }
    warn_of_unused(f"on the format {name}", **{key: stated[key] for key in kind.unused})
    given = with_options(
        config, preset, fasta=fasta, fdr=fdr, seed=seed, threads=threads
    )
    earlier = earlier_runs(results)
    config = with_earlier_search(given, earlier)
    peak_lists = spectrum_files(spectra)
    linker = _named_linker(crosslinker, config.search)
    sources = result_sources(results)
    check_output_file(output, (sources, peak_lists, config_inputs(config)))

    run = _finished_run(results, earlier) if kind.of_links and output else None
    matches = run.csms if run else _read(sources, config, peak_lists, linker, kind)
    ratio = stated_decoy_ratio(matches) or _decoy_ratio(config, earlier)
    if ratio != 1:
        matches = matches.assign(**{DECOY_RATIO: ratio})
    if name == "csv" and crosslinker is not None:
        matches = _with_linker(matches, linker)
    if output is None:
        return matches
    if name in ("xiview", "mzid") and "q_value" not in matches:
        warn_of_unused("on results without q-values", fdr=fdr)

    is_own_search = _OWN_SEARCH_COLUMNS.issubset(matches.columns)
    context = ExportContext(
        fdr_cut=_fdr_cut(config, earlier),
        decoys_per_target=ratio,
        crosslinker=linker,
        fasta=Path(config.input.fasta) if config.input.fasta else None,
        peak_lists=tuple(peak_lists),
        protocol=stated_protocol(config.search if is_own_search else given.search),
        residue_pairs=_residue_pairs(run) if run else None,
        ppis=run.ppis if run else None,
    )
    with atomic_file(output) as staged:
        kind.write(matches, staged, context)
    log.info("Wrote %s.", output)
    if name in ("xifdr", "xiview", "mzid"):
        _tell_of_peak_lists(matches, earlier)
    return matches


def _format_name(to: str | None, output: Path) -> str:
    ending = output.suffix.lower()
    if ending in _FOREIGN_ENDINGS:
        raise InputError(
            f"Cannot write {output}: the output is plain text. End its name in .csv, "
            ".mzid or .pin."
        )
    name = (to or _ENDINGS.get(ending, "csv")).lower()
    if ending == ".tsv" and name not in ("pin", "alphalink", "mzid"):
        log.warning("%s gets commas between its cells, despite its name.", output.name)
    if name not in _FORMATS:
        raise InputError(
            f"There is no format '{to}' to convert to. Choose one of "
            f"{', '.join(_FORMATS)}."
        )
    return name


def _named_linker(
    crosslinker: str | float | None, search: SearchSettings
) -> Crosslinker | float | None:
    """Resolve a name or a mass in daltons; without either, the settings' linker."""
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


def _with_linker(
    matches: pd.DataFrame, linker: Crosslinker | float | None
) -> pd.DataFrame:
    """Write the name or the mass that the user gave into the links that have none."""
    is_unnamed = matches["LinkPos2"].notna() & (matches["Crosslinker"] == "")
    if not is_unnamed.any():
        log.warning("--crosslinker changes no row, since each link names its own.")
        return matches
    if isinstance(linker, Crosslinker):
        names = matches["Crosslinker"].mask(is_unnamed, linker.name)
        return matches.assign(Crosslinker=names)
    return matches.assign(CrosslinkerModMass=linker_masses(matches, linker))


def _read(
    sources: Sources,
    config: Config,
    spectra: Paths,
    linker: Crosslinker | float | None,
    kind: _Format,
) -> pd.DataFrame:
    settings = config.input
    # AlphaLink's FASTA file is a choice of chains, in which most peptides need not be.
    if kind.of_links:
        settings = settings.model_copy(update={"fasta": None})
    return read_matches(
        sources,
        settings,
        dimensions=config.measured,
        spectra=() if "spectra" in kind.unused else spectra,
        crosslinker=linker if isinstance(linker, Crosslinker) else None,
        fixed_modifications=config.search.fixed_modifications,
    )


def _finished_run(
    results: Sources | RunTables, earlier: list[EarlierRun]
) -> RunTables | None:
    if isinstance(results, RunTables):
        return results
    if len(earlier) == 1 and (folder := earlier[0].folder):
        return read_results(folder) if (folder / "ppis.csv").is_file() else None
    return None


def _fdr_cut(config: Config, earlier: list[EarlierRun]) -> float:
    """A stated cut goes before that of a finished run."""
    if "cut" in config.fdr.model_fields_set or not earlier:
        return config.fdr.cut
    return min(
        run.summary.fdr_cut if run.summary else run.config.fdr.cut for run in earlier
    )


def _decoy_ratio(config: Config, earlier: list[EarlierRun]) -> float:
    """As declared, or else as a finished run detected it."""
    if config.fdr.decoys_per_target:
        return config.fdr.decoys_per_target
    if len(earlier) == 1 and earlier[0].summary and earlier[0].summary.fdr:
        return earlier[0].summary.fdr.decoys_per_target
    return 1


def _residue_pairs(run: RunTables) -> pd.DataFrame:
    # Not every stored run has the flag.
    csms = run.csms.assign(homomultimeric=peptides_overlap(run.csms))
    flags = residue_pair_flags(run.residue_pairs, csms, run.summary.fdr_cut)
    return run.residue_pairs.assign(homomultimeric=flags)


def _tell_of_peak_lists(matches: pd.DataFrame, earlier: list[EarlierRun]) -> None:
    """Say where the peak lists are that our search wrote, if the export names them."""
    named = set(text_in(matches, "PeakListFileName").unique())
    for folder in filter(None, (run.folder for run in earlier)):
        for search in (folder, folder / SEARCH_FOLDER):
            place = search / _PEAK_LIST_FOLDER
            if any(file.name in named for file in place.glob("*")):
                log.info("It points to the peak lists in %s; upload them too.", place)
