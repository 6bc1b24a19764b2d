"""Thermo raw files, through opentfraw, which needs no vendor library."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    PeakArrays,
    Request,
    activation_in_filter,
    centroided,
    checked_charge,
    checked_peaks,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.runtime.errors import InputError

SIGNATURE = b"\x01\xa1" + "Finnigan".encode("utf-16-le")

# In a centroid's descriptor, the instrument's mark for an artefact, such as a harmonic.
_ARTEFACT_BIT = 1 << 20

RawFile = Any  # opentfraw ships no types


def read_thermo(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the spectra of a raw file, centroided as the instrument stored them.

    Args:
        path: The file.
        request: Which spectra are wanted.

    Raises:
        InputError: If the file is damaged, or of a version that opentfraw cannot read.
    """
    import opentfraw

    try:
        with _failures_as_value_errors():
            raw = opentfraw.RawFile(str(path))
            scans = range(raw.first_scan, raw.first_scan + raw.num_scans)
    except ValueError as error:
        raise InputError(
            f"{path} cannot be read as a Thermo raw file ({error}). "
            f"Copy it again, or convert it with: {conversion_command(path)}"
        ) from error
    run = run_from_file(path.name)
    for position, scan in enumerate(scans, 1):
        if not request.wants_position(position):
            continue
        try:
            with _failures_as_value_errors():
                spectrum = _spectrum(raw, run, scan, position, request)
        except ValueError as error:
            request.skip(f"{path}, scan {scan}", error)
            continue
        if spectrum is not None:
            yield spectrum


def conversion_command(path: Path) -> str:
    """The ProteoWizard command that makes centroided mzML.

    Args:
        path: Any vendor's data.
    """
    return f'msconvert "{path}" --mzML --zlib --filter "peakPicking vendor msLevel=1-"'


@contextmanager
def _failures_as_value_errors() -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # A panic in the library's Rust code is no Exception, and cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if is_panic or isinstance(error, OSError | OverflowError):
            raise ValueError(str(error)) from error
        raise


def _spectrum(
    raw: RawFile, run: str, scan: int, position: int, request: Request
) -> Spectrum | None:
    record = raw.scan(scan)
    if not request.wants_level(record["ms_level"]):
        return None
    mz, intensity = _peaks(raw, record) if request.with_peaks else NO_PEAKS
    return Spectrum(
        run=run,
        scan=scan,
        ms_level=record["ms_level"],
        retention_time=record["retention_time"],
        precursor_mz=record["precursor_mz"],
        charge=checked_charge(record["charge"] or 0),
        activation=activation_in_filter(record["filter_string"] or ""),
        mz=mz,
        intensity=intensity,
        ion_trap=record["analyzer"] == "ITMS",
        position=position,
        native_id=f"controllerType=0 controllerNumber=1 scan={scan}",
        peak_hash=hash(record["mz"].tobytes()),
    )


def _peaks(raw: RawFile, record: dict[str, Any]) -> PeakArrays:
    """An ion trap in profile mode stores no centroids."""
    if len(record["mz"]) or record["scan_mode"] != "profile":
        return _stored_centroids(raw, record)
    mz, intensity = checked_peaks(*raw.profile(record["scan_number"]))
    if len(mz) > 1:
        # opentfraw places it one bin too low, as the scan's own base peak shows.
        shift = record["base_peak_mz"] - mz[intensity.argmax()]
        bin_width = mz[1] - mz[0]
        if abs(shift - bin_width) < bin_width / 4:
            mz = mz + bin_width
    return centroided(mz, intensity)


def _stored_centroids(raw: RawFile, record: dict[str, Any]) -> PeakArrays:
    """Without the artefacts, which the vendor's library leaves out too."""
    mz = record["mz"]
    with np.errstate(invalid="ignore"):
        intensity = record["intensity"].astype(np.float64)
    if record["analyzer"] == "FTMS":
        descriptor = raw.centroid_labels(record["scan_number"])["descriptor"]
        if len(descriptor) == len(mz):
            is_real = (descriptor & _ARTEFACT_BIT) == 0
            return checked_peaks(mz[is_real], intensity[is_real])
    return checked_peaks(mz, intensity)
