"""What a job's inputs hold and what they lack, in the user's words, before it runs."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pandas as pd

from xirtlike.comparison.sample_sheet import read_sample_sheet
from xirtlike.config import Config
from xirtlike.formats.reference.decoy_proteins import read_target_proteins
from xirtlike.formats.results.reading import Purpose, read_with_engines
from xirtlike.formats.spectra import read_spectra, spectrum_files, spectrum_format
from xirtlike.jobs.pooling import group_by_search, read_folders
from xirtlike.jobs.provenance import earlier_runs, engine_names, with_earlier_search
from xirtlike.matches import is_crosslink
from xirtlike.runtime.wording import some_of


@dataclass(frozen=True)
class Recognised:
    """Facts by their headings, and a sentence on each thing that is missing."""

    facts: dict[str, str]
    missing: list[str] = field(default_factory=list)


def recognise_results(
    paths: list[Path], purpose: Purpose, config: Config, has_spectra: bool
) -> Recognised:
    """Read search results as the job will."""
    earlier = earlier_runs(paths)
    config = with_earlier_search(config, earlier)
    matches, read_as = read_with_engines(
        paths, config.input, dimensions=config.measured, purpose=purpose
    )
    crosslinks = matches[is_crosslink(matches)]
    linker = config.search.linker_if_named()
    linkers = [linker.name] if linker else _distinct(matches["Crosslinker"])
    facts = {
        "Engine": some_of(engine_names(read_as, earlier)),
        "Rows": f"{len(matches):,}, of which {len(crosslinks):,} are crosslinks",
        "Decoys": f"{(~crosslinks['isTT']).sum():,} of the crosslinks",
        "Runs": some_of(_distinct(matches["run"])) or "not named",
        "Linker": some_of(linkers) or "not named",
    }
    measured = _measured(matches, config)
    facts |= measured

    missing = []
    if purpose in ("fdr", "train") and not measured and not has_spectra:
        missing.append("There are no retention times. The spectra would give them.")
    if purpose == "fdr" and (matches["PepPos1"] == "").all():
        missing.append(
            "There are no positions in proteins. Residue pairs need the FASTA file."
        )
    return Recognised(facts, missing)


def recognise_spectra(paths: list[Path], needs_ms1: bool) -> Recognised:
    """Look at the start of each file alone, since they can hold gigabytes."""
    files = spectrum_files(paths)
    parts = [
        part for file in files for part in (file.iterdir() if file.is_dir() else [file])
    ]
    megabytes = sum(part.stat().st_size for part in parts) / 1e6
    facts = {
        "Files": some_of(file.name for file in files),
        "Format": some_of(sorted({spectrum_format(file) for file in files})),
        "Size": f"{megabytes:,.1f} MB",
    }
    lacking = []
    for file in files if needs_ms1 else ():
        first_scans = islice(read_spectra(file, None, with_peaks=False), 500)
        if not any(scan.ms_level == 1 for scan in first_scans):
            lacking.append(file.name)
    no_ms1 = f"Amounts need MS1 scans, and these start with none: {some_of(lacking)}."
    return Recognised(facts, [no_ms1] if lacking else [])


def recognise_fasta(path: Path, config: Config) -> Recognised:
    targets, decoys = read_target_proteins(path, config.input.decoy_prefix)
    text = f"{len(targets):,}" + (f", and {len(decoys):,} decoys" if decoys else "")
    return Recognised({"Proteins": text})


def recognise_folders(
    paths: list[Path], config: Config
) -> tuple[Recognised, list[str]]:
    """Tell how `compare` will take some folders. Also returns their runs."""
    searches = group_by_search(read_folders(list(paths), config))
    folders = [folder for search in searches for folder in search]
    runs = [run for folder in folders for run in folder.runs]
    engines = sorted({name for folder in folders for name in folder.engines})
    facts = {
        "Compared as": "samples" if len(searches) == 1 else "rival searches",
        "Engine": some_of(engines) or "not recorded",
        "Runs": some_of(runs),
    }
    return Recognised(facts), runs


def recognise_sheet(path: Path, runs: list[str]) -> Recognised:
    sheet = read_sample_sheet(path, runs)
    counts = sheet.conditions.value_counts(sort=False)
    samples = ", ".join(f"{count} of {name}" for name, count in counts.items())
    facts = {"Samples": samples, "Reference": sheet.reference}
    if sheet.others and counts.min() < 2:
        return Recognised(facts, ["A p-value needs two samples of each condition."])
    return Recognised(facts)


def _measured(matches: pd.DataFrame, config: Config) -> dict[str, str]:
    facts = {}
    for name, kind in config.measured.items():
        if name not in matches or matches[name].isna().all():
            continue
        values = matches[name]
        if kind == "fraction":
            facts[f"Fractions ({name})"] = f"{values.nunique()}"
        elif name == "rp":
            facts["Retention"] = f"{values.min():.0f} to {values.max():.0f} min"
        else:
            facts[name] = f"{values.min():g} to {values.max():g}"
    return facts


def _distinct(names: pd.Series) -> list[str]:
    return [name for name in names.unique() if name]
