"""The one way to open an input file: unpacked, decoded and within the limits."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

MAX_LINE_BYTES = 1_000_000
MAX_UNPACKED_BYTES = 2_000_000_000

ByteStream = io.BufferedReader | gzip.GzipFile

_CHUNK = 1 << 22
_GZIP_START = b"\x1f\x8b"
_DOS_END_OF_FILE = b"\x1a"
_UTF8 = "utf-8-sig"
_AS_WINDOWS_TEXT = "xirtlike-windows"


def _as_windows_text(error: Any) -> tuple[str, int]:
    """Read the bytes that are not UTF-8 as Windows-1252."""
    undecoded = error.object[error.start : error.end]
    return undecoded.decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS_TEXT, _as_windows_text)


@contextmanager
def opened(path: str | Path) -> Iterator[ByteStream]:
    """Open a file or a pipe for its bytes, gzipped or not. Faults are InputErrors."""
    try:
        with Path(path).open("rb") as stream:
            if stream.peek(2).startswith(_GZIP_START):
                with gzip.GzipFile(fileobj=stream) as unpacked:
                    yield unpacked
            else:
                yield stream
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(
            f"{path} is a damaged or incomplete gzip file. Copy or pack it again."
        ) from error
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check the path."
        ) from error


@contextmanager
def open_text(path: str | Path) -> Iterator[TextIO]:
    """Open a file to stream its text, in any encoding that users save."""
    with opened(path) as stream:
        encoding = _encoding(stream.peek(4)[:4])
        yield io.TextIOWrapper(stream, encoding, errors=_AS_WINDOWS_TEXT)


def read_text(path: Path) -> bytes:
    """A whole text file as UTF-8, with `\\n` or `\\r\\n` between the lines."""
    start = first_bytes(path, 2 * MAX_LINE_BYTES)
    goes_on = len(start) == 2 * MAX_LINE_BYTES
    if goes_on and not _has_line_break(start):
        raise _long_line(f"{path}, line 1")
    check_unpacked_size(path, lines=True)
    with opened(path) as stream:
        text = _as_utf8(stream.read(), path)
    text = _with_line_feeds(text).removesuffix(_DOS_END_OF_FILE)
    _check_lines(text, path)
    return text


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file's content. A pipe is refused: it could not be read again."""
    if os.path.exists(path) and not path.is_file():  # noqa: PTH110 (it never raises)
        raise InputError(f"{path} is not a file. Save the table and name that file.")
    with opened(path) as stream:
        return stream.read(count)


def is_gzip(path: Path) -> bool:
    """Whether a file's content is gzipped, whatever its name."""
    with opened(path) as stream:
        return isinstance(stream, gzip.GzipFile)


def check_unpacked_size(path: Path, *, lines: bool = False) -> None:
    """Refuse a gzip file that is past the limit, without keeping its content.

    With `lines`, a line that is far too long is refused too.
    """
    if not is_gzip(path):
        return
    if _declared_size(path) > MAX_UNPACKED_BYTES:
        raise too_large(path)
    size = 0
    with opened(path) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            if size > MAX_UNPACKED_BYTES:
                raise too_large(path)
            if lines and len(chunk) > MAX_LINE_BYTES and not _has_line_break(chunk):
                raise _long_line(str(path))


def too_large(path: Path) -> InputError:
    return InputError(
        f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e9:g} GB. "
        "Split it, or give it unpacked, as text."
    )


def _declared_size(path: Path) -> int:
    """The unpacked bytes that a gzip file states; 0 for the noise of a cut-off one."""
    packed_size = path.stat().st_size
    with path.open("rb") as packed:
        packed.seek(max(packed_size - 4, 0))
        declared = int.from_bytes(packed.read(), "little")
    # Deflate cannot shrink anything more than 1032-fold.
    is_plausible = 100 * packed_size < declared <= 1032 * packed_size
    return declared if is_plausible else 0


def _encoding(start: bytes) -> str:
    """The encoding of a text, from its first four bytes."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [place for place, byte in enumerate(start) if byte == 0]
    if zeros == [1, 3]:
        return "utf-16-le"
    if zeros == [0, 2]:
        return "utf-16-be"
    return _UTF8


def _as_utf8(raw: bytes, path: Path) -> bytes:
    """Any encoding that users save, as UTF-8 without a byte-order mark."""
    encoding = _encoding(raw[:4])
    if encoding != _UTF8:
        try:
            raw = raw.decode(encoding).encode()
        except UnicodeError as error:
            raise InputError(
                f"{path} is not valid {encoding} text. Save it again as UTF-8."
            ) from error
    if b"\0" in raw:
        raise InputError(
            f"{path} is not plain text: it holds NUL bytes. Export the table as CSV "
            "or xlsx."
        )
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if raw.isascii():
        return raw
    decoded = raw.decode("utf-8", _AS_WINDOWS_TEXT).encode()
    if decoded != raw:
        log.warning(
            "%s is not UTF-8, so it was read as Windows-1252. Check names that have "
            "accents.",
            path,
        )
    return decoded


def _with_line_feeds(text: bytes) -> bytes:
    """Old Macintosh programs end a line with a carriage return alone."""
    start = text[:MAX_LINE_BYTES]
    if b"\r" not in start or b"\r\n" in start:
        return text
    if text.count(b"\r") > text.count(b"\n"):
        return text.replace(b"\r", b"\n")
    return text


def _has_line_break(text: bytes) -> bool:
    return b"\n" in text or b"\r" in text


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
        f"{place}: a line is longer than the limit of {MAX_LINE_BYTES:,} bytes. Is "
        "this a table of matches?"
    )
