"""The run and scan that a spectrum's title or native ID states.

Sciex, Waters and ion-mobility instruments identify a spectrum by several numbers. These are folded into
one scan number in the same way wherever they are read, so that results and peak lists agree.
"""

import re
from typing import NamedTuple

from xirtlike.formats.spectra.run_names import run_from_file

_LONGEST_TITLE = 1000
_NUMBER = r"(\d{1,15})"
_SMALL = r"(\d{1,6})"

# `run.scan.scan.charge`. A run's name may hold dots and digits, so the two scans are first taken as equal.
_DOTTED = tuple(
    re.compile(
        rf"(.+?)\.{_NUMBER}\.({last})\.\d{{0,2}}(?:\.\d+)?(?:\.dta)?(?:\s.*)?",
        re.DOTALL | re.I,
    )
    for last in (r"\2", r"\d{1,15}")
)
# Each gives sample, period, cycle and experiment: ProteinPilot, the native ID, Analyst's two exports.
_SCIEX = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        rf"Locus:\s*\d+\.{_SMALL}\.{_SMALL}\.{_SMALL}\.{_SMALL}",
        rf"sample={_SMALL} period={_SMALL} cycle={_SMALL} experiment={_SMALL}",
        rf"sample number {_SMALL}\).*Period: {_SMALL}, Cycle\(s\): {_SMALL}.*?\(Experiment {_SMALL}",
        rf"\(sample {_SMALL}\)().*Cycle & Experiment List: \({_SMALL}, {_SMALL}",
    )
)
_WATERS = re.compile(rf"function={_SMALL} process=\d+ scan={_SMALL}")
_MOBILITY = re.compile(rf"frame={_SMALL} scan={_SMALL}")
_SCANS = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        # Thermo, Bruker and Agilent native IDs, Proteome Discoverer, raw2msm, universal spectrum identifiers
        rf"(?:(?<![a-z])|Finn[ei]gan)scan(?:s|id|[ _]?(?:number|num|no))?\s*[=:#]\s*[\"']?{_NUMBER}",
        rf"(?<![a-z])scans?(?: in range)?[ _]{_NUMBER}",  # Mascot Distiller
        rf"RawFile:.* Index: {_NUMBER}",  # MaxQuant
        rf"^Cmpd {_NUMBER},",  # Bruker DataAnalysis
        rf"^(?:spectrum|frame)={_NUMBER}$",
    )
)
_FIRST_LISTED = re.compile(
    rf"(?:.*MSMS:\s*|sn|\W(?<!-))?{_NUMBER}"
)  # Bruker lists the survey scan first
_DATA_FILE = r"\.(?:raw|wiff2?|d|mzml|mzxml|mgf)"
_FILES = tuple(
    re.compile(pattern, re.I)
    for pattern in (
        r'File:\s*"([^"]+)"',  # msconvert, Proteome Discoverer, ProteinPilot
        rf"(?:File|Sample):\s*(.+?{_DATA_FILE})(?![\w.])",  # Analyst, raw2msm
        r"RawFile:\s*(.+?)\s+(?:Index|Finn[ei]ganScanNumber):",  # MaxQuant
        rf"\[([^\[\]]+{_DATA_FILE})\]",  # Mascot Distiller
        rf"^mzspec=(.+?{_DATA_FILE}):",  # ThermoRawFileParser
        r"^mzspec:[^:]*:(.+?):(?:scan|index|nativeId):",
    )
)


class Identity(NamedTuple):
    """What a title states.

    Attributes:
        run: "" if the title names none.
        scan: None if the title states none. A position, such as `index=3`, is not a scan.
        aliases: Other numbers that a search engine may have taken for the scan.
        is_folded: The scan stands for several numbers.
    """

    run: str
    scan: int | None
    aliases: tuple[int, ...] = ()
    is_folded: bool = False

    def aliases_at(self, position: int) -> tuple[int, ...]:
        """The aliases of the spectrum at this place of a file. Engines that cannot fold count instead."""
        return (*self.aliases, position) if self.is_folded else self.aliases


def run_and_scan(title: str) -> tuple[str, int | None]:
    """The run ("" if not named) and the scan (None if not stated) of a title or native ID."""
    identity = identify(title)
    return identity.run, identity.scan


def identify(title: str, listed_scans: str = "") -> Identity:
    """Read a spectrum's identity, as any vendor or converter writes it.

    Args:
        title: Its title or native ID.
        listed_scans: The field `SCANS` of an MGF file, such as `410`, `34-36` or `810,814`.

    Returns:
        The run and the first scan. The field counts unless the title is dotted or has several numbers.
    """
    title = title.strip()[:_LONGEST_TITLE]
    if title.startswith('"') and title.endswith('"'):
        title = title[1:-1]
    dotted = _dotted(title)
    if dotted and "NativeID" not in title:
        return dotted
    folded = _folded_scan(title)
    if dotted and folded is None:
        return dotted

    plain = _plain_scan(title)
    first_listed = _FIRST_LISTED.match(listed_scans[:_LONGEST_TITLE])
    listed = int(first_listed[1]) if first_listed else None
    # msconvert repeats a Waters scan in the title, although each function counts its scans from 1.
    if dotted and folded and dotted.scan not in (plain, 0):
        return dotted._replace(aliases=(folded,))
    run = dotted.run if dotted else _named_run(title)
    numbers = [number for number in (folded, listed, plain) if number is not None]
    if not numbers:
        return Identity(run, None)
    return Identity(
        run, numbers[0], tuple(set(numbers) - {numbers[0]}), folded is not None
    )


def _dotted(title: str) -> Identity | None:
    if title[:6].lower() == "locus:":
        return None
    for pattern in _DOTTED:
        parts = pattern.fullmatch(title)
        # With a colon and a space before them, the numbers belong to some other field, such as a date.
        if parts and int(parts[2]) <= int(parts[3]) and ": " not in parts[1]:
            return Identity(parts[1], int(parts[2]))
    return None


def _folded_scan(title: str) -> int | None:
    for pattern in _SCIEX:
        if found := pattern.search(title):
            sample, period, cycle, experiment = (
                int(number or 1) for number in found.groups()
            )
            block = 100 * max(sample - 1, 0) + max(period - 1, 0)
            return block * 10**9 + cycle * 1000 + experiment
    if found := _WATERS.search(title):
        return int(found[1]) * 10**6 + int(found[2])
    if found := _MOBILITY.search(title):
        return int(found[1]) * 10**4 + int(found[2])
    return None


def _plain_scan(title: str) -> int | None:
    for pattern in _SCANS:
        if found := pattern.search(title):
            return int(found[1])
    return None


def _named_run(title: str) -> str:
    if ":" not in title and "[" not in title:
        return ""
    for pattern in _FILES:
        if found := pattern.search(title):
            return run_from_file(found[1])
    return ""
