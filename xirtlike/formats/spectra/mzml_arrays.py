"""The binary arrays of mzML: base64, zlib and numpress."""

import binascii
import zlib
from collections.abc import Set
from pathlib import Path

import numpy as np

from xirtlike.formats.spectra import mzml_terms as terms
from xirtlike.runtime.errors import InputError

_MAX_ARRAY_BYTES = 1 << 28


def decode_array(text: str, accessions: Set[str], path: Path) -> np.ndarray:
    """Decode the content of a `binary` element, by the terms that describe it.

    Raises:
        ValueError: It is damaged.
        InputError: The file uses a compression that cannot be read.
    """
    for accession in accessions & terms.UNREAD_COMPRESSIONS.keys():
        compression = terms.UNREAD_COMPRESSIONS[accession]
        raise InputError(
            f"{path} uses {compression} compression, which xirtlike cannot read. "
            f'Convert it with: msconvert "{path}" --mzML --zlib -o converted'
        )
    data = binascii.a2b_base64(text)
    if data and accessions & terms.ZLIB:
        data = _inflated(data)
    if not data:
        return np.empty(0)
    if packings := accessions & terms.NUMPRESS.keys():
        from xirtlike.formats.spectra.numpress import decode_numpress

        return decode_numpress(data, terms.NUMPRESS[min(packings)])
    number_types = accessions & terms.NUMBER_TYPES.keys()
    if len(number_types) != 1:
        raise ValueError("a peak array does not state its number type")
    values = np.frombuffer(data, terms.NUMBER_TYPES[min(number_types)])
    with np.errstate(invalid="ignore"):
        return values.astype(float)


def _inflated(data: bytes) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(data, _MAX_ARRAY_BYTES)
    except zlib.error as error:
        raise ValueError(f"a peak array is damaged ({error})") from error
    if not unpacker.eof:
        raise ValueError("a peak array is cut short or too large")
    return data
