"""The scan events of a Thermo raw file: what each scan selected, and how it measured.

opentfraw takes all events of a file to be of one or two sizes. On a Tribrid they vary,
with each activation and with the analyser, and it then reads MS2 scans as MS1. In
format 66 an event counts its own parts, so we read
them. They must fill their part of the file to the byte, which proves the reading.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from xirtlike.formats.spectra.parsing import activation_in_words

_FORMAT = 66
_FORMAT_AT = 36
_OPENING_BYTES = 1 << 16  # the address of the run header lies in these
# In the run header: the number of events, their start and end, and its own address.
_RUN_HEADER = struct.Struct("<7376xI68xQQ8xQ")
# Whether the scan is a profile, its level, and its analyser.
_SETTINGS = struct.Struct("<5xBB33xB95x")
# The isolated m/z, and flags with the method in all but their lowest bit.
_REACTION = struct.Struct("<d16xB31x")
# The further lists of an event, by the bytes of an item: mass ranges, calibration,
# in-source energies, their mass ranges, and the letters of a name.
_OTHER_ITEMS = (16, 8, 8, 16, 2)
_LONGEST_LIST = 1000
_HIGHEST_LEVEL = 10
_ION_TRAP = 0
_FOURIER = 4  # Orbitrap or ion cyclotron resonance
_METHODS = {0: "cid", 1: "mpd", 2: "ecd", 3: "pqd", 4: "etd", 5: "hcd", 11: "uvpd"}


class ScanEvent(NamedTuple):
    """`isolated_mz` and `activation` are those of the last stage."""

    ms_level: int
    isolated_mz: float | None
    activation: str | None
    ion_trap: bool
    is_fourier: bool
    is_profile: bool


def has_counted_events(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(_FORMAT_AT)
        return _integer(file) == _FORMAT


def scan_events(path: Path, count: int) -> Iterator[ScanEvent]:
    """Stream the event of each of `count` scans.

    Raises:
        ValueError: They are not laid out as expected; at the latest after the last.
    """
    with path.open("rb") as file:
        start, end = _place_of_events(file, count)
        file.seek(start + 4)
        try:
            for _ in range(count):
                yield _event(file)
        except struct.error as error:
            raise ValueError("its scan events are cut short") from error
        if file.tell() != end:
            raise ValueError("its scan events do not fill their part of the file")


def _place_of_events(file: BinaryIO, count: int) -> tuple[int, int]:
    """The run header of the mass spectrometer is known by its address and its scans."""
    opening = file.read(_OPENING_BYTES)
    last_address = file.seek(0, 2) - _RUN_HEADER.size
    numbers = np.ndarray(len(opening) // 2 - 3, "<u8", opening, strides=2)
    for address in np.unique(numbers[numbers <= last_address]).tolist():
        file.seek(address)
        events, start, end, own = _RUN_HEADER.unpack(file.read(_RUN_HEADER.size))
        if own == address and events == count and 0 < start < end:
            return start, end
    raise ValueError("it has no scan event for each scan")


def _event(file: BinaryIO) -> ScanEvent:
    mode, level, analyser = _SETTINGS.unpack(file.read(_SETTINGS.size))
    reactions = list(_REACTION.iter_unpack(_counted(file, _REACTION.size)))
    for size in _OTHER_ITEMS:
        _counted(file, size)
    if not 1 <= level <= min(len(reactions) + 1, _HIGHEST_LEVEL):
        raise ValueError(f"a scan of level {level} has {len(reactions)} precursors")
    isolated = reactions[-1][0] if level > 1 else None
    methods = [
        _METHODS.get(flags >> 1, "") for mz, flags in reactions if mz == isolated
    ]
    return ScanEvent(
        ms_level=level,
        isolated_mz=isolated,
        activation=activation_in_words(methods),
        ion_trap=analyser == _ION_TRAP,
        is_fourier=analyser == _FOURIER,
        is_profile=mode == 1,
    )


def _counted(file: BinaryIO, item_bytes: int) -> bytes:
    count = _integer(file)
    if count > _LONGEST_LIST:
        raise ValueError("a scan event is of an unknown kind")
    return file.read(count * item_bytes)


def _integer(file: BinaryIO) -> int:
    return int.from_bytes(file.read(4), "little")
