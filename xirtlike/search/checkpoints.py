"""Searching many files, here or on a cluster. Finished ones are kept, to resume."""

import hashlib
import io
import json
import re
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import PeakList
from xirtlike.formats.spectra.bruker import FRAMES
from xirtlike.runtime.cluster import map_unordered
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file
from xirtlike.runtime.resources import thread_count
from xirtlike.runtime.version import __version__
from xirtlike.search.matching import Engine, build_engine
from xirtlike.search.recalibration import Anchor
from xirtlike.search.settings import SearchSettings
from xirtlike.search.stream import OPTIONAL_COLUMNS, FileRecord, search_file

# A checkpoint of another format is not read; its file is searched again.
CHECKPOINT_FORMAT = 6

_ROWS_PER_TABLE = 8192
_CHECKPOINT_NAME = re.compile(r"[0-9a-f]{24}\.(?:arrow|sha256|parquet)")
_RECORD_KEY = b"record"  # in the metadata of the last batch
_WRITING = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
_READING = pa.ipc.IpcReadOptions(use_threads=False)
_TYPES = {
    pa.large_string(): pd.StringDtype(na_value=np.nan),
    pa.int64(): pd.Int64Dtype(),
}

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
    """The checkpoint of each file in a folder; those without one are searched.

    `threads` is for each file. Without a Dask `scheduler`, this process works.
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
    for run, anchors in record.anchors.items():
        record.anchors[run] = [Anchor(*anchor) for anchor in anchors]
    return record


def read_checkpoints(checkpoints: Sequence[Path]) -> Iterator[pd.DataFrame]:
    """Stream the table of matches, in at least one piece for each checkpoint."""
    return (piece for _, piece in numbered_pieces(checkpoints))


def numbered_pieces(checkpoints: Sequence[Path]) -> Iterator[tuple[int, pd.DataFrame]]:
    """As `read_checkpoints`, with the place of each piece's checkpoint."""
    unused = set(OPTIONAL_COLUMNS)
    for checkpoint in checkpoints:
        unused -= set(read_file_record(checkpoint).columns)
    count = 0
    for place, checkpoint in enumerate(checkpoints):
        with checkpoint.open("rb") as source:
            file = pa.ipc.open_file(source, options=_READING)
            for number in range(file.num_record_batches):
                batch = file.get_batch(number).drop_columns(list(unused))
                ids = pa.array(range(count + 1, count + len(batch) + 1), pa.int64())
                batch = batch.add_column(0, "PSMID", ids.cast(pa.large_string()))
                count += len(batch)
                piece = batch.to_pandas(use_threads=False, types_mapper=_TYPES.get)
                yield place, piece.astype({"IsotopeError": np.int64})  # never missing


def remove_other_checkpoints(folder: Path, kept: Collection[Path]) -> None:
    """Delete the checkpoints of earlier searches."""
    for path in folder.iterdir():
        is_kept = path.with_suffix(".arrow") in kept
        if _CHECKPOINT_NAME.fullmatch(path.name) and not is_kept:
            with suppress(OSError):
                path.unlink()


def _checkpoint_names(
    task: SearchTask, peak_lists: Sequence[PeakList]
) -> Iterator[str]:
    """A name for each file's checkpoint, which changes with all that decides it."""
    proteins = [
        (protein.accession, protein.sequence, protein.stops)
        for protein in task.proteins
    ]
    settings = task.settings.model_dump_json(
        exclude={"device", "second_pass", "peak_lists"}
    )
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
        status = (path / FRAMES if path.is_dir() else path).stat()
        file = (path.name, path.resolve(), status.st_size, status.st_mtime_ns)
        name = _hashed(search, file, peak_list.new_run_names, peak_list.repeated)
        yield f"{name}.arrow"


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _is_whole(checkpoint: Path) -> bool:
    """Whether it is there, and as it was written."""
    try:
        stored = checkpoint.with_suffix(".sha256").read_bytes()
        if stored == _checksum(checkpoint):
            return True
    except OSError:
        return False
    log.warning("The checkpoint %s is damaged; its file is searched again.", checkpoint)
    return False


def _checksum(checkpoint: Path) -> bytes:
    with checkpoint.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest().encode()


@contextmanager
def _new_checkpoint(checkpoint: Path) -> Iterator[BinaryIO]:
    with atomic_file(checkpoint) as staged:
        with staged.open("wb") as sink:
            yield sink
        with atomic_file(checkpoint.with_suffix(".sha256")) as staged_checksum:
            staged_checksum.write_bytes(_checksum(staged))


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
    engine = _engine(task, threads)
    log.info(
        "%s peptides, with decoys and modified forms.",
        f"{len(engine.database.peptides.mass):,}",
    )
    for checkpoint, peak_list in waiting.items():
        with (
            progress(f"Searching {peak_list.path.name}", None),
            _new_checkpoint(checkpoint) as sink,
        ):
            _write_checkpoint(engine, task, peak_list, threads, sink)


def _search_on_cluster(
    task: SearchTask, waiting: dict[Path, PeakList], threads: int | None, scheduler: str
) -> None:
    """The workers send the checkpoints back."""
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
            with _new_checkpoint(checkpoints[position]) as sink:
                sink.write(content)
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
    """Search a file, and write its matches and its record as an Arrow file."""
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
