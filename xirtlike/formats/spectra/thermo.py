"""Thermo raw files, read whole or refused. opentfraw needs no vendor library."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from xirtlike.formats.spectra.converters import conversion_command, converted_raw_file
from xirtlike.formats.spectra.mzml import read_mzml
from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    PeakArrays,
    Request,
    activation_in_filter,
    centroided,
    checked_charge,
    checked_peaks,
    failures_as_value_errors,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.thermo_events import (
    ScanEvent,
    has_counted_events,
    scan_events,
)
from xirtlike.runtime.errors import InputError

SIGNATURE = b"\x01\xa1" + "Finnigan".encode("utf-16-le")

# In a centroid's descriptor, the instrument's mark for an artefact, such as a harmonic.
_ARTEFACT_BIT = 1 << 20
_ISOLATION_MZ = (
    3.0  # a monoisotopic peak further from the isolated one is another ion's
)

RawFile = Any  # opentfraw ships no types


def read_thermo(path: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the spectra of a raw file, centroided as the instrument stored them."""
    import opentfraw

    run = run_from_file(path.name)
    try:
        with failures_as_value_errors():
            raw = opentfraw.RawFile(str(path))
            deque(_events(raw, path), maxlen=0)  # all are checked before any is used
    except ValueError as error:
        converted = converted_raw_file(path)
        if converted is None:
            raise _refusal(path, error) from error
        yield from (replace(one, run=run) for one in read_mzml(converted, request))
        return
    for position, event in enumerate(_events(raw, path), 1):
        if request.wants_position(position) and request.wants_level(event.ms_level):
            try:
                with failures_as_value_errors():
                    spectrum = _spectrum(raw, run, position, event, request.with_peaks)
            except ValueError as error:
                scan = raw.first_scan + position - 1
                raise _refusal(path, f"scan {scan}: {error}") from error
            yield spectrum


def _refusal(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path} cannot be read whole as a Thermo raw file ({cause}). Copy it again, "
        f"or convert it with ThermoRawFileParser or with: {conversion_command(path)}"
    )


def _events(raw: RawFile, path: Path) -> Iterator[ScanEvent]:
    if has_counted_events(path):
        return scan_events(path, raw.num_scans)
    scans = range(raw.first_scan, raw.first_scan + raw.num_scans)
    return (_older_event(raw.scan(scan)) for scan in scans)


def _older_event(record: dict[str, Any]) -> ScanEvent:
    """As opentfraw reads it. One that it misreads is no electrospray scan of a trap."""
    scan_filter = record["filter_string"] or ""
    level = record["ms_level"]
    is_sound = record["analyzer"] in ("ITMS", "FTMS") and record["polarity"] == "+"
    is_sound &= " ESI " in scan_filter or " NSI " in scan_filter
    is_sound &= (level > 1) == ("@" in scan_filter)
    if not is_sound:
        raise ValueError(f"scan {record['scan_number']} reads as '{scan_filter}'")
    return ScanEvent(
        ms_level=level,
        isolated_mz=record["precursor_mz"],
        activation=activation_in_filter(scan_filter),
        ion_trap=record["analyzer"] == "ITMS",
        is_fourier=record["analyzer"] == "FTMS",
        is_profile=record["scan_mode"] == "profile",
    )


def _spectrum(
    raw: RawFile, run: str, position: int, event: ScanEvent, with_peaks: bool
) -> Spectrum:
    scan = raw.first_scan + position - 1
    record = raw.scan(scan)
    trailer = raw.scan_parameters(scan) or {}
    mz, intensity = _peaks(raw, record, event) if with_peaks else NO_PEAKS
    precursor = event.isolated_mz
    charge = None
    if precursor:
        charge = checked_charge(trailer.get("Charge State:") or record["charge"] or 0)
        monoisotopic = trailer.get("Monoisotopic M/Z:") or 0
        if abs(monoisotopic - precursor) <= _ISOLATION_MZ:
            precursor = monoisotopic
    parent = trailer.get("Master Scan Number:") or 0
    return Spectrum(
        run=run,
        scan=scan,
        ms_level=event.ms_level,
        retention_time=record["retention_time"],
        precursor_mz=precursor,
        charge=charge,
        activation=event.activation,
        mz=mz,
        intensity=intensity,
        ion_trap=event.ion_trap,
        position=position,
        native_id=f"controllerType=0 controllerNumber=1 scan={scan}",
        peak_hash=hash(record["mz"].tobytes()),
        parent_scan=parent if parent > 0 and event.ms_level > 2 else None,
    )


def _peaks(raw: RawFile, record: dict[str, Any], event: ScanEvent) -> PeakArrays:
    mz = record["mz"]
    with np.errstate(invalid="ignore"):
        intensity = record["intensity"].astype(np.float64)
    if event.is_fourier:  # the vendor's library leaves out the artefacts too
        descriptor = raw.centroid_labels(record["scan_number"])["descriptor"]
        if len(descriptor) == len(mz):
            is_real = (descriptor & _ARTEFACT_BIT) == 0
            mz, intensity = mz[is_real], intensity[is_real]
    elif event.is_profile and not len(mz):
        return _centroids_of_trap(raw, record)
    if record["base_peak_intensity"] > 0 and not len(record["mz"]):
        raise ValueError("it has a base peak, but no peak can be read")
    return checked_peaks(mz, intensity)


def _centroids_of_trap(raw: RawFile, record: dict[str, Any]) -> PeakArrays:
    """An ion trap in profile mode stores none."""
    mz, intensity = checked_peaks(*raw.profile(record["scan_number"]))
    if len(mz) > 1 and intensity.any():
        # opentfraw places it one bin too low, as the scan's own base peak shows.
        shift = record["base_peak_mz"] - mz[intensity.argmax()]
        bin_width = mz[1] - mz[0]
        if abs(shift - bin_width) < bin_width / 4:
            mz = mz + bin_width
        if not mz[0] <= record["base_peak_mz"] <= mz[-1]:
            raise ValueError("its profile does not hold its base peak")
    return centroided(mz, intensity)
