"""The binary arrays of mzML: base64, zlib and numpress."""

import binascii
import re
import zlib
from collections.abc import Set
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.runtime.errors import InputError

_MAX_ARRAY_BYTES = 1 << 28
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Encoding(NamedTuple):
    """How the values of an array are written."""

    is_deflated: bool
    numpress: str | None
    number_type: str | None  # None if it states none, or several


def encoding_of(accessions: Set[str], path: Path) -> Encoding:
    """Tell how an array is written.

    Args:
        accessions: The terms that describe it.
        path: Named in errors.

    Raises:
        InputError: If the file uses a compression that cannot be read.
    """
    for accession in accessions & terms.UNREAD_COMPRESSIONS.keys():
        compression = terms.UNREAD_COMPRESSIONS[accession]
        raise InputError(
            f"{path} uses {compression} compression, which xirtlike cannot read. "
            f'Convert it with: msconvert "{path}" --mzML --zlib -o converted'
        )
    numpress = [terms.NUMPRESS[term] for term in accessions & terms.NUMPRESS.keys()]
    number_types = accessions & terms.NUMBER_TYPES.keys()
    is_typed = len(number_types) == 1
    return Encoding(
        is_deflated=bool(accessions & terms.ZLIB),
        numpress=min(numpress, default=None),
        number_type=terms.NUMBER_TYPES[min(number_types)] if is_typed else None,
    )


def decode_array(text: str, encoding: Encoding) -> np.ndarray:
    """Decode one array.

    Args:
        text: The content of its `binary` element.
        encoding: How it is written.

    Returns:
        Its values as floats.

    Raises:
        ValueError: If it is damaged.
    """
    data = _from_base64(text)
    if data and encoding.is_deflated:
        data = _inflated(data)
    if not data:
        return np.empty(0)
    if encoding.numpress:
        from xirtlike.formats.spectra.numpress import decode_numpress

        return decode_numpress(data, encoding.numpress)
    if not encoding.number_type:
        raise ValueError("a peak array does not state its number type")
    values = np.frombuffer(data, encoding.number_type)
    if values.dtype == float:
        return values.copy()
    with np.errstate(invalid="ignore"):
        return values.astype(float)


def _from_base64(text: str) -> bytes:
    try:
        return binascii.a2b_base64(text, strict_mode=True)
    except binascii.Error:  # some writers break the lines
        if _CONTROL_CHARACTER.search(text):
            raise ValueError("a peak array holds control characters") from None
        return binascii.a2b_base64(text)


def _inflated(data: bytes) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(data, _MAX_ARRAY_BYTES)
    except zlib.error as error:
        raise ValueError(f"a peak array is damaged ({error})") from error
    if not unpacker.eof:
        raise ValueError("a peak array is cut short or too large")
    return data
