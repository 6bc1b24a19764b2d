"""Finding peak lists and reading them, whichever their format."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from xirtlike.formats.spectra import thermo
from xirtlike.formats.spectra.mgf import read_mgf, read_mgf_peaks
from xirtlike.formats.spectra.mzml import read_mzml, read_mzml_peaks
from xirtlike.formats.spectra.parsing import PeakArrays, Request
from xirtlike.formats.spectra.run_names import run_key
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.text.files import open_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

SpectrumFormat = Literal["mzML", "Thermo RAW", "MGF"]

# A spectrum whose run and scan are taken gets its scan raised by a multiple of this.
REPEAT_STEP = 10_000_000

_READERS = {"mzML": read_mzml, "Thermo RAW": thermo.read_thermo, "MGF": read_mgf}
_ENDINGS = (".mgf", ".mzml", ".mgf.gz", ".mzml.gz", ".raw")
_VENDOR_FILES = {
    ".wiff": "Sciex",
    ".wiff2": "Sciex",
    ".lcd": "Shimadzu",
    ".baf": "Bruker",
    ".tdf": "Bruker",
}
_VENDOR_FOLDERS = {".d": "Bruker or Agilent", ".raw": "Waters"}
_SNIFFED_CHARACTERS = 1 << 16
_ISOLATION_MZ = (
    5.0  # two precursors further apart than this were not fragmented together
)


@dataclass(frozen=True)
class PeakList:
    """A file of spectra as one of several, as `distinct_peak_lists` gives it.

    Attributes:
        path: The file.
        new_run_names: (old, new) for each run whose name another file uses for other spectra.
        repeated: Sorted positions of the spectra that another file holds too.
    """

    path: Path
    new_run_names: tuple[tuple[str, str], ...] = ()
    repeated: tuple[int, ...] = ()


def spectrum_files(paths: str | Path | Iterable[str | Path]) -> list[Path]:
    """List the files named, and the peak lists in the folders named, each once.

    Raises:
        InputError: If one is missing or of no format that can be read, or a folder holds none.
    """
    files: dict[Path, Path] = {}
    for given in [paths] if isinstance(paths, str | Path) else paths:
        path = Path(given)
        for file in _files_in(path) if path.is_dir() else [path]:
            spectrum_format(file)
            files.setdefault(file.resolve(), file)
    return list(files.values())


def spectrum_format(path: Path) -> SpectrumFormat:
    """Tell a file's format by its content.

    Raises:
        InputError: If it is none that can be read. The message has the command that converts it.
    """
    _refuse_other_vendor(path)
    with open_text(path) as file:
        start = file.read(_SNIFFED_CHARACTERS).lower()
    with path.open("rb") as binary:
        if binary.read(len(thermo.SIGNATURE)) == thermo.SIGNATURE:
            return "Thermo RAW"
    if "<mzml" in start or "<indexedmzml" in start:
        return "mzML"
    if "begin ions" in start:
        return "MGF"
    if not start.strip():
        raise InputError(f"{path} is empty. Copy or convert the raw file again.")
    raise InputError(
        f"{path} is neither MGF nor mzML, nor a Thermo raw file. If it holds spectra, convert it with: "
        f"{thermo.conversion_command(path)}"
    )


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
        source: The file. Of a `PeakList`, runs are renamed and repeated spectra left out.
        ms_levels: The levels to read; None for all.
        with_peaks: Without peaks, reading is several times quicker.
        unreadable: Is told the place and cause of each damaged spectrum, which is skipped.
            By default this is a warning.
        renumbered: Is told once, at the end, if spectra had to be given other scans.
            By default this is a warning.

    Raises:
        InputError: If the file as a whole cannot be read.
    """
    peak_list = source if isinstance(source, PeakList) else PeakList(Path(source))
    path = peak_list.path
    request = Request(ms_levels, with_peaks, unreadable or _warn_of_unreadable)
    spectra = _READERS[spectrum_format(path)](path, request)
    new_names = dict(peak_list.new_run_names)
    repeated = set(peak_list.repeated)
    for spectrum in _with_distinct_scans(spectra, path, renumbered or _warn):
        if spectrum.position in repeated:
            continue
        yield (
            replace(spectrum, run=new_names[spectrum.run])
            if spectrum.run in new_names
            else spectrum
        )


def read_headers(
    path: Path, scans: Collection[int] | None = None
) -> Iterator[Spectrum]:
    """Stream the MS2 spectra without their peaks. Only damaged ones are warned of.

    Args:
        path: The file.
        scans: If given, spectra of other scans may be left out.
    """
    if scans is not None:
        scans = {*scans, *(scan % REPEAT_STEP for scan in scans)}
    request = Request((2,), False, _warn_of_unreadable, scans=scans)
    spectra = _READERS[spectrum_format(path)](path, request)
    return _with_distinct_scans(spectra, path, tell=lambda _: None)


def read_peaks(
    path: Path, positions: Collection[int]
) -> Iterator[tuple[int, PeakArrays]]:
    """Stream the position and peaks of the spectra at these places of a file, counted from 1."""
    request = Request(None, True, _warn_of_unreadable, positions)
    file_format = spectrum_format(path)
    if file_format == "MGF":
        return read_mgf_peaks(path, request)
    if file_format == "mzML":
        return read_mzml_peaks(path, request)
    return (
        (one.position, (one.mz, one.intensity))
        for one in thermo.read_thermo(path, request)
    )


def _with_distinct_scans(
    spectra: Iterable[Spectrum], path: Path, tell: Callable[[str], None]
) -> Iterator[Spectrum]:
    """Renumber spectra whose run and scan are taken. A scan listed once per precursor is one spectrum."""
    seen: dict[str, dict[int, tuple[float | None, float, int]]] = {}
    repeats: dict[tuple[str, int], int] = {}
    for spectrum in spectra:
        scans = seen.setdefault(spectrum.run, {})
        traits = (
            spectrum.retention_time,
            spectrum.precursor_mz or 0.0,
            spectrum.peak_hash,
        )
        scan = spectrum.scan
        key = (spectrum.run, scan)
        if not _is_same_scan(scans.setdefault(scan, traits), traits):
            scan += REPEAT_STEP * repeats.get(key, 0)
            while not _is_same_scan(scans.setdefault(scan, traits), traits):
                scan += REPEAT_STEP
            repeats[key] = (scan - spectrum.scan) // REPEAT_STEP
            spectrum = replace(
                spectrum, scan=scan, aliases=(spectrum.scan, *spectrum.aliases)
            )
        yield spectrum
    if repeats:
        run, scan = next(iter(repeats))
        tell(
            f"{path}: {sum(repeats.values()):,} spectra have the same run and scan as a different spectrum "
            f"before them, such as '{run}', scan {scan}. To keep them apart, their scans are raised by "
            f"multiples of {REPEAT_STEP:,}. If the file joins several runs, give these as separate files, "
            "or title the spectra run.scan.scan.charge."
        )


def _is_same_scan(
    first: tuple[float | None, float, int], second: tuple[float | None, float, int]
) -> bool:
    """Each is a time, a precursor m/z and a hash of the peaks."""
    if first[0] != second[0]:
        return False
    if first[2] == second[2]:
        return True
    return first[0] is not None and abs(first[1] - second[1]) <= _ISOLATION_MZ


def _warn(message: str) -> None:
    log.warning("%s", message)


def _warn_of_unreadable(problem: str) -> None:
    log.warning("%s. This spectrum is skipped.", problem)


def _files_in(folder: Path) -> list[Path]:
    _refuse_other_vendor(folder)
    try:
        entries = sorted(
            entry for entry in folder.iterdir() if not entry.name.startswith(".")
        )
    except OSError as error:
        raise InputError(
            f"Cannot read {folder}: {error.strerror}. Check its permissions."
        ) from error
    files = [
        entry
        for entry in entries
        if entry.name.lower().endswith(_ENDINGS) and entry.is_file()
    ]
    # A raw file beside its own conversion is not read, so it need not even be readable.
    converted = {run_key(file.name) for file in files if not _is_named_raw(file)}
    files = [
        file
        for file in files
        if not (_is_named_raw(file) and run_key(file.name) in converted)
    ]
    if files:
        return files
    for entry in entries:
        _refuse_other_vendor(entry)
    raise InputError(
        f"{folder} holds no MGF or mzML file and no Thermo raw file. Name the folder that holds the spectra."
    )


def _is_named_raw(file: Path) -> bool:
    return file.suffix.lower() == ".raw"


def _refuse_other_vendor(path: Path) -> None:
    vendors = _VENDOR_FOLDERS if path.is_dir() else _VENDOR_FILES
    vendor = vendors.get(path.suffix.lower())
    if vendor:
        raise InputError(
            f"{path} is raw data of {vendor}, which only the vendor's library reads. Convert it with "
            f"ProteoWizard: {thermo.conversion_command(path)}"
        )
