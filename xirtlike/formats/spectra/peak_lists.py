"""Finding peak lists and reading them, whichever their format."""

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from xirtlike.formats.spectra.mgf import read_mgf
from xirtlike.formats.spectra.mzml import read_mzml
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.text.streams import open_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_ENDINGS = (".mgf", ".mzml", ".mgf.gz", ".mzml.gz")
_SNIFFED_CHARACTERS = 1 << 16


def spectrum_files(paths: str | Path | Iterable[str | Path]) -> list[Path]:
    """The files named and the peak lists in the folders named, each once, checked to be MGF or mzML."""
    files: dict[Path, Path] = {}
    for path in map(Path, [paths] if isinstance(paths, str | Path) else paths):
        found = sorted(filter(_is_peak_list, path.iterdir())) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no MGF or mzML file. Convert raw files with msconvert first.")
        for file in found:
            _is_mzml(file)
            files.setdefault(file.resolve(), file)
    return list(files.values())


def read_spectra(
    path: str | Path,
    ms_levels: Collection[int] | None = (2,),
    *,
    with_peaks: bool = True,
    unreadable: Callable[[str], None] | None = None,
) -> Iterator[Spectrum]:
    """Stream the spectra of the given levels (None: all).

    A damaged spectrum is skipped; its place and cause go to `unreadable`, by default into a warning.
    """
    path, unreadable = Path(path), unreadable or _warn
    if _is_mzml(path):
        yield from read_mzml(path, ms_levels, with_peaks, unreadable)
    elif ms_levels is None or 2 in ms_levels:
        yield from read_mgf(path, with_peaks, unreadable)


def read_scan_times(path: str | Path) -> dict[tuple[str, int], float]:
    """Retention times in minutes by (run, scan), without decoding any peak."""
    return {
        (spectrum.run, spectrum.scan): spectrum.retention_time
        for spectrum in read_spectra(path, None, with_peaks=False)
        if spectrum.retention_time is not None
    }


def _warn(problem: str) -> None:
    log.warning("%s. This spectrum is skipped.", problem)


def _is_peak_list(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS) and not path.name.startswith(".") and path.is_file()


def _is_mzml(path: Path) -> bool:
    with open_text(path) as file:
        start = file.read(_SNIFFED_CHARACTERS).lower()
    if "<mzml" in start or "<indexedmzml" in start:
        return True
    if "begin ions" in start:
        return False
    cause = "is neither MGF nor mzML" if start.strip() else "is empty"
    raise InputError(f"{path} {cause}. Convert the raw file to one of these formats with msconvert.")
