"""Which sample and condition each run belongs to."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import pandas as pd

from xirtlike.formats.spectra.run_names import run_key
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.tables import load_table, numbered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.wording import some_of

ONE_CONDITION = "all"

# Our columns under their usual headings, those of SDRF first, without case or spaces.
_HEADINGS = {
    "run": ("comment[datafile]", "run", "runname", "rawfile", "file", "filename"),
    "sample": ("sourcename", "sample", "samplename"),
    "condition": ("condition", "group"),
    "fraction": ("comment[fractionidentifier]", "fraction"),
}
_SDRF_FACTOR = "factorvalue["


@dataclass(frozen=True)
class SampleSheet:
    """The design of a study.

    Attributes:
        runs: A row for each, in the user's order: `run` as the results spell it,
            `sample`, `condition` and `fraction`. Runs of a sample that state the same
            fraction are repeated injections.
    """

    runs: pd.DataFrame

    @cached_property
    def conditions(self) -> pd.Series:
        """By sample."""
        return self.runs.drop_duplicates("sample").set_index("sample")["condition"]

    @property
    def samples(self) -> pd.Index:
        return self.conditions.index

    @property
    def reference(self) -> str:
        return self.conditions.iloc[0]

    @property
    def others(self) -> list[str]:
        """The conditions that are compared with the reference."""
        return list(self.conditions.unique()[1:])

    def samples_of(self, runs: pd.Series) -> pd.Series:
        return runs.map(self.runs.set_index("run")["sample"])


def sheet_of_folders(runs_by_folder: dict[str, list[str]]) -> SampleSheet:
    """Take each folder for a sample, and all for replicates."""
    rows = [(run, name) for name, runs in runs_by_folder.items() for run in runs]
    table = pd.DataFrame(rows, columns=["run", "sample"]).drop_duplicates("run")
    table = table.assign(condition=ONE_CONDITION, fraction="")
    return SampleSheet(table.reset_index(drop=True))


def read_sample_sheet(source: Path | pd.DataFrame, runs: Sequence[str]) -> SampleSheet:
    """Read a table or an SDRF file, which must place every one of `runs`."""
    is_file = isinstance(source, Path)
    name = str(source) if is_file else "The sample sheet"
    table = load_table(source) if is_file else numbered(source)
    sheet = _our_columns(table, name)
    _check_filled(sheet, name)
    sheet = _with_runs_of_results(sheet, runs, name)
    for column in ("sample", "condition"):
        # Case and spaces make no other name. The spelling that comes first is kept.
        folded = sheet[column].str.casefold().map(str.split).str.join(" ")
        sheet[column] = sheet[column].groupby(folded).transform("first")
    whole_number = r"^0*(\d+)(?:[.,]0+)?$"  # as a spreadsheet may write it
    sheet["fraction"] = sheet["fraction"].str.replace(whole_number, r"\1", regex=True)
    sheet = sheet.drop_duplicates()
    _check_one_each(sheet, "run", "sample", name)
    _check_one_each(sheet, "sample", "condition", name)
    return SampleSheet(sheet.drop_duplicates("run").reset_index(drop=True))


def _our_columns(table: pd.DataFrame, name: str) -> pd.DataFrame:
    headings = {re.sub(r"[\s_-]", "", column).casefold(): column for column in table}
    cells = {}
    for ours, usual in _HEADINGS.items():
        if found := next((headings[one] for one in usual if one in headings), None):
            cells[ours] = as_text(table[found]).str.strip()
    factors = [headings[one] for one in headings if one.startswith(_SDRF_FACTOR)]
    if factors and "condition" not in cells:
        first, *more = (as_text(table[factor]) for factor in factors)
        cells["condition"] = first.str.cat(more, sep=", ") if more else first
    for needed in ("run", "sample", "condition"):
        if needed not in cells:
            raise InputError(
                f"{name} has no column '{needed}'; it has {_quoted(table.columns)}. "
                "Give it the columns run, sample and condition."
            )
    sheet = pd.DataFrame({"fraction": ""} | cells)[list(_HEADINGS)]
    if (sheet["condition"] == "").all():
        sheet["condition"] = ONE_CONDITION
    return sheet


def _check_filled(sheet: pd.DataFrame, name: str) -> None:
    for column in ("run", "sample", "condition"):
        empty = sheet.index[sheet[column] == ""]
        if len(empty):
            raise InputError(
                f"{name}, {sheet.index.name} {empty[0]}: the {column} is empty. Fill "
                "it in on every row."
            )


def _with_runs_of_results(
    sheet: pd.DataFrame, runs: Sequence[str], name: str
) -> pd.DataFrame:
    """Spell the runs as the results do. The sheet may give paths and file endings."""
    spellings = {run_key(run): run for run in runs} | {run: run for run in runs}
    stated = sheet["run"]
    found = stated.map(lambda run: spellings.get(run) or spellings.get(run_key(run)))
    unknown = list(stated[found.isna()].unique())
    placed = set(found.dropna())
    if missing := [run for run in runs if run not in placed]:
        near = get_close_matches(missing[0], unknown, n=1)
        if near:
            remedy = f"Is its '{near[0]}' meant to be '{missing[0]}'?"
        elif unknown:
            remedy = f"It names {_quoted(unknown)} instead, which the results lack."
        else:
            remedy = "Add a row for each."
        raise InputError(
            f"{name} lacks runs of the results: {_quoted(missing)}. {remedy}"
        )
    if unknown:
        log.warning(
            "%s names runs that the results lack, and they are left out: %s.",
            name,
            _quoted(unknown),
        )
    return sheet.assign(run=found)[found.notna()]


def _check_one_each(sheet: pd.DataFrame, part: str, whole: str, name: str) -> None:
    wholes = sheet.groupby(part, sort=False)[whole].unique()
    for value, found in wholes.items():
        if len(found) > 1:
            raise InputError(
                f"{name}: the {part} '{value}' is in more than one {whole}: "
                f"{_quoted(found)}. Give each {part} a name of its own, and one {whole}."
            )


def _quoted(names: Iterable[str]) -> str:
    return some_of(f"'{name}'" for name in names)
