"""The binary arrays of mzML: base64, zlib and numpress."""

import base64
import zlib
from collections.abc import Set
from pathlib import Path

import numpy as np

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.runtime.errors import InputError

_MAX_ARRAY_BYTES = 1 << 28


def decode_array(text: str, accessions: Set[str], path: Path) -> np.ndarray:
    """Decode one array.

    Args:
        text: The content of its `binary` element.
        accessions: The terms that describe it.
        path: Named in errors.

    Returns:
        Its values as floats.

    Raises:
        ValueError: If this array is damaged.
        InputError: If the file uses a compression that cannot be read.
    """
    for accession in accessions & terms.UNREAD_COMPRESSIONS.keys():
        compression = terms.UNREAD_COMPRESSIONS[accession]
        raise InputError(
            f"{path} uses {compression} compression, which xirtlike cannot read. "
            f'Convert it with: msconvert "{path}" --mzML --zlib -o converted'
        )
    data = base64.b64decode(text)
    if data and accessions & terms.ZLIB:
        data = _inflated(data)
    if not data:
        return np.empty(0)
    for accession in accessions & terms.NUMPRESS.keys():
        from xirtlike.formats.spectra.numpress import decode_numpress

        return decode_numpress(data, terms.NUMPRESS[accession])
    number_types = accessions & terms.NUMBER_TYPES.keys()
    if len(number_types) != 1:
        raise ValueError("a peak array does not state its number type")
    number_type = terms.NUMBER_TYPES[min(number_types)]
    with np.errstate(invalid="ignore"):
        return np.frombuffer(data, number_type).astype(float)


def _inflated(data: bytes) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(data, _MAX_ARRAY_BYTES)
    except zlib.error as error:
        raise ValueError(f"a peak array is damaged ({error})") from error
    if not unpacker.eof:
        raise ValueError("a peak array is cut short or too large")
    return data
