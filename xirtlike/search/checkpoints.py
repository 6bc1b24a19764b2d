"""Searching many files, here or on a cluster. Each finished file is kept, so that a search can resume."""

import hashlib
import io
import json
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from xirtlike import __version__
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.cluster import map_unordered
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.output import atomic_file
from xirtlike.runtime.resources import thread_count
from xirtlike.search.engine import Engine
from xirtlike.search.settings import SearchSettings
from xirtlike.search.stream import SpectrumCounts, search_file

PART_FORMAT = 1

_ROWS_PER_TABLE = 8192
_building = threading.Lock()


@dataclass(frozen=True)
class Task:
    """All that decides the matches of a file."""

    proteins: tuple[Protein, ...]
    settings: SearchSettings
    seed: int
    fraction_dimensions: tuple[str, ...]

    def engine(self) -> Engine:
        return Engine(self.proteins, self.settings, self.seed)

    def part_names(self, files: Sequence[Path]) -> list[str]:
        """Names that change with the file, the database, the settings and the program."""
        bare = [(protein.accession, protein.sequence) for protein in self.proteins]
        settings = self.settings.model_dump_json(exclude={"device"})
        task = hashlib.sha256(
            repr(
                (
                    PART_FORMAT,
                    __version__,
                    bare,
                    settings,
                    self.seed,
                    self.fraction_dimensions,
                )
            ).encode()
        ).hexdigest()
        stamps = [
            (task, file.resolve(), file.stat().st_size, file.stat().st_mtime_ns)
            for file in files
        ]
        return [
            f"{hashlib.sha256(repr(stamp).encode()).hexdigest()[:24]}.parquet"
            for stamp in stamps
        ]


def search_files(
    task: Task,
    files: Sequence[Path],
    folder: Path,
    threads: int | None,
    scheduler: str | None,
) -> list[Path]:
    """Leave the matches of each file as a part in `folder`, searching only those that have none yet."""
    parts = [folder / name for name in task.part_names(files)]
    waiting = [
        (file, part)
        for file, part in zip(files, parts, strict=True)
        if not _is_whole(part)
    ]
    if len(waiting) < len(files):
        log.info(
            "Resuming: %d of %d files were searched before.",
            len(files) - len(waiting),
            len(files),
        )
    if waiting and scheduler:
        work = partial(_search_on_worker, task, threads)
        with progress(
            f"Searching {len(waiting)} files on {scheduler}", len(waiting)
        ) as advance:
            for position, content in map_unordered(
                work, [file.resolve() for file, _ in waiting], scheduler
            ):
                with atomic_file(waiting[position][1]) as staged:
                    staged.write_bytes(content)
                advance(1)
    elif waiting:
        engine = task.engine()
        log.info(
            "%s peptides, with decoys and modified forms.",
            f"{len(engine.database.peptides.mass):,}",
        )
        for file, part in waiting:
            with (
                progress(f"Searching {file.name}", None),
                atomic_file(part) as staged,
                staged.open("wb") as sink,
            ):
                _write_part(engine, task, file, threads, sink)
    return parts


def read_spectrum_counts(part: Path) -> SpectrumCounts:
    return SpectrumCounts(**json.loads(pq.read_metadata(part).metadata[b"tally"]))


def read_checkpoints(parts: Sequence[Path]) -> Iterator[pd.DataFrame]:
    """The table of matches, in pieces and in the order of the files."""
    count = 0
    for part in parts:
        with pq.ParquetFile(part) as file:
            for group in range(file.num_row_groups):
                table = file.read_row_group(group, use_threads=False).to_pandas(
                    use_threads=False
                )
                table.insert(
                    0,
                    "PSMID",
                    pd.RangeIndex(count + 1, count + len(table) + 1).astype("str"),
                )
                count += len(table)
                yield table


def _is_whole(part: Path) -> bool:
    try:
        read_spectrum_counts(part)
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return True


def _write_part(
    engine: Engine, task: Task, file: Path, threads: int | None, sink: BinaryIO
) -> None:
    tally = SpectrumCounts()
    tables = search_file(
        engine, file, task.fraction_dimensions, thread_count(threads), tally
    )
    convert: Callable[[pd.DataFrame], pa.Table] = partial(
        pa.Table.from_pandas, preserve_index=False, nthreads=1
    )
    held = [convert(next(tables))]
    with pq.ParquetWriter(sink, held[0].schema, write_statistics=False) as writer:
        for table in tables:
            if sum(map(len, held)) >= _ROWS_PER_TABLE:
                writer.write_table(pa.concat_tables(held))
                held = []
            held.append(convert(table))
        writer.write_table(pa.concat_tables(held))
        writer.add_key_value_metadata({"tally": json.dumps(vars(tally))})


@lru_cache(maxsize=1)
def _engine_of_worker(task: Task) -> Engine:
    return task.engine()


def _search_on_worker(task: Task, threads: int | None, file: Path) -> bytes:
    with _building:
        engine = _engine_of_worker(task)
    sink = io.BytesIO()
    _write_part(engine, task, file, threads, sink)
    return sink.getvalue()
