"""Runs and scans from the file names and spectrum titles in a table."""

import re
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, run_from_file
from xirtlike.formats.spectra.titles import run_and_scan


def read_titles(source: Source, titles: pd.Series) -> Fields:
    """`run` ("" if it is not named) and `scan` (NaN if not) of titles or native IDs."""
    return source.split(run_and_scan, titles, into={"run": "str", "scan": "float64"})


def read_runs(source: Source, files: pd.Series) -> pd.Series:
    """Name the run of each row, from a column of raw files or peak lists."""
    runs = runs_of_files(files.unique())
    return source.apply(runs.__getitem__, files)


def runs_of_files(files: Iterable[str]) -> dict[str, str]:
    """The run of each path. Namesakes in different folders get these too: `F1@rep2`."""
    runs = {file: run_from_file(file) for file in files}
    folders_by_run: dict[str, set[tuple[str, ...]]] = defaultdict(set)
    for file, run in runs.items():
        if folder := _folder(file):
            folders_by_run[run].add(folder)
    depths = {run: _shared_depth(folders) for run, folders in folders_by_run.items()}
    for file, run in runs.items():
        shared_depth = depths.get(run, 0)
        if own_folders := _folder(file)[shared_depth:]:
            runs[file] = run + QUALIFIER_MARK + "-".join(own_folders)
    return runs


def _shared_depth(folders: set[tuple[str, ...]]) -> int:
    """How many levels the folders have in common, from the top."""
    depth = 0
    for names in zip(*folders, strict=False):
        if len(set(names)) > 1:
            break
        depth += 1
    return depth


def _folder(file: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\\/]+", file)[:-1])
