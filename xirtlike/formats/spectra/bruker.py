"""Bruker ddaPASEF folders: a spectrum for each precursor, summed by timsrust.

timsrust turns times of flight into m/z by the limits of the mass range alone, which is
up to 22 ppm off in a real file, and mobilities likewise. So both are worked out again
from the calibration that the instrument stored.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from xirtlike.formats.spectra.converters import conversion_command
from xirtlike.formats.spectra.parsing import (
    NO_PEAKS,
    Request,
    checked_charge,
    checked_peaks,
    failures_as_value_errors,
)
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.runtime.errors import InputError

TABLES = "analysis.tdf"
FRAMES = "analysis.tdf_bin"

_DDA_PASEF = 8  # in the column MsMsType of the frames
_DIA_PASEF = 9
_FLIGHT_MODEL = 1
_MOBILITY_MODEL = 2
# Each precursor, with the first frame in which it was fragmented.
_PRECURSORS = """
    SELECT Precursors.Id AS Number, * FROM Precursors
    LEFT JOIN (
        SELECT Precursor, MIN(Frame) AS Frame FROM PasefFrameMsMsInfo GROUP BY Precursor
    ) ON Precursor = Precursors.Id
    LEFT JOIN Frames ON Frames.Id = Frame
    ORDER BY Number
"""


def read_bruker(folder: Path, request: Request) -> Iterator[Spectrum]:
    """Stream the MS2 spectra. Their scan is the number of their precursor."""
    try:
        with failures_as_value_errors(), closing(_connect(folder)) as tables:
            _check_method(tables, folder)
            if request.wants_level(2):
                yield from _spectra(folder, tables, request)
    except InputError:
        raise
    except (ValueError, LookupError, sqlite3.Error) as error:
        raise InputError(
            f"{folder} cannot be read whole as timsTOF data ({error}). Copy the whole "
            f"folder again, or convert it with: {conversion_command(folder)}"
        ) from error


def _connect(folder: Path) -> sqlite3.Connection:
    # Immutable, so that nothing is written beside the data.
    address = f"file:{quote(bytes(folder.absolute() / TABLES), safe='')}?immutable=1"
    tables = sqlite3.connect(address, uri=True)
    tables.row_factory = sqlite3.Row
    return tables


def _check_method(tables: sqlite3.Connection, folder: Path) -> None:
    kinds = {kind for (kind,) in tables.execute("SELECT DISTINCT MsMsType FROM Frames")}
    if _DIA_PASEF in kinds:
        raise InputError(
            f"{folder} was measured by diaPASEF, whose spectra mix many precursors. "
            "xirtlike needs data-dependent spectra: give a ddaPASEF run."
        )
    if _DDA_PASEF not in kinds:
        raise ValueError("it holds no ddaPASEF frames")
    if not find_spec("timsrust_pyo3"):
        raise ValueError("timsrust-pyo3, which needs Python 3.11 or 3.12, is missing")


def _spectra(
    folder: Path, tables: sqlite3.Connection, request: Request
) -> Iterator[Spectrum]:
    import timsrust_pyo3 as timsrust

    reader = timsrust.SpectrumReader(str(folder))
    rough = timsrust.Metadata(str(folder / TABLES))
    flight = _calibrations(tables, "MzCalibration", _FLIGHT_MODEL)
    ramps = _calibrations(tables, "TimsCalibration", _MOBILITY_MODEL)
    (count,) = tables.execute("SELECT COUNT(*) FROM Precursors").fetchone()
    if count != len(reader):
        raise ValueError(f"it lists {count} precursors, but has {len(reader)} spectra")

    run = run_from_file(folder.name)
    precursors = tables.execute(_PRECURSORS)
    for position, row in enumerate(precursors, 1):
        if not request.wants_position(position):
            continue
        if row["Time"] is None:  # it was chosen as the run ended
            request.unreadable(f"{folder}, precursor {row['Number']}: it has no frame")
            continue
        mz, intensity = NO_PEAKS
        if request.with_peaks:
            summed = reader.get(position - 1)
            mz = np.array(summed.mz_values)
            if flight:
                bins = _flight_bins(mz, rough)
                mz = _calibrated_mz(bins, flight[row["MzCalibration"]], row)
            mz, intensity = checked_peaks(mz, np.array(summed.intensities, float))
        if ramps:
            mobility = _mobility(row["ScanNumber"], ramps[row["TimsCalibration"]])
        else:
            (mobility,) = rough.resolve_scans([round(row["ScanNumber"])])
        yield Spectrum(
            run=run,
            scan=row["Number"],
            retention_time=row["Time"] / 60,
            precursor_mz=row["MonoisotopicMz"] or row["LargestPeakMz"],
            charge=checked_charge(row["Charge"] or 0),
            activation="HCD",  # a beam of ions in a collision cell
            mz=mz,
            intensity=intensity,
            position=position,
            native_id=f"index={position - 1}",
            aliases=(position - 1,),
            mobility=mobility,
        )


def _calibrations(
    tables: sqlite3.Connection, name: str, model: int
) -> dict[int, sqlite3.Row]:
    """By ID; empty if the file has none, or some of another model."""
    listed = tables.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name])
    if not listed.fetchone():
        return {}
    rows = tables.execute(f"SELECT * FROM {name}").fetchall()
    if any(row["ModelType"] != model for row in rows):
        return {}
    return {row["Id"]: row for row in rows}


def _flight_bins(mz: np.ndarray, rough: Any) -> np.ndarray:
    """Undo timsrust's conversion, in which the root of m/z rises evenly."""
    far_bin = 100_000
    first, far = np.sqrt(rough.resolve_mzs([0, far_bin]))
    return (np.sqrt(mz) - first) / (far - first) * far_bin


def _calibrated_mz(
    bins: np.ndarray, fit: sqlite3.Row, frame: sqlite3.Row
) -> np.ndarray:
    """The time of flight is quadratic in the root of m/z, and the tube expands."""
    expansion = 1 + 1e-6 * (
        fit["dC1"] * (fit["T1"] - frame["T1"]) + fit["dC2"] * (fit["T2"] - frame["T2"])
    )
    nanoseconds = bins * fit["DigitizerTimebase"] + fit["DigitizerDelay"] - fit["C0"]
    linear = np.sqrt(1e12 / (fit["C1"] * expansion))
    quadratic = fit["C2"] / expansion
    root = 2 * nanoseconds / (linear + np.sqrt(linear**2 + 4 * quadratic * nanoseconds))
    return root**2 - fit["C4"]


def _mobility(scan: float, fit: sqlite3.Row) -> float:
    """1/K0, from the voltage that the ramp has reached at a mobility scan."""
    volts_per_scan = (fit["C3"] - fit["C2"]) / fit["C1"]
    volts = fit["C2"] + volts_per_scan * (scan - fit["C0"] - fit["C4"])
    return 1 / (fit["C6"] + fit["C7"] / volts)
