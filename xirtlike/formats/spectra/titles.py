"""The run and scan that a spectrum's title or native ID states.

Sciex, Waters and ion-mobility instruments identify a spectrum by several numbers. These
are folded into one scan number, in the same way wherever they are read, so that results
and peak lists agree.
"""

import re
from typing import NamedTuple

from xirtlike.formats.spectra.run_names import run_from_file

_LONGEST_TITLE = 1000
_NUMBER = r"(\d{1,15})"
_SMALL = r"(\d{1,6})"


def _compiled(*patterns: str) -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.IGNORECASE) for pattern in patterns]


_RUN = r"(.[^.]*+(?:\.[^.]*+)*?)"  # as `(.+?)` before a dot, but from dot to dot
_CHARGE_AND_REST = r"\.\d{0,2}(?:\.\d+)?(?:\.dta)?(?:\s.*)?"
# `run.scan.scan.charge`. A run's name may hold dots and digits, so the two scans are
# first taken as equal.
_DOTTED = _compiled(
    rf"(?s){_RUN}\.{_NUMBER}\.(\2){_CHARGE_AND_REST}",
    rf"(?s){_RUN}\.{_NUMBER}\.{_NUMBER}{_CHARGE_AND_REST}",
)
# Each gives sample, period, cycle and experiment.
_SCIEX = _compiled(
    # ProteinPilot
    rf"Locus:\s*\d+\.{_SMALL}\.{_SMALL}\.{_SMALL}\.{_SMALL}",
    # The native ID
    rf"sample={_SMALL} period={_SMALL} cycle={_SMALL} experiment={_SMALL}",
    # Analyst's two exports
    rf"sample number {_SMALL}\).*Period: {_SMALL}, "
    rf"Cycle\(s\): {_SMALL}.*?\(Experiment {_SMALL}",
    rf"\(sample {_SMALL}\)().*Cycle & Experiment List: \({_SMALL}, {_SMALL}",
)
_WATERS = re.compile(rf"function={_SMALL} process=\d+ scan={_SMALL}")
_MOBILITY = re.compile(rf"frame={_SMALL} scan={_SMALL}")
_SCANS = _compiled(
    # Native IDs of Thermo, Bruker and Agilent; Proteome Discoverer; raw2msm; USIs
    r"(?:(?<![a-z])|Finn[ei]gan)scan(?:s|id|[ _]?(?:number|num|no))?"
    rf"\s*[=:#]\s*[\"']?{_NUMBER}",
    rf"(?<![a-z])scans?(?: in range)?[ _]{_NUMBER}",  # Mascot Distiller
    rf"RawFile:.* Index: {_NUMBER}",  # MaxQuant
    rf"^Cmpd {_NUMBER},",  # Bruker DataAnalysis
    rf"^(?:spectrum|frame)={_NUMBER}$",
)
# In the field SCANS, Bruker lists the survey scan first.
_FIRST_LISTED = re.compile(rf"(?:.*MSMS:\s*|sn|\W(?<!-))?{_NUMBER}")
_DATA_FILE = r"\.(?:raw|wiff2?|d|mzml|mzxml|mgf)"
_FILES = _compiled(
    r'File:\s*"([^"]+)"',  # msconvert, Proteome Discoverer, ProteinPilot
    rf"(?:File|Sample):\s*(.+?{_DATA_FILE})(?![\w.])",  # Analyst, raw2msm
    r"RawFile:\s*(.+?)\s+(?:Index|Finn[ei]ganScanNumber):",  # MaxQuant
    rf"\[([^\[\]]+{_DATA_FILE})\]",  # Mascot Distiller
    rf"^mzspec=(.+?{_DATA_FILE}):",  # ThermoRawFileParser
    r"^mzspec:[^:]*:(.+?):(?:scan|index|nativeId):",
)


class Identity(NamedTuple):
    """What a title states.

    Attributes:
        run: "" if the title names none.
        scan: None if it states none. A position, such as `index=3`, is not a scan.
        aliases: Other numbers that a search engine may have taken for the scan.
        is_folded: The scan stands for several numbers.
    """

    run: str
    scan: int | None
    aliases: tuple[int, ...] = ()
    is_folded: bool = False

    def aliases_at(self, position: int) -> tuple[int, ...]:
        """Engines that cannot fold count the spectra instead, from 1."""
        if self.is_folded:
            return (*self.aliases, position)
        return self.aliases


def run_and_scan(title: str) -> tuple[str, int | None]:
    """The run ("" if none) and the scan that a title or native ID states."""
    identity = identify(title)
    return identity.run, identity.scan


def identify(title: str, listed_scans: str = "") -> Identity:
    """Read a title or native ID, as any vendor or converter writes it.

    `listed_scans` is MGF's field `SCANS`: `410`, `34-36` or `810,814`. Its first scan
    counts unless the title is dotted or has several numbers.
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
    # msconvert repeats a Waters scan in the title, though each function counts from 1.
    if dotted and folded and dotted.scan not in (plain, 0):
        return dotted._replace(aliases=(folded,))
    run = dotted.run if dotted else _named_run(title)
    numbers = [number for number in (folded, listed, plain) if number is not None]
    if not numbers:
        return Identity(run, None)
    scan = numbers[0]
    aliases = tuple(set(numbers) - {scan})
    return Identity(run, scan, aliases, is_folded=folded is not None)


def _dotted(title: str) -> Identity | None:
    """Read a title of the form `run.scan.scan.charge`; None for any other."""
    if title[:6].lower() == "locus:":
        return None
    for pattern in _DOTTED:
        parts = pattern.fullmatch(title)
        if not parts:
            continue
        run, first, last = parts.groups()
        # After a colon and a space, the numbers are another field, such as a date.
        if int(first) <= int(last) and ": " not in run:
            return Identity(run, int(first))
    return None


def _folded_scan(title: str) -> int | None:
    """One number for the several that Sciex, Waters and ion mobility state."""
    for pattern in _SCIEX:
        if found := pattern.search(title):
            numbers = [int(text or 1) for text in found.groups()]
            sample, period, cycle, experiment = numbers
            earlier_samples = max(sample - 1, 0)
            earlier_periods = max(period - 1, 0)
            block = 100 * earlier_samples + earlier_periods
            return block * 10**9 + cycle * 1000 + experiment
    if found := _WATERS.search(title):
        function, scan = map(int, found.groups())
        return function * 10**6 + scan
    if found := _MOBILITY.search(title):
        frame, scan = map(int, found.groups())
        return frame * 10**4 + scan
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
