"""Reading several files, and picking the results out of a folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from xirtlike.formats.results.detection import Format, NotMatches, detect, open_source, read_source
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.text.tables import numbered
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import read_manifest

Sources: TypeAlias = str | Path | pd.DataFrame | Sequence[str | Path | pd.DataFrame]

_RESULT_TABLES = ("csms.csv", "peptide_pairs.csv", "residue_pairs.csv", "ppis.csv", "features.csv")
_TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab")
_ENDINGS = (*_TEXT_ENDINGS, ".pin", ".xlsx", ".parquet", ".mzid", ".idxml")


@dataclass(frozen=True)
class Part:
    """The matches of one file."""

    name: str
    kind: Format
    matches: pd.DataFrame


def read_parts(
    sources: Sources,
    settings: InputSettings,
    dimensions: Mapping[str, str],
    *,
    guess_time: bool,
    output: str | Path | None,
) -> Iterator[Part]:
    def read(source: Source) -> Part:
        kind = detect(source)
        return Part(source.name, kind, read_source(source, kind, dimensions, guess_time=guess_time))

    seen: set[Path] = set()
    for entry in [sources] if isinstance(sources, str | Path | pd.DataFrame) else sources:
        if isinstance(entry, pd.DataFrame):
            yield read(Source(numbered(entry), "The table", settings))
            continue
        place = Path(entry)
        files = _files_in(place, output) if place.is_dir() else [place]
        for file in files:
            if file.resolve() in seen:
                raise InputError(f"{file} is given twice, so its matches would count twice. Give it once.")
            seen.add(file.resolve())
        if not place.is_dir():
            yield read(open_source(place, settings))
        elif parts := [read(source) for source in _results_among(files, settings)]:
            yield from _without_repeats(parts)
        elif (place / "csms.csv").is_file():
            raise InputError(
                f"{place / 'csms.csv'} is the input and would be overwritten. Name another folder with -o."
            )
        else:
            raise InputError(f"{place} holds no search results. Name the files, or the folder they are in.")


def _files_in(folder: Path, output: str | Path | None) -> list[Path]:
    tables = _tables_in(folder)
    ours = set(read_manifest(folder).files)
    if output is not None and Path(output).exists() and folder.samefile(output):
        return [path for path in tables if path.name not in ours]
    if not ours and (folder / "summary.json").is_file():
        ours = set(_RESULT_TABLES)
    if "csms.csv" not in ours or folder / "csms.csv" not in tables:
        return tables
    if others := [path.name for path in tables if path.name not in ours]:
        log.warning("%s is a result folder, so only its csms.csv is read, not %s.", folder, ", ".join(others))
    return [folder / "csms.csv"]


def _tables_in(folder: Path) -> list[Path]:
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"Cannot read {folder}: {error.strerror}. Check its permissions.") from error
    return [path for path in files if path.name.lower().removesuffix(".gz").endswith(_ENDINGS)]


def _results_among(files: list[Path], settings: InputSettings) -> Iterator[Source]:
    for file in files:
        try:
            source = open_source(file, settings)
            is_result = detect(source).read or source.find("Score", "PepSeq1", *settings.columns.values())
        except InputError as error:
            if not isinstance(error, NotMatches) and _may_be_matches(file):
                raise
            is_result = None
        if is_result:
            yield source
        else:
            log.warning("%s was skipped: it is not a table of spectrum matches.", file)


def _may_be_matches(file: Path) -> bool:
    """Whether an unreadable file is a damaged result, which must not be passed over, or just notes."""
    try:
        with file.open("rb") as stream:
            lines = stream.read(1 << 16).lower().splitlines()[:5]
    except OSError:
        return True
    if file.suffix.lower() not in _TEXT_ENDINGS or b"\0" in b"".join(lines):
        return True
    nested = any(line.startswith(b",") and b"order," in line for line in lines)  # pLink's other tables
    return not nested and any(b"score" in line and (b"pep" in line or b"seq" in line) for line in lines)


def _without_repeats(parts: list[Part]) -> Iterator[Part]:
    """Engines write the same matches into several files of a folder."""
    present = {part.kind.name for part in parts}
    for part in parts:
        if fuller := present.intersection(part.kind.superseded_by):
            log.info("%s was skipped: the %s result beside it holds its matches.", part.name, min(fuller))
        else:
            yield part
