"""Checking a finished run against entrapment proteins, a structure and known interactions."""

from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs, load_config
from xirtlike.formats.reference.fasta import read_fasta, write_fasta
from xirtlike.formats.reference.interactions import read_aliases, read_interactions
from xirtlike.formats.reference.structure import read_structure, write_viewer_scripts
from xirtlike.jobs.finished import run_config, run_config_text, write_tables
from xirtlike.report.blocks import Check, Section
from xirtlike.report.entrapment import entrapment_section
from xirtlike.report.page import write_report
from xirtlike.report.validation import interactions_section, structure_section
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file, claim_folder
from xirtlike.stored.result_folder import Results, read_results
from xirtlike.studies.validation.distances import measure_distances
from xirtlike.studies.validation.entrapment import check_entrapment
from xirtlike.studies.validation.entrapment_database import marked, match_proteins, traits, without_homologues
from xirtlike.studies.validation.known import compare_with_known
from xirtlike.studies.validation.settings import ValidationSettings

_NEEDS = {
    "entrapment": "No protein is marked as entrapment. Search a database from `xirtlike entrapment`, "
    "or say how yours are named with --entrapment TEXT.",
    "structure": "To measure the links on a structure, give --structure FILE (PDB or mmCIF).",
    "interactions": "To look up the protein pairs, give --interactions FILE (STRING or APID).",
}


def validate(
    results: Results | str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    structure: str | Path | None = None,
    interactions: pd.DataFrame | str | Path | None = None,
    aliases: str | Path | None = None,
    fasta: str | Path | None = None,
) -> dict[str, pd.DataFrame]:
    """Run every check that the arguments allow on a run, or on the folder of one.

    Returns the tables of those checks, named as their CSV files: `entrapment` and `entrapment_matches`,
    `distances` and `chains`, `interactions`. With `output`, usually the run's own folder, they are written
    to validation/ there, and the report gains their sections.
    """
    if aliases and interactions is None:
        raise InputError(
            "--aliases names the proteins of an interaction file. Give that with --interactions."
        )
    inputs = [structure, interactions, aliases, fasta]
    target = claim_folder(output, "validate", inputs, ["validation/interactions.csv"])
    run, folder = (results, None) if isinstance(results, Results) else (read_results(results), Path(results))
    resolved = run_config(config, folder)
    settings, proteins = resolved.validation, read_fasta(fasta) if fasta else []
    tables: dict[str, pd.DataFrame] = {}
    sections = {}
    if entrapment := check_entrapment(run, proteins, settings):
        tables |= {"entrapment": entrapment.estimates, "entrapment_matches": entrapment.hits}
        sections["entrapment"] = [entrapment_section(entrapment, run.summary)]
    elif settings.entrapment_marker != ValidationSettings().entrapment_marker:
        raise InputError(
            f"No protein of the result has '{settings.entrapment_marker}' in its name. Check the text; "
            "if only the FASTA's headers have it, give that file with --fasta."
        )
    if structure:
        distances = measure_distances(run, read_structure(structure), proteins, settings, resolved.seed)
        tables |= {"distances": distances.links, "chains": distances.chains}
        sections["structure"] = [structure_section(distances, run.summary)]
    if interactions is not None:
        source = "the table given" if isinstance(interactions, pd.DataFrame) else Path(interactions).name
        known, other_names = read_interactions(interactions), read_aliases(aliases) if aliases else None
        overlap = compare_with_known(run, known, source, other_names, proteins, settings, resolved.seed)
        tables["interactions"] = overlap.pairs
        sections["interactions"] = [interactions_section(overlap, run.summary)]
    _tell(sections)
    if target is not None and sections:
        with target.staged() as staged:
            _write_checks(tables, staged / "validation")
            write_report(run, run_config_text(folder, resolved), staged, folder or target.path, sections)
        log.info("Added to %s.", target.path / "report.html")
    return tables


def build_entrapment(
    fasta: str | Path,
    foreign: str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
) -> pd.DataFrame:
    """Match each protein of `fasta` with an unrelated one of `foreign`, a species that is not in the sample.

    Returns a row per match. With `output`, writes a FASTA to search: the sample, then the marked entrapment.
    """
    resolved = load_config(config)
    marker = resolved.validation.entrapment_marker
    check_output_file(output, [fasta, foreign, config_inputs(resolved)])
    sample, offered = read_fasta(fasta), read_fasta(foreign)
    if already := next((protein for protein in sample if marker.upper() in protein.header.upper()), None):
        raise InputError(
            f"{fasta} already has entrapment proteins, such as {already.accession}. Give one without."
        )
    candidates = without_homologues(offered, sample)
    if not candidates:
        raise InputError(
            f"Every protein of {foreign} shares peptides with {fasta}. Choose a distant species."
        )
    matched, chosen = zip(*match_proteins(sample, candidates, resolved.seed), strict=True)
    entrapment = [marked(protein, marker) for protein in chosen]
    ratio = traits(chosen)[["K", "R"]].sum(axis=None) / max(traits(sample)[["K", "R"]].sum(axis=None), 1)
    log.info(
        "Left out %d of %d foreign proteins as related. The %d chosen have %.2f times the sample's K and R.",
        *(len(offered) - len(candidates), len(offered), len(chosen), ratio),
    )
    if not 0.9 < ratio < 1.1:
        log.warning(
            "The entrapment is %.2f times the sample's size. Give validate this FASTA with --fasta.", ratio
        )
    if output is not None:
        with atomic_file(output) as path:
            write_fasta([*sample, *entrapment], path)
    names = {
        "protein": [one.accession for one in matched],
        "entrapment": [one.accession for one in entrapment],
    }
    return pd.concat([pd.DataFrame(names), traits(matched), traits(chosen).add_prefix("entrapment_")], axis=1)


def _tell(sections: dict[str, list[Section]]) -> None:
    for (section,) in sections.values():
        for check in (block for block in section.blocks if isinstance(block, Check)):
            (log.warning if check.outcome in ("failed", "caution") else log.info)("%s", check.text)
    if not sections:
        log.warning("Nothing could be checked, so the report is unchanged.")
    for name, need in _NEEDS.items():
        if name not in sections:
            log.info("%s", need)


def _write_checks(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    write_tables(tables, folder)
    if "distances" in tables:
        links = tables["distances"]
        write_viewer_scripts(links[links["after"] & links["distance"].notna()], folder)
