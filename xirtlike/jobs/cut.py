"""A finished run at another FDR, without learning again."""

from dataclasses import replace
from pathlib import Path

from xirtlike.config import Config, ConfigSource, dump_config, load_config
from xirtlike.fdr.accepted import apply_cut
from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.items import LEVELS
from xirtlike.jobs.delivery import deliver, doubts, run_id
from xirtlike.jobs.link_details import with_link_details
from xirtlike.jobs.options import warn_of_unused, with_options
from xirtlike.jobs.provenance import stored_config
from xirtlike.jobs.results import Results, read_results
from xirtlike.runtime.console import log, recorded_warnings
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import read_manifest
from xirtlike.runtime.output import SEARCH_FOLDER, OutputFolder, claim_folder
from xirtlike.runtime.paths import given_path, input_paths
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.annotated_spectra import StoredSpectra
from xirtlike.stored.result_folder import loaded_attachments
from xirtlike.stored.summary import Summary


@writes_folder
def cut_results(
    results: Results | str | Path,
    output: str | Path | None = None,
    *,
    fdr: float | str | None = None,
    spectra: Paths = (),
    config: ConfigSource = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Results:
    """Accept a finished run at another FDR. Its scores and q-values stay.

    Args:
        results: A run, or its folder.
        output: A folder for the whole run, which may be its own. None writes nothing.
            What `explain` and `validate` added is of the earlier FDR, and is not kept.
        fdr: Such as 0.05 or "5%".
        spectra: The peak lists, so that the report shows the links that are new too.
        config: A `Config`, a mapping or a YAML file, of which only `fdr.cut` counts.
        preset: Has no effect, like `seed` and `threads`: nothing is learned.
        seed: See `preset`.
        threads: See `preset`.

    Returns:
        The run, with the counts and cautions of that FDR.

    Raises:
        InputError: No FDR is given, or a folder cannot be read or written.
    """
    asked = with_options(config, fdr=fdr, threads=threads).fdr
    if "cut" not in asked.model_fields_set:
        raise InputError("No FDR is given. Add one, as in --fdr 5%.")
    warn_of_unused("as nothing is learned again", preset=preset, seed=seed)
    spectra = input_paths(spectra)
    with recorded_warnings() as warnings:
        run = read_results(results)
        folder = _claimed(given_path(output), run, spectra)
        for warning in _lasting_warnings(run.summary):
            log.warning("%s", warning)
        settings = _settings(run, asked.cut)
        finished = _cut(run, settings)
        attachments = loaded_attachments(run)
        shown = _viewer_spectra(finished, attachments.spectra, spectra, settings)
        finished = replace(finished, attachments=replace(attachments, spectra=shown))
        return deliver(finished, folder, warnings)


def _claimed(output: Path | None, run: Results, spectra: Paths) -> OutputFolder | None:
    """In its own folder the run replaces itself, under the command that made it."""
    if output is None:
        return None
    command = "fdr" if run.summary.command == "fdr" else "rescore"
    if run.folder and run.folder.exists() and output.samefile(run.folder):
        command = read_manifest(output).command or command
        return claim_folder(output, command, [spectra, output / SEARCH_FOLDER])
    return claim_folder(output, command, [spectra])


def _lasting_warnings(summary: Summary) -> list[str]:
    """Those that hold at any FDR."""
    of_the_cut = set(doubts(summary))
    if summary.fdr:
        of_the_cut |= {caution.text for caution in summary.fdr.cautions}
    return [warning for warning in summary.warnings if warning not in of_the_cut]


def _settings(run: Results, cut: float) -> Config:
    stored = stored_config(run)
    changes: dict[str, dict[str, object]] = {"fdr": {"cut": cut}}
    if "q_value_counted" not in run.csms:  # stored by a release that only counted
        changes["fdr"]["estimate"] = "counted"
    if stored.input.fasta and not Path(stored.input.fasta).is_file():
        changes["input"] = {"fasta": None}  # the tables have its names already
    return load_config(stored, None, **changes)


def _cut(run: Results, config: Config) -> Results:
    competition = set_up_competition(run.csms, config.fdr)
    fdr = apply_cut({level: getattr(run, level) for level in LEVELS}, competition)
    summary = run.summary | {
        "run_id": run_id(run.csms, config),
        "fdr_cut": config.fdr.cut,
        "counts": fdr.counts,
        "fdr": fdr.summary,
    }
    summary.pop("validation_warnings", None)
    tables = {level: getattr(fdr, level) for level in LEVELS}
    finished = replace(
        run,
        **tables,
        summary=Summary.of(summary),
        folder=None,
        config_yaml=dump_config(config),
    )
    return with_link_details(finished, config, competition.ratios)


def _viewer_spectra(
    results: Results, stored: StoredSpectra | None, spectra: Paths, config: Config
) -> StoredSpectra | None:
    from xirtlike.report.links.hierarchy import best_matches
    from xirtlike.report.links.viewer_spectra import annotate_best_matches

    if spectra:
        return annotate_best_matches(results, spectra, config.search)
    if stored is None:
        return None
    best = best_matches(results)["PSMID"].tolist()
    packed = {psmid: stored.packed[psmid] for psmid in best if psmid in stored.packed}
    skipped = {}
    if lacking := len(best) - len(packed):
        skipped["the run was cut again without --spectra"] = lacking
    return StoredSpectra(packed, len(best), skipped)
