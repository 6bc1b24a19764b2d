"""Several result folders as one list with one FDR, unless they are rival searches."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from xirtlike.comparison.engine_agreement import same_runs
from xirtlike.config import Config, load_config
from xirtlike.fdr.accepted import cut_again
from xirtlike.fdr.items import LEVELS
from xirtlike.formats.results.reading import read_with_engines
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, run_from_file, run_key
from xirtlike.jobs.provenance import earlier_runs, engine_names, with_earlier_search
from xirtlike.jobs.rescore import analyse
from xirtlike.jobs.results import JobInput, Results, read_results
from xirtlike.runtime.console import log
from xirtlike.runtime.record import RunRecord
from xirtlike.stored.summary import Summary


@dataclass(frozen=True)
class ComparedFolder:
    """One input of `compare`.

    Attributes:
        name: Distinct among the inputs.
        finished: None for matches that have no FDR yet.
    """

    name: str
    source: JobInput
    matches: pd.DataFrame
    engines: list[str]
    finished: Results | None

    @property
    def runs(self) -> list[str]:
        return sorted(self.matches["run"].unique())


def read_folders(inputs: list[JobInput], config: Config) -> list[ComparedFolder]:
    """Open finished runs, and read anything else as an engine's result; each once."""
    distinct = {
        entry.resolve() if isinstance(entry, Path) else id(entry): entry
        for entry in inputs
    }
    inputs = list(distinct.values())
    folders = []
    for name, source in zip(_distinct_names(inputs), inputs, strict=True):
        finished = source if isinstance(source, Results) else None
        if isinstance(source, Path) and (source / "summary.json").is_file():
            finished = read_results(source)
        if finished:
            matches, engines = finished.csms, finished.summary.engines
        else:
            matches, read_as = read_with_engines(
                source, config.input, dimensions=config.measured, purpose="fdr"
            )
            engines = engine_names(read_as, earlier_runs(source))
        # A table that names no run is one run.
        matches = matches.assign(run=matches["run"].replace("", name))
        folders.append(ComparedFolder(name, source, matches, engines, finished))
    return folders


def group_by_search(folders: list[ComparedFolder]) -> list[list[ComparedFolder]]:
    """Gather the folders that can be pooled: those of one engine, on different runs."""
    groups: list[list[ComparedFolder]] = []
    for folder in folders:
        for group in groups:
            if not any(_are_rivals(folder, other) for other in group):
                group.append(folder)
                break
        else:
            groups.append([folder])
    return [_with_distinct_runs(group) for group in groups]


def own_list(folders: list[ComparedFolder]) -> Results | None:
    """The finished run that can be taken as it is; None if there is pooling to do."""
    only = folders[0].finished if len(folders) == 1 else None
    # A folder of an earlier release has no ids to join its levels by.
    return only if only and "residue_pair_id" in only.csms else None


def one_list(
    folders: list[ComparedFolder], config: Config, record: RunRecord
) -> tuple[Results, Config]:
    """One FDR over all the folders, and the configuration completed from theirs."""
    config = _inherited(config, folders)
    if own := own_list(folders):
        # This gives the list's cautions, at the FDR of the comparison.
        cut_again({level: getattr(own, level) for level in LEVELS}, config.fdr)
        return replace(own, csms=folders[0].matches), config
    learns = any(
        folder.finished is None or folder.finished.summary.command != "fdr"
        for folder in folders
    )
    log.info(
        "Pooling the matches of %s, and %s.",
        ", ".join(folder.name for folder in folders),
        "rescoring them together" if learns else "ranking them by the search score",
    )
    tables = [
        folder.matches.assign(PSMID=f"{folder.name}:" + folder.matches["PSMID"])
        for folder in folders
    ]
    pooled = analyse(tables, config, record, learns)
    known = {
        "command": "rescore" if learns else "fdr",
        "engines": sorted({name for folder in folders for name in folder.engines}),
        "warnings": list(record.warnings),
    }
    return replace(pooled, summary=Summary.of(pooled.summary | known)), config


def _distinct_names(inputs: list[JobInput]) -> list[str]:
    """Folders are called by the last part of their paths in which they differ."""
    paths = []
    for number, source in enumerate(inputs, 1):
        path = source.folder if isinstance(source, Results) else source
        paths.append(
            path.resolve().parts if isinstance(path, Path) else (f"input {number}",)
        )
    for depth in range(1, max(map(len, paths), default=0) + 1):
        names = [run_from_file(parts[max(-depth, -len(parts))]) for parts in paths]
        if len(set(names)) == len(names):
            return names
    return [f"{parts[-1]} {number}" for number, parts in enumerate(paths, 1)]


def _are_rivals(first: ComparedFolder, second: ComparedFolder) -> bool:
    if first.engines and second.engines and first.engines != second.engines:
        return True
    if not set(map(run_key, first.runs)) & set(map(run_key, second.runs)):
        return False
    return bool(same_runs(first.matches, second.matches, by_any_name=False))


def _with_distinct_runs(folders: list[ComparedFolder]) -> list[ComparedFolder]:
    """Different runs of one name become `F1@rep1` and `F1@rep2`."""
    uses = Counter(run_key(run) for folder in folders for run in folder.runs)
    renamed = []
    for folder in folders:
        names = {
            run: f"{run}{QUALIFIER_MARK}{folder.name}"
            for run in folder.runs
            if uses[run_key(run)] > 1
        }
        runs = folder.matches["run"].replace(names)
        renamed.append(replace(folder, matches=folder.matches.assign(run=runs)))
    return renamed


def _inherited(config: Config, folders: list[ComparedFolder]) -> Config:
    """What all the folders were made with holds, where the user says nothing else."""
    earlier = [run for folder in folders for run in earlier_runs(folder.source)]
    config = with_earlier_search(config, earlier)
    for name in ("fdr", "dimensions"):
        sections = [run.config.model_dump()[name] for run in earlier]
        if sections and sections.count(sections[0]) == len(folders):
            stated = config.model_dump(exclude_unset=True).get(name, {})
            config = load_config(config, **{name: sections[0] | stated})
    return config
