"""Finding peak lists and reading them, whichever their format."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal, get_args

from xirtlike.formats.spectra import bruker, thermo
from xirtlike.formats.spectra.converters import conversion_command
from xirtlike.formats.spectra.mgf import read_mgf
from xirtlike.formats.spectra.mzml import read_mzml
from xirtlike.formats.spectra.parsing import PeakArrays, Request
from xirtlike.formats.spectra.run_identity import (
    with_copies_as_one,
    with_distinct_scans,
)
from xirtlike.formats.spectra.run_names import run_key
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.text.files import open_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import input_paths
from xirtlike.runtime.resources import Paths

# Of two files of one run, the earlier format states more about its scans.
SpectrumFormat = Literal["mzML", "Thermo RAW", "Bruker TDF", "MGF"]
RAW_FORMATS = ("Thermo RAW", "Bruker TDF")

_READERS = {
    "mzML": read_mzml,
    "Thermo RAW": thermo.read_thermo,
    "Bruker TDF": bruker.read_bruker,
    "MGF": read_mgf,
}
_ENDINGS = (".mgf", ".mzml", ".mgf.gz", ".mzml.gz", ".raw")
_VENDOR_FILES = {
    ".wiff": "Sciex",
    ".wiff2": "Sciex",
    ".lcd": "Shimadzu",
    ".baf": "Bruker",
}
_VENDOR_FOLDERS = {".d": "Bruker or Agilent", ".raw": "Waters"}
_SNIFFED_CHARACTERS = 1 << 16


@dataclass(frozen=True)
class PeakList:
    """A file of spectra as one of several, as `distinct_peak_lists` gives it.

    Attributes:
        path: The file.
        new_run_names: (old, new) for each run whose name another file uses too.
        repeated: Sorted positions of the spectra that another file holds too.
    """

    path: Path
    new_run_names: tuple[tuple[str, str], ...] = ()
    repeated: tuple[int, ...] = ()


def spectrum_files(paths: Paths) -> list[Path]:
    """List the peak lists and raw data of files, patterns and folders, each once."""
    files: dict[Path, Path] = {}
    for path in input_paths(paths):
        if path.name in (bruker.TABLES, bruker.FRAMES):
            path = path.absolute().parent
        found = _files_in(path) if path.is_dir() and not _is_bruker(path) else [path]
        for file in found:
            spectrum_format(file)
            files.setdefault(file.resolve(), file)
    return list(files.values())


def spectrum_format(path: Path) -> SpectrumFormat:
    """Tell it by the content, or refuse the file with the command that converts it."""
    if _is_bruker(path):
        return "Bruker TDF"
    _refuse_other_vendor(path)
    with open_text(path) as file:
        start = file.read(_SNIFFED_CHARACTERS).lower()
    with path.open("rb") as binary:
        if binary.read(len(thermo.SIGNATURE)) == thermo.SIGNATURE:
            return "Thermo RAW"
    if re.search(r"<(?:\w+:)?(?:indexed)?mzml", start):
        return "mzML"
    if "begin ions" in start:
        return "MGF"
    if not start.strip():
        raise InputError(f"{path} is empty. Copy or convert the raw file again.")
    raise InputError(
        f"{path} is neither MGF nor mzML, nor a Thermo raw file. "
        f"If it holds spectra, convert it with: {conversion_command(path)}"
    )


def format_rank(file: Path) -> int:
    """The lower, the more it states."""
    return get_args(SpectrumFormat).index(spectrum_format(file))


def read_spectra(
    source: str | Path | PeakList,
    ms_levels: Collection[int] | None = (2,),
    *,
    with_peaks: bool = True,
    unreadable: Callable[[str], None] | None = None,
    renumbered: Callable[[str], None] | None = None,
) -> Iterator[Spectrum]:
    """Stream the spectra of a file. No two different ones have the same run and scan.

    Args:
        source: The file. Of a `PeakList`, runs are renamed and repeats left out.
        ms_levels: The levels to read; None for all.
        with_peaks: Without peaks, reading is several times quicker.
        unreadable: Is told the place and cause of each damaged spectrum, which is
            skipped. By default this is a warning.
        renumbered: Is told once, at the end, if spectra had to be given other scans.
            By default this is a warning.

    Raises:
        InputError: If the file as a whole cannot be read.
    """
    peak_list = source if isinstance(source, PeakList) else PeakList(Path(source))
    path = peak_list.path
    request = Request(ms_levels, with_peaks, unreadable or _warn_of_unreadable)
    spectra = _read(path, request, renumbered or _warn)
    new_names = dict(peak_list.new_run_names)
    repeated = set(peak_list.repeated)
    for spectrum in spectra:
        if spectrum.position in repeated:
            continue
        if spectrum.run in new_names:
            spectrum = replace(spectrum, run=new_names[spectrum.run])
        yield spectrum


def read_peaks(
    path: Path, positions: Collection[int]
) -> Iterator[tuple[int, PeakArrays]]:
    """Stream the position, from 1, and the peaks of some spectra of a file."""
    request = Request(None, True, _warn_of_unreadable, positions)
    spectra = islice(_read(path, request, lambda _: None), len(positions))
    return ((one.position, (one.mz, one.intensity)) for one in spectra)


def _read(
    path: Path, request: Request, renumbered: Callable[[str], None]
) -> Iterator[Spectrum]:
    file_format = spectrum_format(path)
    spectra = _READERS[file_format](path, request)
    if file_format in RAW_FORMATS:  # an instrument gives no scan twice
        return spectra
    spectra = with_copies_as_one(spectra, path, renumbered)
    return with_distinct_scans(spectra, path, renumbered)


def _warn(message: str) -> None:
    log.warning("%s", message)


def _warn_of_unreadable(problem: str) -> None:
    log.warning("%s. This spectrum is skipped.", problem)


def _files_in(folder: Path) -> list[Path]:
    _refuse_other_vendor(folder)
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Check its permissions."
        ) from error
    entries = [entry for entry in entries if not entry.name.startswith(".")]
    files = list(filter(_is_named_peak_list, entries))
    if files:
        return _without_converted_raw_files(files)
    for entry in entries:
        _refuse_other_vendor(entry)
    raise InputError(
        f"{folder} holds no MGF or mzML file and no Thermo or Bruker raw data. "
        "Name the folder that holds the spectra."
    )


def _is_named_peak_list(entry: Path) -> bool:
    is_named = entry.name.lower().endswith(_ENDINGS) and entry.is_file()
    return is_named or _is_bruker(entry)


def _is_bruker(path: Path) -> bool:
    return os.path.isfile(path / bruker.TABLES)  # noqa: PTH113 (it never raises)


def _without_converted_raw_files(files: list[Path]) -> list[Path]:
    """A raw file beside its own conversion is not read, so it need not be readable."""
    raw_files = {file for file in files if file.suffix.lower() in (".raw", ".d")}
    converted = {run_key(file.name) for file in files if file not in raw_files}
    unneeded = {file for file in raw_files if run_key(file.name) in converted}
    return [file for file in files if file not in unneeded]


def _refuse_other_vendor(path: Path) -> None:
    vendors = _VENDOR_FOLDERS if path.is_dir() else _VENDOR_FILES
    vendor = vendors.get(path.suffix.lower())
    if vendor:
        raise InputError(
            f"{path} is raw data of {vendor}, which only the vendor's library reads. "
            f"Convert it with ProteoWizard: {conversion_command(path)}"
        )
