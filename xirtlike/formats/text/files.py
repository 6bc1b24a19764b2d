"""The bytes of an input file: unpacked, decoded and within the limits."""

import codecs
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from io import BufferedIOBase
from pathlib import Path

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

MAX_LINE_BYTES = 1_000_000
MAX_UNPACKED_BYTES = 2_000_000_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_COLUMNS = 2000

_SHEET = re.compile(r"worksheets/[^/]+\.xml$")
_LAST_CELL = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_CHUNK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def opened(path: Path) -> Iterator[BufferedIOBase]:
    """A binary stream of the content, whether or not the file is gzipped."""
    try:
        if path.exists() and not path.is_file():  # a pipe cannot be read twice
            raise InputError(f"{path} is not a file. Save the table and name that file.")
        with gzip.open(path) if is_gzip(path) else path.open("rb") as stream:
            yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged or incomplete gzip file. Copy or pack it again.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error


def is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def first_bytes(path: Path, count: int = 4096) -> bytes:
    with opened(path) as stream:
        return stream.read(count)


def check_unpacked_size(path: Path, *, lines: bool = False) -> None:
    """Count a gzip file's content without keeping it, so that refusing one takes no memory."""
    with opened(path) as stream:
        if not is_gzip(path):
            return
        with path.open("rb") as packed:
            packed.seek(-4, 2)
            declared = int.from_bytes(packed.read(4), "little")
        # A file that was cut short ends in noise, and deflate cannot shrink more than 1032-fold.
        plausible = 100 * path.stat().st_size < declared <= 1032 * path.stat().st_size
        size = declared if plausible and declared > MAX_UNPACKED_BYTES else 0
        while size <= MAX_UNPACKED_BYTES and (chunk := stream.read(_CHUNK)):
            size += len(chunk)
            if lines and len(chunk) > MAX_LINE_BYTES and b"\n" not in chunk and b"\r" not in chunk:
                raise _long_line(str(path))
    if size > MAX_UNPACKED_BYTES:
        raise _too_large(path)


def check_workbook_size(path: Path) -> None:
    """A sheet is held as a full grid, so one far-off cell costs as much as all the cells before it."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(path)
        for name in filter(_SHEET.search, archive.namelist()):
            with archive.open(name) as sheet:
                corner = _LAST_CELL.search(sheet.read(4096))
            columns = reduce(lambda number, letter: 26 * number + letter - 64, corner[1], 0) if corner else 0
            if corner and columns * int(corner[2]) > MAX_WORKBOOK_CELLS:
                raise InputError(
                    f"{path} has a sheet past the limit of {MAX_WORKBOOK_CELLS:,} cells. Save it as CSV."
                )


def read_text(path: Path) -> bytes:
    """The file as UTF-8, with `\\n` or `\\r\\n` between its lines."""
    check_unpacked_size(path, lines=True)
    with opened(path) as stream:
        start = stream.read(2 * MAX_LINE_BYTES)
        if len(start) == 2 * MAX_LINE_BYTES and b"\n" not in start and b"\r" not in start:
            raise _long_line(f"{path}, line 1")
        stream.seek(0)
        text = _as_utf8(stream.read(), path)
    if b"\0" in text:
        raise InputError(f"{path} is not plain text: it holds NUL bytes. Export the table as CSV or xlsx.")
    if b"\r" in text[:MAX_LINE_BYTES] and b"\r\n" not in text[:MAX_LINE_BYTES]:
        text = text.replace(b"\r", b"\n") if text.count(b"\r") > text.count(b"\n") else text
    text = text.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    _check_lines(text, path)
    return text


def _as_utf8(raw: bytes, path: Path) -> bytes:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if encoding is None and len(raw) > 3 and (raw[0] == raw[2] == 0) != (raw[1] == raw[3] == 0):
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    if encoding:
        try:
            return raw.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(f"{path} is not valid {encoding} text. Save it again as UTF-8.") from error
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if b"\0" in raw or _is_utf8(raw):
        return raw
    log.warning("%s is not UTF-8, so it was read as Windows-1252. Check names that have accents.", path)
    return raw.decode("cp1252", errors="replace").encode()


def _is_utf8(raw: bytes) -> bool:
    if raw.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(raw), _CHUNK):
            decoder.decode(raw[start : start + _CHUNK], final=start + _CHUNK >= len(raw))
    except UnicodeDecodeError:
        return False
    return True


def _check_lines(text: bytes, path: Path) -> None:
    start = 0
    while len(text) - start > MAX_LINE_BYTES:
        end = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            line = text.count(b"\n", 0, start) + 1
            raise _long_line(f"{path}, line {line}")
        start = end + 1


def _long_line(place: str) -> InputError:
    return InputError(
        f"{place}: a line is longer than the limit of {MAX_LINE_BYTES:,} bytes. Is this a table of matches?"
    )


def _too_large(path: Path) -> InputError:
    return InputError(
        f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. "
        "Split it, or give it unpacked, as text."
    )
