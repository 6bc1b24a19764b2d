"""Searching many files, here or on a cluster. Finished ones are kept, to resume."""

import hashlib
import io
import json
import re
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pyarrow as pa

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import PeakList
from xirtlike.runtime.cluster import map_unordered
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file
from xirtlike.runtime.resources import thread_count
from xirtlike.runtime.version import __version__
from xirtlike.search.matching import Engine, build_engine
from xirtlike.search.preparation.queries import MassOffset
from xirtlike.search.settings import SearchSettings
from xirtlike.search.stream import FileRecord, search_file

if TYPE_CHECKING:
    import pandas as pd

# A checkpoint of another format is not read; its file is searched again.
CHECKPOINT_FORMAT = 4

_ROWS_PER_TABLE = 8192
_CHECKPOINT_NAME = re.compile(r"[0-9a-f]{24}\.(?:arrow|parquet)")  # the second is older
_RECORD_KEY = b"record"  # in the metadata of the last batch
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)

_building = threading.Lock()


@dataclass(frozen=True)
class SearchTask:
    """All that decides the matches of a file.

    Attributes:
        proteins: The targets.
        settings: What to search for.
        seed: Decides the order of peptides of equal mass.
        fraction_dimensions: The dimensions whose fractions a run's name may tell.
    """

    proteins: tuple[Protein, ...]
    settings: SearchSettings
    seed: int
    fraction_dimensions: tuple[str, ...]


def search_files(
    task: SearchTask,
    peak_lists: Sequence[PeakList],
    folder: Path,
    threads: int | None,
    scheduler: str | None,
) -> list[Path]:
    """Search the files that have no checkpoint yet.

    Args:
        task: What to search for, and in what.
        peak_lists: The files.
        folder: Holds the checkpoints.
        threads: Per file; None for every core.
        scheduler: The address of a Dask scheduler; None to work in this process.

    Returns:
        The checkpoint of each file.
    """
    checkpoints = [folder / name for name in _checkpoint_names(task, peak_lists)]
    waiting = {
        checkpoint: peak_list
        for checkpoint, peak_list in zip(checkpoints, peak_lists, strict=True)
        if not _is_whole(checkpoint)
    }
    if finished := len(peak_lists) - len(waiting):
        log.info(
            "Resuming: %d of %d files were searched before.", finished, len(peak_lists)
        )
    if waiting and scheduler:
        _search_on_cluster(task, waiting, threads, scheduler)
    elif waiting:
        _search_here(task, waiting, threads)
    return checkpoints


def read_file_record(checkpoint: Path) -> FileRecord:
    """What became of the spectra of a checkpoint's file."""
    with checkpoint.open("rb") as source:
        file = pa.ipc.open_file(source, options=_READING)
        _, metadata = file.get_batch_with_custom_metadata(file.num_record_batches - 1)
    record = FileRecord(**json.loads(metadata[_RECORD_KEY]))
    for run, offset in record.offsets.items():
        record.offsets[run] = MassOffset(*offset)
    return record


def read_pieces(checkpoints: Sequence[Path]) -> Iterator[pa.Table]:
    """Stream the table of matches, with its rows numbered in `PSMID`.

    Args:
        checkpoints: In the order of the files. Each gives at least one piece.
    """
    count = 0
    for checkpoint in checkpoints:
        with checkpoint.open("rb") as source:
            file = pa.ipc.open_file(source, options=_READING)
            for number in range(file.num_record_batches):
                table = pa.Table.from_batches([file.get_batch(number)])
                numbers = range(count + 1, count + len(table) + 1)
                count += len(table)
                ids = pa.array(numbers).cast(pa.large_string())
                yield table.add_column(0, "PSMID", ids)


def read_checkpoints(checkpoints: Sequence[Path]) -> Iterator["pd.DataFrame"]:
    """Stream the table of matches as DataFrames.

    Args:
        checkpoints: In the order of the files. Each gives at least one piece.
    """
    import pandas as pd

    types = {
        pa.large_string(): pd.StringDtype(na_value=np.nan),
        pa.int64(): pd.Int64Dtype(),
    }
    for table in read_pieces(checkpoints):
        piece = table.to_pandas(use_threads=False, types_mapper=types.get)
        yield piece.astype({"IsotopeError": np.int64})  # it is never missing


def remove_other_checkpoints(folder: Path, kept: Collection[Path]) -> None:
    """Delete the checkpoints of earlier searches.

    Args:
        folder: Holds the checkpoints.
        kept: Those of the present search.
    """
    for path in folder.iterdir():
        if _CHECKPOINT_NAME.fullmatch(path.name) and path not in kept:
            with suppress(OSError):
                path.unlink()


def _checkpoint_names(
    task: SearchTask, peak_lists: Sequence[PeakList]
) -> Iterator[str]:
    """A name for each file's checkpoint, which changes with all that decides it.

    Args:
        task: What to search for, and in what.
        peak_lists: The files.
    """
    proteins = [
        (protein.accession, protein.sequence, protein.stops)
        for protein in task.proteins
    ]
    settings = task.settings.model_dump_json(exclude={"device", "second_pass"})
    search = _hashed(
        CHECKPOINT_FORMAT,
        __version__,
        proteins,
        settings,
        task.seed,
        task.fraction_dimensions,
    )
    for peak_list in peak_lists:
        path = peak_list.path
        status = path.stat()
        file = (path.name, path.resolve(), status.st_size, status.st_mtime_ns)
        name = _hashed(search, file, peak_list.new_run_names, peak_list.repeated)
        yield f"{name}.arrow"


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _is_whole(checkpoint: Path) -> bool:
    try:
        read_file_record(checkpoint)
    except (OSError, ValueError, KeyError, TypeError):
        return False
    return True


def _engine(task: SearchTask, threads: int | None) -> Engine:
    try:
        return build_engine(
            task.proteins, task.settings, task.seed, thread_count(threads)
        )
    except MemoryError:
        raise InputError(
            "There is not enough memory for the peptides of this database. Use only "
            "the proteins in the sample, or fewer missed cleavages or modifications."
        ) from None


def _search_here(
    task: SearchTask, waiting: dict[Path, PeakList], threads: int | None
) -> None:
    """Search files one after the other, in this process.

    Args:
        task: What to search for, and in what.
        waiting: The file of each checkpoint that is to be written.
        threads: Per file; None for every core.
    """
    engine = _engine(task, threads)
    log.info(
        "%s peptides, with decoys and modified forms.",
        f"{len(engine.database.peptides.mass):,}",
    )
    for checkpoint, peak_list in waiting.items():
        with (
            progress(f"Searching {peak_list.path.name}", None),
            atomic_file(checkpoint) as staged,
            staged.open("wb") as sink,
        ):
            _write_checkpoint(engine, task, peak_list, threads, sink)


def _search_on_cluster(
    task: SearchTask, waiting: dict[Path, PeakList], threads: int | None, scheduler: str
) -> None:
    """Search files on workers, which send the checkpoints back.

    Args:
        task: What to search for, and in what.
        waiting: The file of each checkpoint that is to be written.
        threads: Per file; None for every core.
        scheduler: Its address.
    """
    checkpoints = list(waiting)
    peak_lists = [
        replace(peak_list, path=peak_list.path.absolute())
        for peak_list in waiting.values()
    ]
    work = partial(_search_on_worker, task, threads)
    with progress(
        f"Searching {len(waiting)} files on {scheduler}", len(waiting)
    ) as advance:
        for position, content in map_unordered(work, peak_lists, scheduler):
            with atomic_file(checkpoints[position]) as staged:
                staged.write_bytes(content)
            advance(1)


_engine_of_worker = lru_cache(maxsize=1)(_engine)


def _search_on_worker(
    task: SearchTask, threads: int | None, peak_list: PeakList
) -> bytes:
    with _building:
        engine = _engine_of_worker(task, threads)
    sink = io.BytesIO()
    _write_checkpoint(engine, task, peak_list, threads, sink)
    return sink.getvalue()


def _write_checkpoint(
    engine: Engine,
    task: SearchTask,
    peak_list: PeakList,
    threads: int | None,
    sink: BinaryIO,
) -> None:
    """Search a file, and write its matches and its record as an Arrow file.

    Args:
        engine: What to search in.
        task: Names the fractions to read from run names.
        peak_list: The file.
        threads: None for every core.
        sink: Takes the bytes.
    """
    record = FileRecord()
    tables = search_file(
        engine, peak_list, task.fraction_dimensions, thread_count(threads), record
    )
    held = [next(tables)]
    with pa.ipc.new_file(sink, held[0].schema, options=_WRITING) as writer:
        for table in tables:
            if sum(map(len, held)) >= _ROWS_PER_TABLE:
                writer.write_batch(_as_one_batch(held))
                held = []
            held.append(table)
        metadata = {_RECORD_KEY: json.dumps(vars(record))}
        writer.write_batch(_as_one_batch(held), metadata)


def _as_one_batch(tables: list[pa.Table]) -> pa.RecordBatch:
    table = pa.concat_tables(tables)
    columns = [pa.concat_arrays(column.chunks) for column in table.columns]
    return pa.record_batch(columns, schema=table.schema)
