"""Reading several files, and picking the results out of a folder."""

import os
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from xirtlike.formats.results.detection import NotMatches, detect, open_source
from xirtlike.formats.results.parts import Part, read_parts
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.files import first_bytes
from xirtlike.formats.text.tables import numbered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import read_manifest
from xirtlike.runtime.paths import RESULT_ENDINGS, TEXT_ENDINGS, input_paths
from xirtlike.runtime.writer_lock import UNFINISHED, check_whole

Sources: TypeAlias = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]

_MATCHES = "csms.csv"
_RESULT_TABLES = (
    _MATCHES,
    "peptide_pairs.csv",
    "residue_pairs.csv",
    "ppis.csv",
    "features.csv",
)


def listed_sources(sources: Sources) -> list[Path | pd.DataFrame]:
    """The files, folders and frames that the user meant, with patterns expanded."""
    return [sources] if isinstance(sources, pd.DataFrame) else input_paths(sources)


def read_sources(
    sources: Sources,
    settings: InputSettings,
    dimensions: Mapping[str, str],
    *,
    guess_time: bool,
    output: str | Path | None,
) -> list[Part]:
    """Read each file or frame, and the results in each folder.

    Args:
        sources: Files, folders and frames.
        settings: What the user says of them.
        dimensions: The measured columns.
        guess_time: Also take a column of times whose unit is unknown.
        output: The folder that the job writes to. What xirtlike wrote there is no
            input.

    Raises:
        InputError: A file cannot be read or is given twice, or a folder holds no
            results.
    """
    seen: set[Path] = set()
    by_entry = [
        _opened(entry, settings, output, seen) for entry in listed_sources(sources)
    ]
    tables = [table for opened in by_entry for table in opened]
    read = iter(read_parts(tables, dimensions, guess_time=guess_time))
    parts: list[Part] = []
    for opened in by_entry:
        parts += _fullest(list(islice(read, len(opened))))
    return parts


def _opened(
    entry: Path | pd.DataFrame,
    settings: InputSettings,
    output: str | Path | None,
    seen: set[Path],
) -> Sequence[tuple[Source, Path | None]]:
    """The tables that one input stands for, each with its file."""
    if isinstance(entry, pd.DataFrame):
        return [(Source(numbered(entry), "The table", settings), None)]
    if not os.path.isdir(entry):  # noqa: PTH112 (it never raises)
        _check_new([entry], seen)
        _check_if_ours(entry)
        return [(open_source(entry, settings), entry)]
    files = _files_in(entry, output)
    _check_new(files, seen)
    check_whole(entry, [file.name for file in files])
    tables = list(_results_among(files, settings))
    if not tables:
        raise _no_results(entry, files)
    return tables


def _check_if_ours(file: Path) -> None:
    if file.name == _MATCHES or file.name in read_manifest(file.parent).files:
        check_whole(file.parent, [file.name])


def _check_new(files: list[Path], seen: set[Path]) -> None:
    """Refuse a file that is in `seen`, and add the others to it."""
    for file in files:
        if file.resolve() in seen:
            raise InputError(
                f"{file} is given twice, so its matches would count twice. Give it "
                "once."
            )
        seen.add(file.resolve())


def _no_results(folder: Path, tried: list[Path]) -> InputError:
    ours = folder / _MATCHES
    if ours.is_file() and ours not in tried:
        return InputError(
            f"{ours} is the input and would be overwritten. Name another folder with "
            "-o."
        )
    return InputError(
        f"{folder} holds no search results. Name the files, or the folder they are in."
    )


def _files_in(folder: Path, output: str | Path | None) -> list[Path]:
    """Choose the files of a folder that may be results.

    Of a folder that xirtlike wrote, only `csms.csv` counts; of the job's own output
    folder, only the user's files.
    """
    tables = _tables_in(folder)
    ours = set(read_manifest(folder).files)
    output_exists = output is not None and Path(output).exists()
    is_output = output_exists and folder.samefile(str(output))
    if is_output:
        return [path for path in tables if path.name not in ours]
    # A copy of a result folder may have lost its hidden list.
    if not ours and (folder / "summary.json").is_file():
        ours = set(_RESULT_TABLES)
    if _MATCHES not in ours or folder / _MATCHES not in tables:
        return tables
    if others := [path.name for path in tables if path.name not in ours]:
        log.warning(
            "%s is a result folder, so only its csms.csv is read, not %s.",
            folder,
            ", ".join(others),
        )
    return [folder / _MATCHES]


def _tables_in(folder: Path) -> list[Path]:
    try:
        files = sorted(filter(Path.is_file, folder.iterdir()))
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Check its permissions."
        ) from error
    visible = [path for path in files if not path.name.startswith((".", "~"))]
    return [
        path
        for path in visible
        if path.name != UNFINISHED
        and path.name.lower().removesuffix(".gz").endswith(RESULT_ENDINGS)
    ]


def _results_among(
    files: list[Path], settings: InputSettings
) -> Iterator[tuple[Source, Path]]:
    for file in files:
        if source := _open_if_result(file, settings):
            yield source, file
        else:
            log.warning("%s was skipped: it is not a table of spectrum matches.", file)


def _open_if_result(file: Path, settings: InputSettings) -> Source | None:
    """None for a file that is no table of matches; a damaged one is an error."""
    try:
        source = open_source(file, settings)
        kind = detect(source)
    except NotMatches:
        return None
    except InputError:
        if _may_be_matches(file):
            raise
        return None
    telling = ("Score", "PepSeq1", *settings.columns.values())
    if kind.read or source.find(*telling):
        return source
    return None


def _may_be_matches(file: Path) -> bool:
    """Whether an unreadable file may be a damaged result, and is not just notes."""
    if file.suffix.lower() not in TEXT_ENDINGS:
        return True
    start = first_bytes(file, 1 << 16)
    lines = start.lower().splitlines()[:5]
    for line in lines:
        names_peptides = b"pep" in line or b"seq" in line
        if b"\0" in line or (names_peptides and b"score" in line):
            return True
    return False


def _fullest(parts: list[Part]) -> Iterator[Part]:
    """Skip the files whose matches a fuller one holds."""
    for part in parts:
        fuller = [
            other for other in parts if other.kind.name in part.kind.superseded_by
        ]
        covered = set()
        for other in fuller:
            covered.update(other.matches["run"].unique())
        are_comparable = part.states_runs and all(other.states_runs for other in fuller)
        if fuller and covered.issuperset(part.matches["run"].unique()):
            log.info("%s was skipped: %s holds its matches.", part.name, fuller[0].name)
        elif fuller and not are_comparable:
            log.warning(
                "%s was skipped: %s is taken to hold its matches.",
                part.name,
                fuller[0].name,
            )
        else:
            yield part
